"""Who sets each input of a transient: the user, a PI loop or a controller."""

from collections.abc import Callable, Collection, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from msf_pyomo.errors import InputError, unknown_name
from msf_pyomo.plant import resolved
from msf_pyomo.plant.features import available
from msf_pyomo.plant.plant import Plant
from msf_pyomo.plant.schema.equipment import section
from msf_pyomo.plant.schema.operation import LOOPS, STEAM_LOOP_MODE
from msf_pyomo.plant.specification import as_names, expand
from msf_pyomo.quantities import units as u, vocabulary as q
from msf_pyomo.wiring.controller import Controller

_LEVELS = [name for name in LOOPS if q.SUMMARY[name].kind == u.LENGTH]
FREE_TRAY = "tray_coefficient"  # sets the product flow when no loop does; it has no user's name
FREE_SUMP = "sump_coefficient"  # likewise for the flow from a detailed heater's sump

# A transient has one degree of freedom for each of these. Any one name can set it, the first by
# default. Holding a ratio or the tube inlet temperature stands for a loop that acts at once.
_STEAM = ("steam_flow", "steam_temperature", "steam_pressure", "steam_valve")
_INTAKE = ("seawater_flow", "cooling_flow", "seawater_valve")
_MAKEUP = ("makeup_flow", "makeup_ratio", "makeup_valve")
_TEMPERING = ("tempering_flow", "tube_inlet_temperature", "tempering_valve")
_SHARED = (
    (*q.RECYCLE, "recycle_valve"),
    ("drain_coefficient", "blowdown_flow", "blowdown_valve"),
    (FREE_TRAY, "distillate_flow"),
    *((name,) for name in q.SEA),
)
_DRIVABLE = (
    *("steam_flow", "recycle_flow", "seawater_flow", "reject_flow", "tempering_flow"),
    *("makeup_flow", "blowdown_flow", "brine_flow", "condensate_flow", *q.VALVES),
)


@dataclass(frozen=True)
class Wiring:
    """`inputs` are set directly; `loops` and `controllers` set the rest.

    Where `is_capped` is false the steam supply is ignored, for studies that never reach it.
    """

    inputs: tuple[str, ...]
    loops: tuple[str, ...]
    controllers: tuple[Controller, ...]
    is_capped: bool = True

    @property
    def setpoints(self) -> tuple[str, ...]:
        """The quantities that the loops and controllers hold."""
        return (
            *self.loops,
            *(name for controller in self.controllers for name in controller.measured),
        )

    @property
    def commands(self) -> tuple[str, ...]:
        """Every name that has a given value at each time."""
        return (*self.inputs, *self.setpoints)

    @property
    def key(self) -> Hashable:
        """A cache key, which is equal for any two wirings with the same equations."""
        controllers = tuple(controller._identity() for controller in self.controllers)
        return self.inputs, self.loops, controllers, self.is_capped


class Horizon(NamedTuple):
    """A transient's wiring, the ends of its finite elements (s), and the Radau points in each.

    `signals` takes the starting value of each input, set-point and parameter, by name. It returns a
    function of time for each of those that change.
    """

    wiring: Wiring
    mesh: list[float]
    points: int
    signals: Callable[[Mapping[str, float]], Mapping[str, Callable[[Any], Any]]]


def _input_groups(plant: Plant) -> list[tuple[str, ...]]:
    """For each degree of freedom of the plant's transient, the names that can set it."""
    groups: list[tuple[str, ...]] = [_STEAM]
    if q.has_detailed_heater(plant):
        groups += [(FREE_SUMP, "condensate_flow"), *((name,) for name in q.HEATER_FAULTS)]
    if q.is_heater_alone(plant):
        return groups + [(name,) for name in q.HEATER_INLET]
    if plant.get("rejection.stages"):
        return [*groups, *_SHARED, _INTAKE, ("reject_flow", *_MAKEUP), _TEMPERING]
    return [*groups, *_SHARED, _INTAKE + _MAKEUP, ("reject_flow",), ("tempering_flow",)]


def level_loops(plant: Plant) -> list[str]:
    """The loops that are always closed by default."""
    return [name for name in LOOPS if name in _LEVELS and available(plant)[name]]


def _read_loops(
    plant: Plant, loops: Iterable[str] | None, controllers: Sequence[Controller]
) -> list[str]:
    if loops is None:
        taken = {
            q.VALVES.get(name, name) for controller in controllers for name in controller.driven
        }
        taken |= {
            name for controller in controllers for name in controller.measured if name in _LEVELS
        }
        return [name for name in level_loops(plant) if not taken & {name, LOOPS[name]}]
    names = as_names(loops, "loops")
    for name in names:
        if name not in LOOPS:
            raise unknown_name(name, "loop", LOOPS, "loops")
        expand(plant, name, "loops")
    return [name for name in LOOPS if name in names]


def _needs_steam_loop(
    plant: Plant, held: Collection[str], changed: Collection[str], controllers: Sequence[Controller]
) -> bool:
    """Whether to close the top brine temperature's loop although the user did not name it.

    It is closed if its set-point is changed, or if that temperature is held and the loop's mode is
    auto. Auto is the default with drowned gates, where a constant steam flow can be unstable. It
    stays open if anything else moves the steam or holds the temperature.
    """
    taken = {*changed, *(name for controller in controllers for name in controller.driven)}
    is_measured = any("top_brine_temperature" in controller.measured for controller in controllers)
    if is_measured or not taken.isdisjoint(_STEAM):
        return False
    mode = plant.get(STEAM_LOOP_MODE, "auto" if resolved.has_drowned_gates(plant) else "manual")
    is_held = mode == "auto" and "top_brine_temperature" in held
    return is_held or "top_brine_temperature" in changed


def _drivers(
    plant: Plant, loops: list[str], controllers: Sequence[Controller]
) -> list[tuple[str, str]]:
    """Pair each driven name with what drives it, in the words that a message uses."""
    drivers = [(LOOPS[loop], f"the {loop} loop") for loop in loops]
    held = list(loops)
    for controller in controllers:
        for name in controller.driven:
            if name not in _DRIVABLE:
                raise unknown_name(name, "actuator", _DRIVABLE, "Controller")
            drivers += [(expand(plant, name, "Controller")[0], "a controller")]
        for name in controller.measured:
            if expand(plant, name, "Controller") != [name]:
                raise InputError(f"Controller: measure {expand(plant, name)[0]}, not {name}.")
            if name in held:
                raise InputError(f"Two loops or controllers hold {name}. Open one, with loops=.")
            held.append(name)
    return drivers


def _require_holdups(plant: Plant) -> None:
    """Refuse a plant that lacks the sizes of its holdups, which only a transient needs."""
    stages = [(section(plant, j), keys) for j, keys in enumerate(resolved.stages(plant), 1)]
    missing = [f"{table}.pool_area" for table, keys in stages if "pool_area" not in keys]
    for table, keys in [("heater", resolved.heater(plant)), *stages]:
        if "tube_holdup" not in keys and "tube_length" not in keys:
            missing.append(f"{table}.tube_holdup")
    if missing:
        raise InputError(
            f"The plant's dynamics need {', '.join(dict.fromkeys(missing))}, for the water held."
        )


def _refuse_conflicts(drivers: list[tuple[str, str]], moved: list[str]) -> None:
    """Within one group of inputs, only one name may be driven or changed."""
    if drivers:
        name, driver = drivers[0]
        if rivals := [rival for _, rival in drivers[1:]]:
            raise InputError(f"Both {driver} and {rivals[0]} drive {name}.")
        if moved:
            is_saturation = moved[0] in ("steam_temperature", "steam_pressure")
            supply = f", change {q.SUPPLY}" if is_saturation else ""
            raise InputError(
                f"{moved[0]} cannot be changed while {driver} drives {name}. "
                f"Change its set-point{supply}, or leave it out of loops (--loops)."
            )
    if len(moved) > 1:
        raise InputError(f"{moved[0]} and {moved[1]} follow from each other: change only one.")


def choose_wiring(
    plant: Plant,
    held: Collection[str],
    changed: Collection[str],
    loops: Iterable[str] | None,
    controllers: Sequence[Controller] | Controller = (),
) -> Wiring:
    """Choose the loops to close, and the name that sets each other degree of freedom.

    In each group of inputs, that name is the one that the user has `changed`, or else the one that
    the starting state `held`, or else the group's first.
    """
    controllers = (controllers,) if isinstance(controllers, Controller) else controllers
    is_list = isinstance(controllers, list | tuple)
    if not is_list or not all(isinstance(controller, Controller) for controller in controllers):
        raise InputError("controllers must be a list of Controller(system, measured, driven).")
    _require_holdups(plant)
    closed = _read_loops(plant, loops, controllers)
    if loops is None and _needs_steam_loop(plant, held, changed, controllers):
        closed.insert(0, "top_brine_temperature")
    drivers = _drivers(plant, closed, controllers)
    setpoints = Wiring((), tuple(closed), tuple(controllers)).setpoints
    unplaced = [name for name in changed if name not in setpoints]
    inputs = []
    for group in _input_groups(plant):
        driven = [(name, driver) for name, driver in drivers if name in group]
        settable = [name for name in group if name != "distillate_flow"]  # only a loop sets that
        moved = [name for name in unplaced if name in settable]
        unplaced = [name for name in unplaced if name not in moved]
        _refuse_conflicts(driven, moved)
        if not driven:
            kept = [name for name in settable if name in held]
            free = [name for name in (*moved, *kept, group[0]) if name not in setpoints]
            if not free:
                raise InputError(
                    f"A controller measures {group[0]}, but nothing that it drives moves it."
                )
            inputs.append(free[0])
    if unplaced:
        message = f"{unplaced[0]} is a result, so it cannot be changed."
        if unplaced[0] in LOOPS:
            message += " Close its loop, by naming it in loops (--loops), to move its set-point."
        raise InputError(message)
    absent = {"reject_flow", "tempering_flow"} & {*changed, *dict(drivers)}
    if absent and not plant.get("rejection.stages"):
        raise InputError(f"A plant with no rejection stages has no {min(absent)} to move.")
    return Wiring(tuple(inputs), tuple(closed), tuple(controllers))


def local_name(name: str) -> str:
    """A full name as a component's name."""
    return name.replace(".", "_")
