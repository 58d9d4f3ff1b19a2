"""Someone who reads flows in t/h may well type one so. An error about it must show that."""

import functools
from collections.abc import Callable, Mapping
from typing import Any, TypeVar

from msf_pyomo.errors import InfeasibleError, InputError
from msf_pyomo.plant.plant import Plant
from msf_pyomo.plant.toml import measures
from msf_pyomo.quantities import vocabulary as q
from msf_pyomo.quantities.display import bare_notes
from msf_pyomo.quantities.units import Kind

Study = TypeVar("Study", bound=Callable[..., Any])


def _is_kept(plant: Plant, measure: tuple[str, Kind, Any]) -> bool:
    """Whether a plant still has a bare number of its file."""
    return plant.get(measure[0]) == measure[2]


def with_unit_hints(study: Study) -> Study:
    """Let a study's errors say which unit it took a held or limiting bare number in."""

    @functools.wraps(study)
    def noting(*arguments: Any, **named: Any) -> Any:
        try:
            return study(*arguments, **named)
        except (InputError, InfeasibleError) as error:
            typed = list(named.items())
            for given in (named.get("limits"), named.get("to")):
                for name, entry in given.items() if isinstance(given, Mapping) else ():
                    typed += [
                        (name, v) for v in (entry if isinstance(entry, tuple | list) else [entry])
                    ]
            if arguments and isinstance(arguments[0], Plant):
                known = [(n, q.SUMMARY[n].kind, value) for n, value in typed if n in q.SUMMARY]
                known += [m for m in measures(arguments[0]._text) if _is_kept(arguments[0], m)]
                error.args = (f"{error}{bare_notes(arguments[0], known, str(error))}",)
            raise

    return noting  # type: ignore[return-value]
