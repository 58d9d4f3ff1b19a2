"""H-infinity loop shaping: from a plant and its weights to a controller that has been checked."""

from typing import Any, NamedTuple

import control
import numpy as np
from control import StateSpace

from msf_pyomo.control.arguments import read_number, read_order, read_system, read_weight
from msf_pyomo.control.coprime import factorise
from msf_pyomo.control.design import LoopShape, suffixed
from msf_pyomo.control.hankel import hankel_reduce
from msf_pyomo.control.loops import close, stability_margin, steady_gain
from msf_pyomo.control.realisation import equilibrated, gain, is_stable, split
from msf_pyomo.control.stored import Stored
from msf_pyomo.control.synthesis import synthesise
from msf_pyomo.errors import InfeasibleError, InputError, SolverError

_ACCEPTABLE_MARGIN = 0.25


class _Loop(NamedTuple):
    """The plant between its weights. The core is the controller of their product."""

    plant: StateSpace
    pre: StateSpace
    post: StateSpace
    has_reference: bool  # whether the core takes set-points too

    @property
    def shaped(self) -> StateSpace:
        return self.post * self.plant * self.pre

    @property
    def weight_states(self) -> int:
        return self.pre.nstates + self.post.nstates * (2 if self.has_reference else 1)

    def margin(self, core: StateSpace) -> float:
        return stability_margin(self.shaped, core[:, -self.post.noutputs :])

    def controller(self, core: StateSpace) -> StateSpace:
        """The core with the weights, and with the set-points scaled to leave no offset."""
        if not self.has_reference:
            return self.pre * -core * self.post
        p = self.plant.noutputs
        unscaled = self.pre * core * control.append(self.post, self.post)
        reached = steady_gain(close(self.plant, unscaled))[:, :p]
        if np.abs(np.linalg.eigvals(reached)).min() < 1e-8:
            raise InfeasibleError(
                "Cannot follow every set-point: the closed loop's steady gain is singular. "
                "Each output needs an input of its own that moves it at steady state."
            )
        return unscaled * control.append(gain(np.linalg.inv(reached)), gain(np.eye(p)))


def loop_shape(
    plant: Any,
    pre_weight: Any,
    post_weight: Any = None,
    reference: Any = None,
    order: int | None = None,
    *,
    matching: float = 1.0,
    backoff: float = 1.05,
) -> LoopShape:
    """Design a controller that makes the loop `post_weight * plant * pre_weight` robust.

    A weight or `reference` is a system, a matrix, a list of diagonal entries, or one entry for
    every channel. All use the plant's unit of time.

    Parameters
    ----------
    plant : control.StateSpace or control.TransferFunction
        In continuous time, such as the `system` of a result of `linearize`.
    pre_weight : control.LTI, matrix, list or float
        W1, ahead of the plant's inputs. Put the integrators here.
    post_weight : control.LTI, matrix, list or float, optional
        W2, on the plant's outputs; 1 by default. With a `reference` it must be stable, with an
        invertible steady gain.
    reference : control.LTI, matrix, list or float, optional
        The response wanted from set-points to outputs: stable, with a steady gain of 1. With it the
        controller takes [set-points, measurements]. Without it the controller takes the errors,
        set-point minus measurement.
    order : int, optional
        The most states that the controller may have, the weights' included.
    matching : float, optional
        λ, above 0. The larger it is, the closer the response to set-points comes to `reference`.
    backoff : float, optional
        The design's H-infinity cost as a multiple of the least possible. It must be above 1, at
        which the controller would have an infinitely fast pole.

    Returns
    -------
    LoopShape
        The controller, with its stability margin and any warnings.

    Raises
    ------
    InputError
        If a size or a value is wrong.
    InfeasibleError
        If no controller can stabilise the shaped plant or follow every set-point, or the controller
        no longer stabilises it once reduced to `order`.
    SolverError
        If rounding errors spoil the design.

    Examples
    --------
    >>> import control
    >>> s = control.tf("s")
    >>> design = msf.control.loop_shape(1 / (10 * s + 1), pre_weight=2 * (s + 0.2) / s)
    >>> round(design.margin, 2)
    0.62
    """
    matching, backoff = read_number(matching, "matching", 0), read_number(backoff, "backoff", 1)
    loop = _read_loop(plant, pre_weight, post_weight, has_reference=reference is not None)
    model = None if reference is None else _read_reference(reference, loop)
    if order is not None and read_order(order) < loop.weight_states:
        raise InputError(
            f"order = {order} is too low: it counts the weights, which are kept whole and have "
            f"{loop.weight_states} states. Raise it, or simplify the weights."
        )

    factors = factorise(loop.shaped)
    core, cost = synthesise(factors, model, matching, backoff)
    margin = full_margin = loop.margin(core)
    if margin < 0.95 / (backoff * cost):
        raise SolverError(
            f"The controller has a margin of {margin:.3g} where {1 / (backoff * cost):.3g} was "
            "due: the problem is too ill-conditioned. Raise backoff, or bring the weighted gain "
            "nearer 1 at crossover."
        )
    error_bound = 0.0
    if order is not None and order < core.nstates + loop.weight_states:
        core, error_bound, margin = _reduced(loop, core, order)

    controller = loop.controller(core)
    numerator, denominator = factors.pair()
    warnings = _margin_warnings(factors.max_margin, full_margin, margin)
    return LoopShape(
        max_margin=factors.max_margin,
        margin=margin,
        optimal_cost=cost,
        error_bound=error_bound,
        warnings=warnings + _loop_warnings(loop, core, controller),
        _controller=Stored.of(controller, **_names(loop, core)),
        _plant=Stored.of(loop.plant),
        _shaped=Stored.of(loop.shaped),
        _feedback=Stored.of(-core[:, -loop.post.noutputs :]),
        _factors=(Stored.of(numerator), Stored.of(denominator)),
    )


def _read_loop(plant: Any, pre_weight: Any, post_weight: Any, has_reference: bool) -> _Loop:
    """Check the plant and its weights, and that their sizes fit together."""
    system = read_system(plant, "plant")
    pre = read_weight(pre_weight, "pre_weight", system.ninputs)
    post = read_weight(1 if post_weight is None else post_weight, "post_weight", system.noutputs)
    _check_size("pre_weight", pre.noutputs, "inputs", system.input_labels)
    _check_size("post_weight", post.ninputs, "outputs", system.output_labels)
    for place, part in {"plant": system, "pre_weight": pre, "post_weight": post}.items():
        if not part.D.any() and not (part.B.any() and part.C.any()):
            raise InputError(f"{place} is zero, so there is no loop to shape.")
    return _Loop(system, pre, post, has_reference)


def _check_size(place: str, size: int, side: str, names: list[str]) -> None:
    if size != len(names):
        raise InputError(
            f"{place} is sized for {size} of the plant's {side}, but the plant has "
            f"{len(names)}: {', '.join(names)}."
        )


def _read_reference(reference: Any, loop: _Loop) -> StateSpace:
    """The reference model, between weighted set-points and weighted outputs."""
    p = loop.plant.noutputs
    model = equilibrated(read_weight(reference, "reference", p))
    for size in model.shape:
        _check_size("reference", size, "outputs", loop.plant.output_labels)
    if not is_stable(model.A):
        raise InputError("reference must be stable: it is the response wanted to a set-point.")
    if not np.allclose(steady_gain(model), np.eye(p), rtol=0, atol=1e-3):
        raise InputError(
            "reference must have a steady gain of 1 from each set-point to its own output and "
            f"0 to the others, not {steady_gain(model).round(4).tolist()}."
        )
    if loop.pre.ninputs < p:
        raise InputError(
            f"reference: {p} set-points need as many inputs, and there are {loop.pre.ninputs}."
        )
    if not is_stable(loop.post.A):
        raise InputError("With a reference, post_weight must be stable: integrate in pre_weight.")
    scale = steady_gain(loop.post)
    if loop.post.noutputs != p or np.linalg.matrix_rank(scale) < p:
        raise InputError("With a reference, post_weight must have an invertible steady gain.")
    return gain(scale) * model * gain(np.linalg.inv(scale))


def _reduced(loop: _Loop, core: StateSpace, order: int) -> tuple[StateSpace, float, float]:
    """The core for a controller of this order, with its error bound and margin."""
    fixed = loop.weight_states
    _, unstable = split(equilibrated(core))
    lowest = core.nstates
    for states in range(max(order - fixed, unstable.nstates), core.nstates):
        reduction = hankel_reduce(core, states)
        if margin := loop.margin(reduction.system):
            if states + fixed == order:
                return reduction.system, reduction.error_bound, margin
            lowest = states
            break
    raise InfeasibleError(
        f"Reduced to order {order}, the controller no longer stabilises the plant. The next "
        f"order that does is {lowest + fixed}, and the full order is {core.nstates + fixed}."
    )


def _names(loop: _Loop, core: StateSpace) -> dict[str, list[str]]:
    outputs = loop.plant.output_labels
    inputs = suffixed(outputs, "error")
    if loop.has_reference:
        inputs = suffixed(outputs, "setpoint") + outputs
    counts = {
        "post_weight": loop.weight_states - loop.pre.nstates,
        "core": core.nstates,
        "pre_weight": loop.pre.nstates,
    }
    states = [f"{part}[{i}]" for part, count in counts.items() for i in range(count)]
    return {"inputs": inputs, "outputs": loop.plant.input_labels, "states": states}


def _margin_warnings(largest: float, full: float, reduced: float) -> list[str]:
    found = []
    if full < _ACCEPTABLE_MARGIN:
        if largest > 1.2 * _ACCEPTABLE_MARGIN:
            remedy = "Lower matching or backoff."
        else:
            remedy = "Lower the weights' gain, or flatten the shaped plant's slope at crossover."
        found.append(
            f"The margin of {reduced:.3g} is below {_ACCEPTABLE_MARGIN}, so the loop is not "
            f"robust. {remedy}"
        )
    if reduced < 0.8 * full or reduced < _ACCEPTABLE_MARGIN <= full:
        found.append(
            f"The reduction lowers the margin from {full:.3g} to {reduced:.3g}. Raise order."
        )
    return found


def _loop_warnings(loop: _Loop, core: StateSpace, controller: StateSpace) -> list[str]:
    found = []
    if (np.linalg.eigvals(core.A).real > 0).any():
        found.append(
            "The controller is itself unstable: it runs away if an actuator saturates or the "
            "loop is opened."
        )
    sensitivity = steady_gain(close(loop.plant, controller))[:, loop.plant.noutputs :]
    offset = np.abs(np.linalg.eigvals(sensitivity)).max()
    if offset > 1e-4:
        what = "disturbance" if loop.has_reference else "disturbance or change of set-point"
        found.append(
            f"Up to {100 * offset:.3g} % of a steady {what} remains as an offset. Give "
            "pre_weight an integrator for each output."
        )
    return found
