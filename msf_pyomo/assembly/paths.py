"""Naming a component whatever the time."""

from typing import Any


def path(entry: Any) -> str:
    """A component's name without its time: the same in every model of one plant."""
    return located(entry)[0]


def located(entry: Any) -> tuple[str, float | None]:
    """Return a component's path, and the time that it or a block around it is indexed by."""
    component, block = entry.parent_component(), entry.parent_block()
    name, when = component.local_name, None
    if block is None:
        return name, when
    if block.parent_block() is not None:
        outer, when = located(block)
        name = f"{outer}.{name}"
    if entry is component or entry.is_indexed():
        return name, when
    time, index = getattr(getattr(block.model(), "fs", None), "time", None), entry.index()
    if component.index_set() is time:
        return name, index
    parts = list(index) if isinstance(index, tuple) else [index]
    place = 0
    for subset in component.index_set().subsets():
        if subset is time:
            when = parts.pop(place)
            break
        place += subset.dimen if isinstance(subset.dimen, int) else 1
    return f"{name}[{','.join(map(str, parts))}]", when


def short(entry: Any) -> str:
    """The path as a user wrote it, under `fs`."""
    return path(entry).removeprefix("fs.")
