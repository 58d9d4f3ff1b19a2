"""The plants that one plant file may stand for, when some of its figures are uncertain."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from msf_pyomo.compiled.equilibrium import find_steady, step_to, with_gates
from msf_pyomo.compiled.model_cache import described, steady_model
from msf_pyomo.compiled.sensitivity import derivatives
from msf_pyomo.compiled.steady_model import Point
from msf_pyomo.compiled.validity import unphysical_reason
from msf_pyomo.errors import InputError
from msf_pyomo.plant import resolved
from msf_pyomo.plant.plant import Plant
from msf_pyomo.plant.schema import SIZED_AT, declared, equipment
from msf_pyomo.plant.sized_at import as_sized, has_fixed_gates
from msf_pyomo.plant.uncertain import is_used, value_of
from msf_pyomo.quantities import vocabulary as q
from msf_pyomo.solver.functions import Array

_LEAST = 0.1  # of a figure that must be above zero: the least that a possible plant has
_NOT_SIZING = ("costs.", *(f"{valve}." for valve in q.VALVES))
_STEPS = (1, 4, 16)  # in which a possible plant's state is approached, until one way succeeds


@dataclass(frozen=True)
class Tangent:
    """A steady state, with its derivatives by what it holds and by the errors of the figures.

    `moves` is how far each of `held` moves for each unit of each error. `by_held` and
    `unknowns_by_held` have a row for each of the model's quantities and unknowns.
    """

    point: Point
    held: dict[str, float]
    moves: Array
    by_held: Array
    unknowns_by_held: Array

    def rows(self, names: Sequence[str]) -> list[int]:
        """The place of each name in `by_held`."""
        model = self.point.model
        return [model.row[name] - model.equation_count for name in names]

    def slopes(self, names: Sequence[str]) -> Array:
        """The derivative of each name (rows) by the error of each figure."""
        return self.by_held[self.rows(names)] @ self.moves

    def input_slopes(self, names: Sequence[str], inputs: Sequence[str]) -> Array:
        """The derivative of each name (rows) by some of what is held."""
        return self.by_held[np.ix_(self.rows(names), [list(self.held).index(n) for n in inputs])]

    def moved(self, steps: Array) -> Point | None:
        """The state with `held` moved by `steps`, or None if no plant can be in one."""
        model, plant, start = self.point.model, self.point.plant, np.array(list(self.held.values()))
        for count in _STEPS:
            x, last = self.point.x + self.unknowns_by_held @ steps / count, self.point.x
            for k in range(1, count + 1):
                held = dict(zip(self.held, (start + steps * k / count).tolist(), strict=True))
                if (point := step_to(model, plant, held, x)) is None:
                    break
                x, last = 2 * point.x - last, point.x
            if point is not None:
                return None if unphysical_reason(point, held) else point
        return None


class PossiblePlants:
    """A plant with errors in some of its keys.

    Where its gates were sized from levels, each possible plant has its own. A key that was changed
    after the sizing, as a fitted fouling is, does not move them, and nor does the day's operation.
    """

    def __init__(self, plant: Plant, keys: Sequence[str]) -> None:
        for key in keys:
            if declared(key) and not is_used(plant, key):
                raise resolved.unused(plant, key)
        self.keys, self._given = tuple(keys), plant
        numbers = [key for key in keys if not _is_held(key)]
        self._defaults = {key: value_of(plant, key) for key in numbers if key not in plant}
        self.plant = described(
            Plant(_given_too(plant, self._defaults), "", plant._extension), plant
        )
        self._free = tuple(key for key in numbers if not _is_idle(self.plant, key))

    def at(self, held: Mapping[str, float], near: Tangent | None = None) -> Tangent:
        """The file's own plant in the steady state that holds these."""
        every = with_gates(self._given, held) | {key: self.plant[key] for key in self._free}
        tangent = self._tangent(self.plant, every, self.keys, near)
        if self._sizing:
            places = [list(every).index(gate) for gate in self._sized_gates]
            tangent.moves[places] += self._sizing.slopes(self._sized_gates)
        return tangent

    def within_ranges(self, errors: Array) -> Array:
        """Rows of errors, each cut back to where its figure is in its physical range."""
        values = np.array([value_of(self._given, key) for key in self.keys])
        ranges = [declared(key) for key in self.keys]
        lows = [
            _LEAST * v if r.positive and not r.low else r.low
            for r, v in zip(ranges, values, strict=True)
        ]
        return errors.clip(lows - values, [quantity.high for quantity in ranges] - values)

    def states(self, tangents: Sequence[Tangent], errors: Array) -> list[Point] | None:
        """The plant with these errors in each of some states, or None if it lacks one."""
        sizing, gates = self._sizing, self._sized_gates
        correction: dict[str, float] = {}
        if sizing:
            if (sized := sizing.moved(sizing.moves @ errors)) is None:
                return None
            for gate, step in zip(gates, sizing.slopes(gates) @ errors, strict=True):
                correction[gate] = sized.values[gate] - sizing.point.values[gate] - step
        points = []
        for tangent in tangents:
            steps = tangent.moves @ errors + [correction.get(name, 0.0) for name in tangent.held]
            if (point := tangent.moved(steps)) is None:
                return None
            points.append(point)
        return points

    @cached_property
    def _sized_gates(self) -> list[str]:
        stages = resolved.stages(self._given)[:-1] if has_fixed_gates(self._given) else []
        return [
            q.stage_name(j, "gate_height")
            for j, s in enumerate(stages, 1)
            if "gate_height" not in s
        ]

    @cached_property
    def _sizing(self) -> Tangent | None:
        """The state that sized the gates, if any were."""
        if not self._sized_gates:
            return None
        sized = Plant(as_sized(self._given))
        moving = [key for key in self.keys if SIZED_AT + key not in self._given]
        moving = [key for key in moving if not key.startswith("operation.")]
        # With all the plant's other keys, and the same free ones, no other model is compiled.
        others = {key: value for key, value in self.plant.items() if key.startswith(_NOT_SIZING)}
        free = [key for key in self._free if key in others | self._defaults or is_used(sized, key)]
        plant = Plant(
            _given_too(
                {**others, **sized}, {k: value_of(sized, k) for k in free if k not in others}
            )
        )
        held = resolved.operating_point(plant) | {key: plant[key] for key in free}
        return self._tangent(plant, held, moving, None)

    def _tangent(
        self, plant: Plant, held: dict[str, float], moving: Sequence[str], near: Tangent | None
    ) -> Tangent:
        free = tuple(key for key in self._free if key in held)
        point = find_steady(plant, held, near.point if near else None, free)
        moves = np.zeros((len(held), len(self.keys)))
        for key in moving:
            names = _set_by(plant, key)
            moves[:, self.keys.index(key)] = [name in names for name in held]
        matrix, steps = derivatives(point, list(held))
        return Tangent(point, held, moves, matrix[point.model.equation_count :] @ steps, steps)

    def refuse_unheld(self, tangent: Tangent) -> None:
        """Refuse a key of the operation that a state does not hold, and so cannot be wrong in."""
        for key in self.keys:
            if key.startswith("operation.") and _set_by(self.plant, key).isdisjoint(tangent.held):
                held = ", ".join(name for name in tangent.held if "." not in name)
                raise InputError(f"{key} cannot be uncertain in this state, which holds {held}.")


@lru_cache(maxsize=4)
def possible_plants(plant: Plant, keys: tuple[str, ...]) -> PossiblePlants:
    """Kept for the next call, which then need not size the gates again."""
    return PossiblePlants(plant, keys)


def _given_too(values: Mapping[str, Any], keys: Mapping[str, float]) -> dict[str, Any]:
    """Some values with more keys, each in place of its alternative."""
    places = [key.rpartition(".") for key in keys if key not in values]
    rivals = {
        f"{table}.{rival}" for table, _, name in places for rival in equipment.rivals_of(name)
    }
    return {key: value for key, value in values.items() if key not in rivals} | dict(keys)


def _is_held(key: str) -> bool:
    return key.startswith("operation.") or q.plain_name(key) in resolved.HELD_BY_STAGE


def _is_idle(plant: Plant, key: str) -> bool:
    """Whether a key that is uncertain in any plant has no place in this one's equations."""
    if not (declared(key).deviation or declared(key).relative_deviation):
        return False
    try:
        return set(steady_model(plant).parameter_names).isdisjoint(
            resolved.parameters_of(plant, key)
        )
    except InputError:
        return True


def _set_by(plant: Plant, key: str) -> set[str]:
    """The names in a specification that take their value from a key."""
    if key.startswith("operation.") or not _is_held(key):
        return {key.removeprefix("operation.")}
    return {q.stage_name(j, q.plain_name(key)) for j in equipment.stages_set_by(plant, key)}
