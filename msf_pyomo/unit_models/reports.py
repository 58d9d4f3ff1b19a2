"""What IDAES's `report` and stream tables show of our units.

IDAES prints in SI, and would print 89 `delta_degC` as 89 K. So each temperature is given to it in
true kelvins.
"""

from collections.abc import Iterable
from typing import Any

from idaes.core.util import tables
from pyomo.environ import units, value
from pyomo.network import Port

from msf_pyomo.properties.algebra import KELVIN


def _shown(name: str, entry: Any) -> Any:
    return (value(entry) + KELVIN) * units.K if name.endswith("temperature") else entry


class _Stream:
    """A port at one time, with the methods by which a stream table reads a state block."""

    def __init__(self, port: Any, time: float) -> None:
        self._port, self._time = port, time

    def define_display_vars(self) -> dict[str, dict[None, Any]]:
        members = self._port.vars.items()
        return {name: {None: _shown(name, member[self._time])} for name, member in members}

    define_state_vars = define_display_vars


def is_msf_port(port: Any) -> bool:
    """Whether a port's members are variables of one of our units, and not of a state block."""
    return all(hasattr(member.parent_block(), "parameter_names") for member in port.iter_vars())


def _state_from_port(port: Any, time_point: float) -> Any:
    return _Stream(port, time_point) if is_msf_port(port) else _of_state_block(port, time_point)


# A stream table finds a port's state block through this function, which has no hook. A block for
# each port and time would double the size of a flowsheet, so other ports are passed on to it.
_of_state_block, tables._get_state_from_port = tables._get_state_from_port, _state_from_port


def streams_of(unit: Any, time: float) -> Any:
    """A stream table of the ports that carry a flow, or None if there are none."""
    ports = unit.component_objects(Port, descend_into=False)
    flowing = {port.local_name: port for port in ports if carries_flow(port)}
    return tables.create_stream_table_dataframe(flowing, time_point=time) if flowing else None


def carries_flow(port: Any) -> bool:
    """Whether a port is a stream, and not a signal such as the next stage's pressure."""
    return "flow" in port.vars or not is_msf_port(port)


def performance_of(block: Any, names: Iterable[str], time: float) -> dict[str, dict[str, Any]]:
    """Those of the named components that a block has, as `report` takes them."""
    contents: dict[str, dict[str, Any]] = {"vars": {}, "exprs": {}}
    for name in names:
        if (component := block.component(name)) is not None:
            entry = _shown(name, component[time] if component.is_indexed() else component)
            contents["vars" if entry.is_variable_type() else "exprs"][name] = entry
    return contents
