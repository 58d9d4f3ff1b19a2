"""Whether what a call frees can determine what it holds."""

import numpy as np

from msf_pyomo.compiled.equilibrium import any_steady
from msf_pyomo.compiled.sensitivity import sensitivities
from msf_pyomo.errors import InputError
from msf_pyomo.plant.resolved import operating_point
from msf_pyomo.solver.functions import Array
from msf_pyomo.studies.steady.request import SteadyRequest

_SINGULAR = 1e-8  # relative change of the holds, for a relative change of the inputs


def refuse_unpaired(request: SteadyRequest) -> None:
    """Raise InputError if what is free cannot be found from what is held.

    The test is whether the held quantities' sensitivities to the usual inputs, at the plant file's
    own operation, form a singular matrix. Its singular vectors name the quantities at fault.
    """
    usual, held = list(operating_point(request.plant)), list(request.held)
    point = any_steady(request.plant, {})
    steps, sizes = (np.abs([point.values[name] for name in names]) for names in (usual, held))
    steps, sizes = (np.where(scale > 1e-9, scale, 1.0) for scale in (steps, sizes))
    left, values, right = np.linalg.svd(sensitivities(point, usual, held) * steps / sizes[:, None])
    is_singular = values < _SINGULAR
    if not is_singular.any():
        return

    def among(names: list[str], vectors: Array) -> list[str]:
        shares = np.abs(vectors[is_singular]).max(axis=0)
        return [name for name, share in zip(names, shares, strict=True) if share > 1e-4]

    unknown = [name for name in request.free if name in among(usual, right)] or request.free
    tied = among(held, left.T)
    targets = [name for name in tied if name not in usual] or tied[:6]
    others = [name for name in tied if name not in targets]
    rest = f"with {others[0]} held" if len(others) == 1 else "with the rest held"
    why = "they fix each other" if len(targets) > 1 else "it does not depend on that"
    raise InputError(
        f"{' and '.join(unknown)} cannot be found from {' and '.join(targets)}: {rest}, {why}. "
        "Free something else, or hold something else."
    )
