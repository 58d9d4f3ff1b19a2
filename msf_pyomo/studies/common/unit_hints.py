"""Adding to a study's errors the unit that a bare number was taken in.

Someone who reads flows in t/h may well type one in t/h, where the study takes kg/s.
"""

import functools
from collections.abc import Callable, Mapping
from typing import Any, TypeVar

from msf_pyomo.errors import InfeasibleError, InputError
from msf_pyomo.plant.plant import Plant
from msf_pyomo.plant.toml import measures
from msf_pyomo.quantities import vocabulary as q
from msf_pyomo.quantities.display import missing_unit_notes
from msf_pyomo.quantities.units import Kind

Study = TypeVar("Study", bound=Callable[..., Any])


def _given_values(plant: Plant, named: Mapping[str, Any]) -> list[tuple[str, Kind, Any]]:
    """List the name, kind and value of what a call gave, and of the file's values still in use."""
    typed = list(named.items())
    for given in (named.get("limits"), named.get("to")):
        for name, entry in given.items() if isinstance(given, Mapping) else ():
            values = entry if isinstance(entry, tuple | list) else [entry]
            typed += [(name, value) for value in values]
    known = [(name, q.SUMMARY[name].kind, value) for name, value in typed if name in q.SUMMARY]
    return known + [(key, kind, v) for key, kind, v in measures(plant._text) if plant.get(key) == v]


def with_unit_hints(study: Study) -> Study:
    """Let a study's errors say which unit it took a held or limiting bare number in."""

    @functools.wraps(study)
    def noting(*arguments: Any, **named: Any) -> Any:
        try:
            return study(*arguments, **named)
        except (InputError, InfeasibleError) as error:
            if arguments and isinstance(arguments[0], Plant):
                known = _given_values(arguments[0], named)
                error.args = (f"{error}{missing_unit_notes(arguments[0], known, str(error))}",)
            raise

    return noting  # type: ignore[return-value]
