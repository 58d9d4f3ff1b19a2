"""The NLP of a load change: steam and recycle moves over a horizon of free length.

The horizon has two parts. In the first, of length T, both inputs are straight lines between knots.
In the second they rest at their final values, and the distillate must stay in its band: so the
plant has truly arrived, and is not just passing through.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace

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
_POINTS = 2
# The weight of the squared moves, for a change of the whole load. It costs a few per cent of the
# time, and takes the zig-zag out of the moves.
_SMOOTHING = 0.02


@dataclass(frozen=True)
class Ends:
    """x at the start and at the target, the constant p, and the two inputs at both.

    `change` is that of the load, as a share of it.
    """

    x: tuple[Array, Array]
    p: Array
    inputs: tuple[Array, Array]
    change: float


@dataclass(frozen=True)
class Plan:
    """The inputs at equally spaced knots up to `time`. `z` starts another attempt."""

    status: str
    converged: bool
    time: float
    inputs: Array
    z: Array


def transition_element(model: DynamicModel, limited: tuple[str, ...]) -> Functions:
    """One element, whose x is the element's own, then the inputs at both its ends, then T.

    Its p is the plant's, then its share of T and its fixed length. Its rows are the residuals;
    `limited` at each point; the rates of the inputs, and of top brine temperature at each point;
    the steam used; the squared moves; and its length.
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
        length * (before[0] + after[0]) / 2,
        (after - before) ** 2,
        length,
    )
    return Functions(
        ca.vertcat(start, *xs, before, after, total), ca.vertcat(p, share, fixed), rows
    )


@dataclass(frozen=True)
class Problem:
    """A load change. `element` is the `transition_element` of the names in `limits`."""

    model: DynamicModel
    element: Functions
    ends: Ends
    elements: int

    def solve(
        self,
        objective: str,
        longest: float,
        limits: Mapping[str, Range],
        band: Range,
        rates: Array,
        near: Plan | None = None,
    ) -> Plan:
        """The least `time` up to `longest`, or the least `steam` in just that time."""
        dae, ends, moving = self.model.dae, self.ends, self.elements
        count = moving + len(TAIL)
        state_size, knots = (1 + count * _POINTS) * dae.size, (moving + 1) * len(MOVED)
        knot_columns = state_size + np.arange(knots).reshape(-1, len(MOVED))
        at = np.minimum(np.arange(count + 1), moving)
        columns = np.column_stack(
            [
                chain(dae, count, _POINTS),
                knot_columns[at[:-1]],
                knot_columns[at[1:]],
                np.full(count, state_size + knots),
            ]
        )
        lengths = [np.repeat([1 / moving, 0.0], [moving, len(TAIL)]), np.pad(TAIL, (moving, 0))]
        p = np.column_stack([np.tile(ends.p, (count, 1)), *lengths])

        guess_time = longest if objective == "steam" else min(longest, 600.0)
        start = self._guess(guess_time) if near is None else near.z
        sizing = self.model.sizing
        x_scale = np.maximum(*(sizing.scale(x) for x in ends.x))
        input_scale = np.maximum(np.maximum(*ends.inputs), 0.02 * ends.inputs[0].max())
        scale = np.concatenate(
            [np.tile(x_scale, 1 + count * _POINTS), np.tile(input_scale, moving + 1), [guess_time]]
        )
        lower, upper = np.full(len(start), -np.inf), np.full(len(start), np.inf)
        lower[state_size:] = 0.0
        lower[-1], upper[-1] = (longest if objective == "steam" else 1.0), longest
        pinned = np.r_[: dae.size, knot_columns[0], knot_columns[-1]]
        if not rates[1]:  # a recycle that may not move
            pinned = np.r_[pinned, knot_columns[:, 1]]
        lower[pinned] = upper[pinned] = start[pinned]

        row_lower, row_upper = self._row_bounds(limits, band, rates)
        weights = np.zeros(row_lower.shape)
        weights[:moving, -3:-1] = _SMOOTHING / max(ends.change, 0.02) * moving / input_scale**2
        if objective == "time":
            weights[:moving, -1] = 1 / guess_time
        else:
            weights[:moving, -4] = 5 / (longest * input_scale[0])
        program = Program(
            self.element, columns, p, start, lower, upper, scale, row_lower, row_upper, 10 * weights
        )
        # No equalities repeat here, so IPOPT's word that there is no plan needs no second try.
        options = TRAJECTORY if near is None else TRAJECTORY | WARM
        found = checked.solve(program, options, persists=False)
        return Plan(found.status, found.converged, found.z[-1], found.z[knot_columns], found.z)

    def _guess(self, time: float) -> Array:
        """A slide through the steady states between the two ends."""
        elements = np.arange(self.elements + len(TAIL))[:, None]
        done = np.minimum(np.append(0.0, elements + radau(_POINTS)[0]) / self.elements, 1.0)
        first, last = self.ends.x
        inputs = np.linspace(*self.ends.inputs, self.elements + 1)
        return np.concatenate(
            [(first + done[:, None] * (last - first)).ravel(), inputs.ravel(), [time]]
        )

    def _row_bounds(
        self, limits: Mapping[str, Range], band: Range, rates: Array
    ) -> tuple[Array, Array]:
        moving, equations = self.elements, _POINTS * self.model.dae.size
        limited = np.tile(np.array(list(limits.values())), (_POINTS, 1))
        fastest = np.append(rates, [rates[-1]] * (_POINTS - 1))
        fastest[fastest == 0] = np.inf
        free = np.full(2 + len(MOVED), np.inf)
        bounds = []
        for side, sign in enumerate((-1, 1)):
            row = np.concatenate(
                [np.zeros(equations), limited[:, side], sign * fastest, sign * free]
            )
            rows = np.tile(row, (moving + len(TAIL), 1))
            load = (
                equations + list(limits).index("distillate_flow") + len(limits) * np.arange(_POINTS)
            )
            rows[moving:, load] = rows[moving - 1, load[-1]] = band[side]
            inputs = equations + len(limited)
            rows[moving:, inputs : inputs + len(MOVED)] = sign * np.inf
            bounds.append(rows)
        return bounds[0], bounds[1]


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
    return Problem(model, element, Ends((x, final), p, (before, after), change), elements)
