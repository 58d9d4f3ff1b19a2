"""Read a plant's tags from an OPC UA server, and publish advice on set-points, until stopped."""

import argparse
import datetime as dt
import json
import logging
import os
import signal
import time
from contextlib import suppress
from typing import Any

from msf_pyomo.cli import options
from msf_pyomo.cli.setpoints import call_of
from msf_pyomo.errors import InputError, MsfError
from msf_pyomo.reporting.report import document

_PASSWORD, _KEY_PASSWORD = "MSF_OPCUA_PASSWORD", "MSF_OPCUA_KEY_PASSWORD"
_STOPS = ("SIGTERM", "SIGHUP", "SIGBREAK")  # each acts as Ctrl-C does
_POLICIES = ("Basic256Sha256", "Aes128Sha256RsaOaep", "Aes256Sha256RsaPss")


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the flags."""
    add = parser.add_argument
    add("plant", metavar="PLANT", help="a plant file, whose [tags] and [opcua] name the nodes")
    add("url", metavar="URL", help="the server, such as opc.tcp://SERVER:4840")
    options.add_repeated(parser, "--set", "NAME=VALUE", "hold a quantity or change a key")
    options.add_optimisation(parser, "performance_ratio")
    add("--period", default="1 min", metavar="TIME", help="between polls (default: 1 min)")
    add("--window", default="15 min", metavar="TIME", help="that must be steady (default: 15 min)")
    add("--state", metavar="FILE", help="keep offsets and advice through a restart")
    add("--log", metavar="FILE", help="append a line of JSON for each advice that is published")
    add("--user", metavar="NAME", help=f"log in, with the password in {_PASSWORD}")
    add("--certificate", metavar="FILE", help="sign and encrypt, with this client certificate")
    add("--private-key", metavar="FILE", help=f"its key, with any password in {_KEY_PASSWORD}")
    add("--server-certificate", metavar="FILE", help="accept only the server that has this one")
    add(
        "--policy",
        default=_POLICIES[0],
        choices=_POLICIES,
        metavar="NAME",
        help=f"of that encryption: {', '.join(_POLICIES)} (default: the first)",
    )
    parser.epilog = "Ctrl-C or SIGTERM withdraws the advice and stops. It needs the opcua extra."


def run(arguments: argparse.Namespace) -> None:
    """Print a line for each poll."""
    advisor, period = _advisor(arguments)
    logging.getLogger("asyncua").setLevel(logging.CRITICAL)  # each fault is told in one line here
    stops = [getattr(signal, name) for name in _STOPS if hasattr(signal, name)]
    before = {stop: signal.signal(stop, signal.default_int_handler) for stop in stops}
    try:
        with suppress(KeyboardInterrupt):
            _poll_until_stopped(advisor, period, arguments)
    finally:
        for stop, handler in before.items():
            signal.signal(stop, handler)
        last = advisor.withdraw("The advisor has been stopped.")
    _report(last.status, last.reason, arguments)


def _advisor(arguments: argparse.Namespace) -> tuple[Any, float]:
    from msf_pyomo.studies.common.steadiness import LEAST_ROWS, read_window

    try:
        from msf_pyomo.opcua.advisor import Advisor
        from msf_pyomo.opcua.server import Server
    except ImportError:
        raise InputError("advise needs asyncua. Install msf_pyomo with its opcua extra.") from None
    period = read_window(arguments.period, "--period")
    if read_window(arguments.window, "--window") < LEAST_ROWS * period:
        raise InputError(f"--window must hold at least {LEAST_ROWS} periods, to show steadiness.")
    if arguments.user and _PASSWORD not in os.environ:
        raise InputError(f"--user needs its password in the environment variable {_PASSWORD}.")
    server = Server(
        arguments.url,
        arguments.user,
        os.environ.get(_PASSWORD),
        arguments.certificate,
        arguments.private_key,
        os.environ.get(_KEY_PASSWORD),
        arguments.server_certificate,
        arguments.policy,
    )
    arguments.state = arguments.state or {}
    return Advisor(call_of(arguments), server, period), period


def _poll_until_stopped(advisor: Any, period: float, arguments: argparse.Namespace) -> None:
    """An error in the first poll is a mistake in the command. A later one may pass."""
    is_first = True
    while True:
        started = time.monotonic()
        try:
            status, reason = advisor.poll(dt.datetime.now(dt.UTC))
        except MsfError as error:
            if is_first:
                raise
            status, reason = "hold", str(error)
        _report(status, reason, arguments)
        is_first = False
        time.sleep(max(started + period - time.monotonic(), 0.0))


def _report(status: str, reason: str, arguments: argparse.Namespace) -> None:
    now = dt.datetime.now().astimezone()
    line = json.dumps(document(status, time=now, reason=reason))
    print(line if arguments.json else f"{now:%Y-%m-%d %H:%M:%S} {status}: {reason}", flush=True)
