"""Every set of IPOPT's options. A study picks one by its kind of program and of start."""

from collections.abc import Mapping
from typing import Any

Options = Mapping[str, Any]


def _start(barrier: float, push: float, multipliers: float = 1.0) -> dict[str, Any]:
    """The first barrier, how far the start is pushed off its bounds, and their first multipliers.

    The nearer a start is to the answer, the smaller all three can be.
    """
    return {
        "mu_init": barrier,
        "bound_push": push,
        "bound_frac": push,
        "bound_mult_init_val": multipliers,
    }


# Under every other set: no output, no stray options file, and no endless run.
QUIET: dict[str, Any] = {
    "print_level": 0,
    "sb": "yes",
    "option_file_name": "",
    "max_wall_time": 600.0,
}

# Under each of our own programs. They come scaled, so IPOPT's and MUMPS's scaling only costs time,
# and a bound that gave way would be a limit broken.
SCALED = {
    "tol": 1e-9,
    "constr_viol_tol": 1e-10,
    "acceptable_iter": 0,
    "bound_relax_factor": 0.0,
    "nlp_scaling_method": "none",
    "check_derivatives_for_naninf": "yes",
    "max_iter": 200,
    "mumps_permuting_scaling": 0,
    "mumps_scaling": 0,
    "mumps_pivot_order": 0,
    "mumps_mem_percent": 100,
    "min_refinement_steps": 0,
}

# Under a user's Pyomo model: IPOPT's own defaults, but strict enough for the check of optimality.
PYOMO = {
    "acceptable_constr_viol_tol": 1e-6,
    "honor_original_bounds": "yes",
    "check_derivatives_for_naninf": "yes",
}

# Over a user's options, for the elastic form of a program, which is scaled as the check measures.
ELASTIC = {"nlp_scaling_method": "none", "bound_relax_factor": 0.0, "obj_scaling_factor": 1.0}

# A square program from a good guess. There is nothing to optimise, so the barrier should hardly
# move the start, and nobody reads the multipliers. If it takes long, continuation does better.
SQUARE = _start(1e-6, 1e-8) | {"max_iter": 30, "constr_mult_init_max": 0.0}

# The same, for a horizon that Newton has marched already: twice as fast without pivoting. A poor
# step costs only an iteration, since the residuals decide what is solved.
UNPIVOTED = SQUARE | {"mumps_pivtol": 0.0, "max_iter": 12}
PIVOTED = SQUARE | {"max_iter": 100}  # if that fails: a horizon has no continuation to turn to

# One optimum from a steady state: the barrier can begin small and fall fast, and the check of
# optimality catches any harm from the unchecked steps.
QUICK = _start(1e-3, 1e-4, 0.1) | {
    "max_iter": 40,
    "mu_linear_decrease_factor": 0.05,
    "mu_superlinear_decrease_power": 1.9,
    "barrier_tol_factor": 1e3,
    "constr_mult_init_max": 0.0,
    "fast_step_computation": "yes",
}

# From an optimum close by, over any other set. The start is all but on the limits that will bind,
# and a weak barrier keeps the search near that optimum.
WARM = _start(1e-5, 1e-5, 1e-2)

# From a start that may be far off, or where a quicker set has failed.
PATIENT = {"max_iter": 500, "mu_init": 1e-3}

# A steady state with soft constraints, from a start that is feasible. Their prices are large, so
# the barrier starts large too.
ELASTIC_STEP = QUICK | {"max_iter": 200, "tol": 1e-8, "mu_init": 1e-1}

# Many steady states joined by demands, as in a dispatch. A week's may take far longer than usual.
JOINED = QUICK | {"max_iter": 300, "max_wall_time": 3600.0}

# A path in time. Its mesh is far coarser than the usual tolerance, but its equations must hold.
TRAJECTORY = {"tol": 1e-6, "constr_viol_tol": 1e-9, "max_iter": 300, "mu_init": 1e-2}

# A fit that starts from a steady state for each reading. Ordering 6 copes with the dense columns of
# the parameters, which all the readings share. Where the model is far from linear in the readings,
# it needs one of the stronger barriers.
LEAST_SQUARES = _start(1e-6, 1e-4, 1e-3) | {"tol": 1e-7, "max_iter": 100, "mumps_pivot_order": 6}
STRONGER_BARRIERS: tuple[Options, ...] = ({"mu_strategy": "adaptive"}, {"mu_init": 1e-3})
