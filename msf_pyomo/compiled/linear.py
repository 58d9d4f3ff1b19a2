"""The exact linearisation of the dynamic equations at a steady state."""

import re
from collections.abc import Mapping, Sequence

import numpy as np

from msf_pyomo.compiled.model_cache import dynamic_model
from msf_pyomo.compiled.start import Snapshot, initial_variables
from msf_pyomo.errors import SolverError
from msf_pyomo.plant.plant import Plant
from msf_pyomo.solver.exclusive import exclusive
from msf_pyomo.solver.functions import Array
from msf_pyomo.wiring.drivers import Wiring


def _state_name(path: str) -> str:
    """`stages.3.brine_holdup`, from its path in the flowsheet."""
    name = re.sub(r"^fs\.(control\.)?", "", path)
    name = re.sub(r"stage\[(\d+)\]", r"stages.\1", name)
    return "top_brine_temperature" if name == "heater.tube_temperature" else name


@exclusive
def linear_model(
    plant: Plant,
    wiring: Wiring,
    start: Snapshot,
    inputs: Mapping[str, Sequence[str]],
    outputs: Sequence[str],
) -> tuple[tuple[Array, ...], list[str], list[str]]:
    """A, B, C and D; the states' names; and the actuators that are at a limit.

    Each input moves the givens that it is mapped to, all together.
    """
    model = dynamic_model(plant, wiring)
    x, p = model.vectors(initial_variables(plant, wiring, start))
    directions = np.zeros((len(p), len(inputs)))
    for column, names in enumerate(inputs.values()):
        directions[[model.place[name] for name in names], column] = 1.0
    values = model.dae.outputs.values(x, p)
    saturated = [name.split(":")[0] for name in model.margins if values[model.row[name]] < 1e-5]
    try:
        matrices = model.dae.linearise(x, p, directions, [model.row[name] for name in outputs])
    except np.linalg.LinAlgError:
        raise SolverError("The equations are singular at this state.") from None
    return matrices, list(map(_state_name, model.x_paths[: model.dae.state_count])), saturated


def growth_rate(plant: Plant, wiring: Wiring, state: Snapshot) -> float:
    """The real part of the rightmost pole, in 1/s. Above zero, an upset grows."""
    (state_matrix, *_), _, _ = linear_model(plant, wiring, state, {}, [])
    return float(np.linalg.eigvals(state_matrix).real.max())
