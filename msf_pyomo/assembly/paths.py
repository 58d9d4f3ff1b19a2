"""Naming a component whatever the time."""

from typing import Any


def path(entry: Any) -> str:
    """A component's name without its time: the same in every model of one plant."""
    component, block = entry.parent_component(), entry.parent_block()
    if block is None:
        return component.local_name
    name = component.local_name
    if block.parent_block() is not None:
        name = f"{path(block)}.{name}"
    if entry is component or entry.is_indexed():
        return name
    time = getattr(getattr(block.model(), "fs", None), "time", None)
    if component.index_set() is time:
        return name
    index = entry.index()
    parts = list(index) if isinstance(index, tuple) else [index]
    place = 0
    for own in component.index_set().subsets():
        if own is time:
            del parts[place]
            break
        place += own.dimen if isinstance(own.dimen, int) else 1
    return f"{name}[{','.join(map(str, parts))}]"


def short(entry: Any) -> str:
    """The path as a user wrote it, under `fs`."""
    return path(entry).removeprefix("fs.")
