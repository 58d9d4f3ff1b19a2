"""The NLP of a load change: steam and recycle moves over a horizon of free length.

The horizon has two parts. In the first, of length T, both inputs are straight lines between knots.
In the second they rest at their final values, and the distillate must stay in its band: so the
plant has truly arrived, and is not just passing through.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import accumulate

import casadi as ca
import numpy as np

from msf_pyomo.compiled.dynamic_model import DynamicModel
from msf_pyomo.compiled.model_cache import dynamic_model, form
from msf_pyomo.compiled.start import Snapshot, initial_variables
from msf_pyomo.plant.plant import Plant
from msf_pyomo.plant.resolved import Range
from msf_pyomo.plant.schema.operation import MOVED
from msf_pyomo.solver import checked
from msf_pyomo.solver.dae import radau
from msf_pyomo.solver.functions import Array, Functions
from msf_pyomo.solver.horizon import chain
from msf_pyomo.solver.options import TRAJECTORY, WARM
from msf_pyomo.solver.program import Program
from msf_pyomo.wiring.drivers import Wiring

TAIL = 10.0 * 1.45 ** np.arange(15)  # s: the elements of the second part, 1.6 h in all
_POINTS = 2  # Radau points in an element
_STEAM, _RECYCLE = MOVED.index("steam_flow"), MOVED.index("recycle_flow")
# The weight of the squared moves, for a change of the whole load. It costs a few per cent of the
# time, and takes the zig-zag out of the moves.
_SMOOTHING = 0.02


@dataclass(frozen=True)
class Plan:
    """The inputs at equally spaced knots up to `time`. `z` starts another attempt."""

    status: str
    converged: bool
    time: float
    inputs: Array
    z: Array


def _row_layout(model: DynamicModel, limit_count: int) -> dict[str, slice]:
    """Name the groups of an element's rows, in the order that `transition_element` stacks them."""
    sizes = {
        "residuals": _POINTS * model.dae.size,
        "limited": _POINTS * limit_count,  # every limited quantity, at one point after another
        "input_rates": len(MOVED),
        "temperature_rates": _POINTS,
        "steam_used": 1,
        "squared_moves": len(MOVED),
        "length": 1,
    }
    ends = zip(sizes, accumulate(sizes.values()), strict=True)
    return {name: slice(end - sizes[name], end) for name, end in ends}


def transition_element(model: DynamicModel, limited: tuple[str, ...]) -> Functions:
    """Build the equations of one finite element, with the rows that `_row_layout` names.

    Its x is the plant's states at its start and variables at its points, then the inputs at both
    its ends, then T. Its p is the plant's, then its share of T and its fixed length.
    """
    dae = model.dae
    start, p = ca.SX.sym("start", dae.state_count), ca.SX.sym("p", dae.p.numel())
    xs = [ca.SX.sym("x", dae.size) for _ in range(_POINTS)]
    before, after = (ca.SX.sym("input", len(MOVED)) for _ in range(2))
    total, share, fixed = (ca.SX.sym(name) for name in ("total", "share", "fixed"))
    length = share * total + fixed
    ps = [ca.SX(p) for _ in xs]
    for point_p, fraction in zip(ps, radau(_POINTS)[0], strict=True):
        point_p[[model.place[name] for name in MOVED]] = before + fraction * (after - before)
    residuals, rates = dae.collocate(start, xs, ps, length)
    outputs = dae.outputs.rows[[model.row[name] for name in limited]]
    evaluate = ca.Function("evaluate", [dae.x, dae.p], [outputs])
    top = model.x_paths.index("fs.heater.tube_temperature")
    rows = ca.vertcat(
        residuals,
        *map(evaluate, xs, ps),
        (after - before) / length,
        *(rate[top] for rate in rates),
        length * (before[_STEAM] + after[_STEAM]) / 2,
        (after - before) ** 2,
        length,
    )
    x = ca.vertcat(start, *xs, before, after, total)
    return Functions(x, ca.vertcat(p, share, fixed), rows)


@dataclass(frozen=True)
class Problem:
    """A load change. `element` is the `transition_element` of the quantities that are limited.

    `p` has the model's constant parameters. `x_ends` and `input_ends` have its variables and the
    two inputs, at the start and at the target. `load_change` is a share of the starting load.
    """

    model: DynamicModel
    element: Functions
    elements: int
    p: Array
    x_ends: tuple[Array, Array]
    input_ends: tuple[Array, Array]
    load_change: float

    def solve(
        self,
        objective: str,
        longest: float,
        limits: Mapping[str, Range],
        band: Range,
        rates: Mapping[str, float],
        near: Plan | None = None,
    ) -> Plan:
        """Find the least `time` up to `longest`, or the least `steam` in just that time.

        The unknowns are the model's variables at every point, then the inputs at every knot, then
        T. `band` bounds the distillate after T, and `near` is an earlier plan to start from.
        """
        dae, moving = self.model.dae, self.elements
        count = moving + len(TAIL)
        state_size, knots = (1 + count * _POINTS) * dae.size, (moving + 1) * len(MOVED)
        knot_columns = state_size + np.arange(knots).reshape(-1, len(MOVED))
        at = np.minimum(np.arange(count + 1), moving)
        before, after = knot_columns[at[:-1]], knot_columns[at[1:]]
        time_column = np.full(count, state_size + knots)
        columns = np.column_stack([chain(dae, count, _POINTS), before, after, time_column])
        lengths = [np.repeat([1 / moving, 0.0], [moving, len(TAIL)]), np.pad(TAIL, (moving, 0))]
        p = np.column_stack([np.tile(self.p, (count, 1)), *lengths])

        guess_time = longest if objective == "steam" else min(longest, 600.0)
        start = self._guess(guess_time) if near is None else near.z
        sizing = self.model.sizing
        x_scale = np.maximum(*(sizing.scale(x) for x in self.x_ends))
        first_inputs, last_inputs = self.input_ends
        input_scale = np.maximum(np.maximum(first_inputs, last_inputs), 0.02 * first_inputs.max())
        scale = np.concatenate(
            [np.tile(x_scale, 1 + count * _POINTS), np.tile(input_scale, moving + 1), [guess_time]]
        )
        lower, upper = np.full(len(start), -np.inf), np.full(len(start), np.inf)
        lower[state_size:] = 0.0
        lower[time_column], upper[time_column] = (longest if objective == "steam" else 1.0), longest
        pinned = np.r_[: dae.size, knot_columns[0], knot_columns[-1]]
        if not rates["recycle_flow"]:  # a recycle that may not move
            pinned = np.r_[pinned, knot_columns[:, _RECYCLE]]
        lower[pinned] = upper[pinned] = start[pinned]

        rows = _row_layout(self.model, len(limits))
        row_lower, row_upper = self._row_bounds(rows, limits, band, rates)
        weights = np.zeros(row_lower.shape)
        move_penalty = _SMOOTHING / max(self.load_change, 0.02) * moving / input_scale**2
        weights[:moving, rows["squared_moves"]] = move_penalty
        if objective == "time":
            weights[:moving, rows["length"]] = 1 / guess_time
        else:
            weights[:moving, rows["steam_used"]] = 5 / (longest * input_scale[_STEAM])
        program = Program(
            self.element, columns, p, start, lower, upper, scale, row_lower, row_upper, 10 * weights
        )
        # No equalities repeat here, so IPOPT's word that there is no plan needs no second try.
        options = TRAJECTORY if near is None else TRAJECTORY | WARM
        found = checked.solve(program, options, retries=False)
        return Plan(found.status, found.converged, found.z[-1], found.z[knot_columns], found.z)

    def _guess(self, time: float) -> Array:
        """Guess the unknowns: a straight line from the start to the target, which takes `time`."""
        elements = np.arange(self.elements + len(TAIL))[:, None]
        done = np.minimum(np.append(0.0, elements + radau(_POINTS)[0]) / self.elements, 1.0)
        first, last = self.x_ends
        states = first + done[:, None] * (last - first)
        inputs = np.linspace(*self.input_ends, self.elements + 1)
        return np.concatenate([states.ravel(), inputs.ravel(), [time]])

    def _row_bounds(
        self,
        rows: Mapping[str, slice],
        limits: Mapping[str, Range],
        band: Range,
        rates: Mapping[str, float],
    ) -> tuple[Array, Array]:
        """Give the lower and upper bounds of each element's rows. A rate of zero sets no bound."""
        moving, limited = self.elements, rows["limited"]
        upper = np.full((moving + len(TAIL), rows["length"].stop), np.inf)
        upper[:moving, rows["input_rates"]] = [rates[name] or np.inf for name in MOVED]
        upper[:, rows["temperature_rates"]] = rates["top_brine_temperature"] or np.inf
        lower = -upper
        lower[:, rows["residuals"]] = upper[:, rows["residuals"]] = 0.0
        lower[:, limited], upper[:, limited] = np.tile(list(limits.values()), (_POINTS, 1)).T
        # The distillate stays in its band from the last point of the moving part onwards.
        first = limited.start + list(limits).index("distillate_flow")
        distillate = first + len(limits) * np.arange(_POINTS)
        for bounds, edge in zip((lower, upper), band, strict=True):
            bounds[moving:, distillate] = bounds[moving - 1, distillate[-1]] = edge
        return lower, upper


def transition_problem(
    plant: Plant,
    wiring: Wiring,
    first: Snapshot,
    last: Snapshot,
    limited: tuple[str, ...],
    elements: int,
) -> Problem:
    """The change between two steady states. A limit on the steam stands in for its supply's cap."""
    wiring = replace(wiring, is_capped=False)
    model = dynamic_model(plant, wiring)
    element = form(
        plant, ("transition", wiring.key, limited), lambda: transition_element(model, limited)
    )
    (x, p), (final, _) = (model.vectors(initial_variables(plant, wiring, s)) for s in (first, last))
    before, after = (np.array([end.values[name] for name in MOVED]) for end in (first, last))
    change = abs(last.values["distillate_flow"] / first.values["distillate_flow"] - 1)
    return Problem(model, element, elements, p, (x, final), (before, after), change)
