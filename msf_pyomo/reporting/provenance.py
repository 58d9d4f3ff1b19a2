"""Where a result came from: the call that made it, and the figures that nobody measured."""

import functools
import os
import reprlib
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextvars import ContextVar
from typing import Any, TypeVar

from msf_pyomo.plant import resolved
from msf_pyomo.plant.plant import Plant
from msf_pyomo.plant.schema import SIZED_AT, field_of
from msf_pyomo.plant.toml import MARKED, SOURCED, rewritten
from msf_pyomo.quantities.display import Display
from msf_pyomo.quantities.vocabulary import plain_name

Study = TypeVar("Study", bound=Callable[..., Any])


class _Brief(reprlib.Repr):
    """Shortens the arguments of a call, so that a table or a result takes only a few words."""

    def __init__(self) -> None:
        super().__init__()
        self.maxlist = self.maxtuple = self.maxdict = 12
        self.maxstring = self.maxother = 200

    def repr_instance(self, x: Any, level: int) -> str:
        if isinstance(x, os.PathLike):
            return repr(os.fspath(x))
        if getattr(x, "ndim", None) == 0:
            return str(x)
        if getattr(x, "ndim", None) == 1:
            return self.repr1(x.to_dict() if hasattr(x, "to_dict") else list(x), level)
        if hasattr(x, "ndim"):
            return f"<a table of {len(x)} rows>"
        if hasattr(x, "warnings"):  # a study's result
            return f"<a {type(x).__name__}>"
        return super().repr_instance(x, level)


_BRIEF = _Brief()
COMMAND: ContextVar[str] = ContextVar("command", default="")  # stands for the call that it makes


def recorded(study: Study) -> Study:
    """Let a study's result keep the call that made it, in brief."""

    @functools.wraps(study)
    def recording(*arguments: Any, **named: Any) -> Any:
        result = study(*arguments, **named)
        note_call(result, call_of(study.__name__, arguments, named))
        return result

    return recording  # type: ignore[return-value]


def call_of(study: str, arguments: Iterable[Any], named: Mapping[str, Any]) -> str:
    """A call as it might have been typed."""
    words = [*map(_BRIEF.repr, arguments), *(f"{n}={_BRIEF.repr(v)}" for n, v in named.items())]
    return f"msf.{study}({', '.join(words)})"


def note_call(result: Any, call: str) -> None:
    """Store on a result, though it is frozen, the call or the command that made it."""
    vars(result)["_call"] = COMMAND.get() or call


def _lines(table: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, str, str]]:
    """Key, value as typed, and comment of each line of a plant file."""
    import tomlkit

    for name in table:
        item = table.item(name) if hasattr(table, "item") else table[name]
        if isinstance(item, Mapping) and not isinstance(item, tomlkit.items.InlineTable):
            yield from _lines(item, f"{prefix}{name}.")
        else:
            item = tomlkit.item(item)
            typed = item.as_string().replace('"', "").strip("{ }")
            yield prefix + name, typed, item.trivia.comment.lstrip("# ")


def assumed_figures(plant: Plant) -> Iterator[tuple[str, str, str]]:
    """Key, value and note of each default, and of each figure whose file gives no source."""
    import tomlkit

    numbers = [k for k, v in plant.items() if isinstance(v, float) or plain_name(k) == "tube_count"]
    for key, typed, comment in _lines(tomlkit.parse(rewritten(plant._text, plant))):
        mark = MARKED.match(comment)
        if key.startswith((SIZED_AT, "display.", "uncertainty.")) or (
            mark and mark[1].lower() in SOURCED
        ):
            continue
        if mark:
            yield key, typed, comment
        elif any(f"{number}.".startswith(f"{key}.") for number in numbers):
            yield key, typed, "not marked as printed or measured"
    given, display, defaults = {key.rpartition(".")[2] for key in plant}, Display.of(plant), {}
    for key, value in resolved.parameters(plant).items():
        table, _, name = key.rpartition(".")
        if name not in given and (field := field_of(key)).default is not None and field.kind:
            place = table.split(".")[0]
            defaults[f"{place}.{name}"] = display.show(field.kind, value)
    yield from ((key, text, "not given, so the default") for key, text in defaults.items())
    if plant._extension:
        shown = [name for name, quantity in plant._added.items() if quantity.is_shown]
        yield "extension", ", ".join(shown), "the user's own equations"
