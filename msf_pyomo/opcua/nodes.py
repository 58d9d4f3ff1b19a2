"""The nodes that the plant file names: those that are read, and those that advice is written to."""

from collections.abc import Iterable
from typing import NamedTuple

from asyncua import ua

from msf_pyomo.errors import InputError
from msf_pyomo.plant import resolved, sensors
from msf_pyomo.plant.plant import Plant
from msf_pyomo.plant.schema.control_room import ADVICE_NOTES, SETTABLE
from msf_pyomo.quantities import vocabulary as q
from msf_pyomo.quantities.display import Display
from msf_pyomo.tables.names import Heading, tag_and_unit, tags


class Node(NamedTuple):
    """A node's name as the plant file has it, and as the server does. Advice has a `unit`."""

    text: str
    id: ua.NodeId
    unit: str = ""


class Nodes:
    """`read` has a node for each tag, and `written` one for each part of the advice, by name."""

    def __init__(self, plant: Plant) -> None:
        headings = [tag for tag in tags(plant).values() if tag.text and not tag.is_time]
        if not headings:
            raise InputError(
                f"{plant.name} has no [tags]. Name each reading's node there, as in "
                'steam_flow = "ns=2;s=FT101.PV [t/h]".'
            )
        self.read = {tag.name: _node(tag.text, f"tags.{tag.name}") for tag in headings}
        self.written = {name: _advice_node(plant, name) for name in (*ADVICE_NOTES, *SETTABLE)}
        self._plant = plant
        taken = {node.id: f"tags.{name}" for name, node in self.read.items()}
        for name, node in self.written.items():
            if (other := taken.setdefault(node.id, f"opcua.{name}")) != f"opcua.{name}":
                raise InputError(
                    f'opcua.{name}: "{node.text}" is also {other}. Advice is written only to nodes '
                    "of its own, for an operator to accept."
                )

    def is_measured(self, name: str) -> bool:
        """Whether a reading is an instrument's, which unlike a set-point must keep coming."""
        return name in q.SUPPLIES or sensors.is_measurable(self._plant, name)

    def loops(self, advised: Iterable[str], inputs: Iterable[str]) -> list[str]:
        """The set-points to write: all the `inputs` of a move, and any other that has a key."""
        return [name for name in advised if name in inputs or f"opcua.{name}" in self._plant]


def _advice_node(plant: Plant, name: str) -> Node:
    key = f"opcua.{name}"
    entry = plant.get(key, resolved.setting(plant, "opcua.prefix") + name)
    if name in ADVICE_NOTES:
        return _node(entry, key)
    kind = q.SUMMARY[name].kind
    text, unit = tag_and_unit(entry, kind)
    unit = Heading(name, kind, text=key).with_unit(unit).unit or Display.of(plant).unit(name)
    return _node(text, key)._replace(unit=unit)


def _node(text: str, key: str) -> Node:
    try:
        return Node(text, ua.NodeId.from_string(text))
    except ua.UaError:
        raise InputError(f'{key}: "{text}" is not a node, such as "ns=2;s=FT101.PV".') from None
