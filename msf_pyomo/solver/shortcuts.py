"""The switch for the shortcuts: Newton steps that reach IPOPT's answer in less time."""

import os

from msf_pyomo.errors import InputError

OFF = ("0", "off", "no", "false")


def allowed() -> bool:
    """Whether shortcuts may be taken. They may unless the environment has `MSF_SHORTCUTS=off`."""
    choice = os.environ.get("MSF_SHORTCUTS", "").strip().lower()
    if choice not in (*OFF, "", "1", "on", "yes", "true"):
        raise InputError(f"MSF_SHORTCUTS={choice}: choose on or off.")
    return choice not in OFF
