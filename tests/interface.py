"""A description of the public interface, a line for each thing that users may rely on.

`python tests/interface.py > tests/interface.txt` records additions. No line may ever be removed.
"""

import dataclasses
import importlib
import inspect
import re
import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))

from docs.generate import commands
from msf_pyomo import unit_models
from msf_pyomo.plant import schema
from msf_pyomo.quantities import vocabulary as quantities

MODULES = (
    "msf_pyomo",
    "msf_pyomo.control",
    "msf_pyomo.control.phuc",
    "msf_pyomo.examples",
    "msf_pyomo.unit_models",
)


def parameters(function):
    """Each with its default, and its place if it can be passed by position."""
    for place, own in enumerate(inspect.signature(function).parameters.values()):
        is_placed = own.kind in (own.POSITIONAL_ONLY, own.POSITIONAL_OR_KEYWORD)
        if own.name != "self":
            yield f"{place if is_placed else '*'}: {own.replace(annotation=own.empty)}"


def members(kind):
    """What a class offers, less what it inherits from Python's own."""
    found = (
        {f.name: None for f in dataclasses.fields(kind)} if dataclasses.is_dataclass(kind) else {}
    )
    for base in reversed(kind.__mro__):
        if base.__module__.startswith("msf_pyomo"):
            found |= {name: it for name, it in vars(base).items() if name not in found}
    return {name: member for name, member in found.items() if not name.startswith("_")}


def exported():
    """Each exported object, and each method and property of a class, by dotted name."""
    for module in map(importlib.import_module, MODULES):
        for name in module.__all__:
            thing = getattr(module, name)
            yield f"{module.__name__}.{name}", thing
            if inspect.isclass(thing) and "unit_models" not in module.__name__:
                for member, value in members(thing).items():
                    yield f"{module.__name__}.{name}.{member}", value


def lines():
    made_by_users = ("Step", "Pulse", "Ramp", "TimeSeries", "Controller")
    for name, thing in exported():
        yield name
        if inspect.isfunction(thing) or name.endswith(made_by_users):
            yield from (f"{name}({parameter})" for parameter in parameters(thing))
    for name in unit_models.__all__:
        options = getattr(unit_models, name)._ComponentDataClass.CONFIG
        yield from (f"unit {name}({option})" for option in options if name != "Flowsheet")
    for name, command in commands().items():
        for action in command._actions:
            if action.dest != "help":
                yield f"msf {name} {' '.join(action.option_strings) or action.dest}"
    every = quantities.STAGE | quantities.SUMMARY
    yield from (f"quantity {name} [{own.kind.unit}]" for name, own in every.items())
    by_quantity = r"^(limits|sensors|tags|flexibility\.\w+|setpoints\.max_move)\.\w+"
    keys = (re.sub(by_quantity, r"\1.NAME", key) for key in schema.FIELDS)
    yield from (f"key {key}" for key in dict.fromkeys(keys))


if __name__ == "__main__":
    print("\n".join(lines()))
