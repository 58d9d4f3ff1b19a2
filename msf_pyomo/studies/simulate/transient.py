"""Running a transient: its inputs over time, the march, and the whole-horizon solve."""

from collections.abc import Callable, Mapping

import numpy as np

from msf_pyomo.compiled.dynamic_model import DynamicModel
from msf_pyomo.compiled.model_cache import dynamic_model
from msf_pyomo.compiled.start import Snapshot, initial_variables
from msf_pyomo.errors import SolverError
from msf_pyomo.plant.likely_mistakes import faint_fouling, likely_mistakes
from msf_pyomo.plant.plant import Plant
from msf_pyomo.plant.resolved import Range
from msf_pyomo.reporting.findings import doubts, trusted_ranges
from msf_pyomo.solver.functions import Array
from msf_pyomo.solver.horizon import solve_horizon
from msf_pyomo.solver.march import March, Trajectory
from msf_pyomo.solver.stepper import Stepper
from msf_pyomo.studies.common.instability import instability
from msf_pyomo.studies.simulate.automaton import Supervisor
from msf_pyomo.studies.simulate.events import find_events
from msf_pyomo.studies.simulate.result import Run, describe_events
from msf_pyomo.studies.simulate.schedule import Schedule
from msf_pyomo.wiring.drivers import Wiring

# Newton's scaled tolerance: for a result, and for a first guess that IPOPT will finish.
_FINAL, _ROUGH = 1e-10, 1e-7
# A ratio is undefined once its divisor nearly stops. Each has its divisor and its largest value.
_RATIOS = {
    "performance_ratio": ("steam_flow", 100.0),
    "standard_performance_ratio": ("heater_duty", 100.0),
    "specific_heat_consumption": ("distillate_flow", 1e5),
    "makeup_ratio": ("distillate_flow", 1e3),
}
_RESTART = 0.05  # s: the first element after a jump or a switch, where the heater has modes


class Transient:
    """One run of a plant."""

    def __init__(
        self, plant: Plant, wiring: Wiring, schedule: Schedule, start: Snapshot, points: int
    ) -> None:
        self.plant, self.wiring, self.schedule, self.points = plant, wiring, schedule, points
        self.variables = initial_variables(plant, wiring, start)
        self.model: DynamicModel = dynamic_model(plant, wiring)
        model, self._start = self.model, start
        self.x, self.p = model.vectors(self.variables)
        signals = schedule.signals({name: self.p[i] for name, i in model.place.items()})
        self.scale = model.sizing.scale(self.x)
        self.trajectory = Trajectory(self.x)
        self._unstable_start = instability(plant, wiring, start, "The start")
        self.supervisor = Supervisor(plant, model, self.p, signals)

    def march(self, is_final: bool, advanced: Callable[[float], object]) -> None:
        """Solve element by element. On a Halt, `trajectory` holds what was solved."""
        sizing = self.model.sizing
        pools = [i for i, path in enumerate(self.model.x_paths) if path.endswith("].brine_holdup")]
        bounds = sizing.lower, sizing.upper
        stepper = Stepper(self.model.dae, self.points, self.scale, bounds, pools[:-1])
        has_modes = bool(self.model.modes)  # IPOPT keeps the march's switching times
        tolerance = _FINAL if is_final or has_modes else _ROUGH
        restart = _RESTART if has_modes else np.inf
        march = March(stepper, self.supervisor, self.x, tolerance, restart)
        self.trajectory = march.trajectory
        march.run(self.schedule.mesh(), self.schedule.jumps(), advanced)

    def solve_at_once(self) -> None:
        """Solve the horizon by IPOPT, with `trajectory` as its first guess."""
        trajectory, solution = solve_horizon(self.model.dae, self.trajectory, self.scale)
        if solution.status == "Insufficient_Memory":
            raise MemoryError
        if not solution.converged:
            raise SolverError(
                f"IPOPT did not solve the whole horizon ({solution.status}). "
                'Try a smaller step, or method="march".'
            )
        self.trajectory = trajectory

    def result(self, limits: Mapping[str, Range], cut_short: str = "") -> Run:
        """Make the run so far, with the events between its rows too, and why if `cut_short`."""
        model, done = self.model, self.trajectory
        count = len(done.times) - 1  # an interruption may fall between one list and the next
        x = np.array([self.x, *(points[-1] for points in done.x[:count])])
        p = np.array([self.p, *(points[-1] for points in done.p[:count])])
        outputs = self._outputs(x, p)
        commands = {name: p[:, model.place[name]] for name in self.wiring.commands}
        final = Snapshot(
            self.plant,
            model.variables(x[-1], self.supervisor.in_present_modes(p[-1])),
            {name: float(outputs[name][-1]) for name in model.names},
            {name: float(history[-1]) for name, history in commands.items()},
            self.wiring.loops,
            tuple(controller._as_data() for controller in self.wiring.controllers),
        )
        plant, times = self.plant, np.array(done.times)
        values = {name: outputs[name] for name in model.names}
        margins = {name: outputs[name] for name in model.margins}
        events = find_events(plant, times, values, margins, limits) + self.supervisor.mode_events
        events.sort(key=lambda event: event.time)
        is_row = np.isin(times, self.schedule.rows())
        is_row[-1] = True
        changed = {name: p[-1, i] for name, i in model.place.items() if p[-1, i] != p[0, i]}
        worst = dict(final.values)  # but the extreme of each quantity that has a valid range
        for name, (low, _) in trusted_ranges(plant, limits).items():
            history = values[name]
            worst[name] = float(history.min() if history.min() < low else history.max())
        warnings = [*doubts(plant, worst, limits), *likely_mistakes(plant), *faint_fouling(changed)]
        warnings += self._unstable_start
        if not self._unstable_start and not events:  # or else the end is far from any steady state
            warnings += instability(plant, self.wiring, final, "The end")
        return Run(
            plant,
            events,
            [*describe_events(plant, events, times[-1]), *warnings, *self.schedule.warnings],
            times[is_row],
            {name: history[is_row] for name, history in values.items()},
            {name: commands[name][is_row] for name in self.wiring.setpoints},
            final,
            limits,
            cut_short,
        )

    def _outputs(self, x: Array, p: Array) -> dict[str, Array]:
        """Evaluate each output at each row of x and p, with NaN where it is undefined."""
        model = self.model
        outputs = dict(zip(model.row, model.dae.outputs.values(x, p).T, strict=True))
        for name in model.names:
            if self.plant != self._start.plant:  # its parameters take effect after the start
                outputs[name][0] = self._start.values[name]
            outputs[name][~np.isfinite(outputs[name])] = np.nan
        for name in outputs.keys() & _RATIOS:
            divisor, largest = _RATIOS[name]
            is_stopped = np.abs(outputs[divisor]) < 1e-3  # kg/s or kW
            outputs[name][is_stopped | (np.abs(outputs[name]) > largest)] = np.nan
        return outputs
