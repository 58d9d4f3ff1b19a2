"""The same equations integrated by SUNDIALS IDAS: an independent check of the collocation."""

import casadi as ca
import numpy as np

import msf_pyomo as msf
from msf_pyomo.studies.simulate.origin import read_origin
from msf_pyomo.studies.simulate.schedule import Schedule
from msf_pyomo.studies.simulate.transient import Transient
from msf_pyomo.wiring.drivers import choose_wiring


def prepare(plant, duration, changes, step=20.0, loops=None, points=2):
    """What `simulate` sets up, before it solves anything."""
    origin = read_origin(plant, None, {})
    schedule = Schedule(plant, changes, duration, step)
    wiring = choose_wiring(plant, origin.held, schedule.commands, loops)
    return Transient(plant, wiring, schedule, origin.snapshot(), points)


def integrate(plant, duration, change: msf.Step, step=20.0, loops=None, tolerance=1e-9):
    """Every quantity by full name, at each `step` after one step change."""
    transient = prepare(plant, duration, [change], step, loops)
    dae, count = transient.model.dae, transient.model.dae.state_count
    system = {
        "x": dae.x[:count],
        "z": ca.vertcat(dae.x[count:], dae.rates),
        "p": dae.p,
        "ode": dae.rates,
        "alg": dae.residuals,
    }
    times = np.arange(change.at + step, duration + step / 2, step)
    options = {"reltol": tolerance, "abstol": tolerance, "suppress_algebraic": True}
    integrator = ca.integrator("idas", "idas", system, change.at, times, options)
    p = transient.supervisor.inputs(times[-1:])[0]
    found = integrator(x0=transient.x[:count], z0=[*transient.x[count:], *[0.0] * count], p=p)
    x = np.vstack([found["xf"].full(), found["zf"].full()[: dae.size - count]]).T
    outputs = dae.outputs.values(x, np.tile(p, (len(x), 1)))
    return times, dict(zip(transient.model.row, outputs.T, strict=True))


def largest_error(run, reference, quantity):
    """The most that a run differs from `integrate`, over all times and names that end so."""
    times, values = reference
    return max(
        np.abs(run[name].loc[times] - course).max()
        for name, course in values.items()
        if name.endswith(quantity)
    )
