"""The flexibility study, from its arguments to its result."""

import math
import pickle
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import ProcessPoolExecutor
from contextlib import closing
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from msf_pyomo.errors import InputError, SolverError
from msf_pyomo.plant.plant import Plant
from msf_pyomo.plant.schema.field import count
from msf_pyomo.quantities import vocabulary as q
from msf_pyomo.reporting.findings import doubts
from msf_pyomo.reporting.provenance import recorded
from msf_pyomo.solver.functions import Array
from msf_pyomo.studies.common.parallel import check_workers, run_tasks
from msf_pyomo.studies.common.progress import progress_bar
from msf_pyomo.studies.flexibility import sampling
from msf_pyomo.studies.flexibility.bands import Band, Scale
from msf_pyomo.studies.flexibility.models import SUPPLY_MARGIN, PlantModel
from msf_pyomo.studies.flexibility.region import Region
from msf_pyomo.studies.flexibility.request import Request, read_request
from msf_pyomo.studies.flexibility.result import Flexibility
from msf_pyomo.studies.flexibility.square import Square, half_side

MAX_SAMPLES = 1_000_000
_BATCH = 250  # samples in one task, however many workers there are
_ALWAYS_KEPT = {*q.SUMMARY, SUPPLY_MARGIN}
_RESERVED_COLUMNS = ("index", "status", "reason")
_Batches = dict[int, tuple[Array, np.ndarray, list[str]]]  # values, statuses and reasons


@recorded
def flexibility(
    model: Plant | Callable[..., Any],
    /,
    disturbances: Mapping[str, tuple[Any, Any]] | None = None,
    outputs: Mapping[str, tuple[Any, Any]] | None = None,
    *,
    limits: Mapping[str, tuple[Any, Any]] | None = None,
    distribution: Any = "triangular",
    samples: int = 10_000,
    seed: int = 0,
    workers: int = 1,
    executor: Any = None,
    **held: Any,
) -> Flexibility:
    """Find how much of the disturbances' bands a model stays operable in.

    A point is operable where it has a steady state, each output is inside its band, and the plant
    file's limits and `limits` are met. The indices are those of Tarifa et al. (2009).

    Parameters
    ----------
    model : Plant or callable
        A plant, or a function that takes the disturbances by name and returns the outputs by name.
        A function raises InfeasibleError where it has no steady state.
    disturbances : dict of str to (nominal, half_band), optional
        From 1 to 10 bands. A plant's default to its file's, and a nominal of None is the plant's
        present value. A plant's values are as in `solve`: text with a unit, or numbers in kg/s, °C,
        g/kg, m, kPa or kW. A function's are plain numbers.
    outputs : dict of str to (nominal, half_band), optional
        The bands to stay in, with values like those of `disturbances`. A plant's default to its
        file's. A nominal of None is the model's value at the nominal point.
    limits : dict of str to (low, high), optional
        Further limits, as in `optimize`. For a function, None is no limit.
    distribution : str, scipy.stats distribution or dict, default "triangular"
        That of (value - nominal) / half_band: "triangular", "uniform", one from scipy.stats, or a
        dict of these by disturbance.
    samples : int, default 10,000
        The number of points for each of Ir and Pr, up to 1,000,000.
    seed : int, default 0
        Fixes the samples.
    workers : int, default 1
        The number of processes that solve the samples. The result does not depend on it.
    executor : concurrent.futures.Executor or Dask client, optional
        Solves the samples in place of `workers`, as in `sweep`.
    **held : float or str
        Held as in `solve`, or passed on to a function.

    Returns
    -------
    Flexibility
        The indices, and the critical point at which operability is first lost.

    Raises
    ------
    InputError
        If a name or a value is wrong, or a band has no width or leaves its physical range.
    InfeasibleError
        If the nominal point is not operable.
    SolverError
        If the nominal point, or every sample, could not be solved.

    Examples
    --------
    The mixing tank of Tarifa et al., in m³/s and °C. A plant from `load` takes the same place.

    >>> from msf_pyomo.examples import mixing_tank
    >>> study = msf.flexibility(
    ...     mixing_tank,
    ...     disturbances={"hot_flow": (0.02, 0.01), "hot_temperature": (80, 40)},
    ...     outputs={"cold_valve": (0.5, 0.5), "outlet_valve": (0.5, 0.5)},
    ...     samples=100,
    ... )
    >>> print(study.indices["Iv"].round(2))
    0.43
    """
    samples = count("", 1, MAX_SAMPLES).read(samples, "samples")
    seed = count("", 0, 2**64).read(seed, "seed")
    call = _Call(model, disturbances, outputs, limits, held, distribution, samples, seed)
    return call.prepare({}, workers, executor)()


@dataclass(frozen=True)
class _Call:
    """A study's arguments, which its result keeps in order to answer `what_if`."""

    model: Any
    disturbances: Any
    outputs: Any
    limits: Any
    held: Mapping[str, Any]
    distribution: Any
    samples: int
    seed: int

    def prepare(
        self, changes: Mapping[str, Any], workers: int, executor: Any
    ) -> Callable[[], Flexibility]:
        """Check the study with these changes, and return what runs it."""
        check_workers(workers, executor)
        held, disturbances = {**self.held, **changes}, self.disturbances
        for name in changes:
            if str(name).startswith("flexibility."):
                raise InputError(f"what_if keeps the bands. To change {name}, make a new study.")
            if name in (disturbances or {}):  # the change moves the middle of its band
                _, half_band = disturbances[name]
                disturbances = {**disturbances, name: (held.pop(name), half_band)}
        request = read_request(self.model, disturbances, self.outputs, self.limits, held)
        for name in _RESERVED_COLUMNS:
            if name in request.disturbances | request.outputs | request.limits:
                raise InputError(f"{name} is a column of the samples' table. Use another name.")
        laws = sampling.read_distributions(self.distribution, list(request.disturbances))
        if workers > 1 or isinstance(executor, ProcessPoolExecutor):
            _check_portable((self.model, held), workers > 1)
        call = replace(self, disturbances=disturbances, held=held)
        return lambda: _study(call, request, laws, workers, executor)


def _check_portable(model: Any, is_fresh: bool) -> None:
    """Refuse a model that cannot be sent to a worker process.

    A fresh worker does not run the user's script, so it cannot import from it either.
    """
    try:
        is_portable = not (b"\x08__main__" in pickle.dumps(model) and is_fresh)
    except (pickle.PicklingError, AttributeError, TypeError):
        is_portable = False
    if not is_portable:
        raise InputError(
            "Worker processes cannot import this model. Define its function at the top level of "
            "a module other than the running script, or use one worker, threads or a Dask client."
        )


def _study(
    call: _Call, request: Request, laws: list[sampling.Distribution], workers: int, executor: Any
) -> Flexibility:
    """Find the largest square, then sample, and shrink the square past any inoperable sample."""
    region, outputs = request.solve()
    with progress_bar(math.inf, "Largest square", "points") as bar:
        square = Square(region, bar.update)
        square.search()
    even, weighted = sampling.draw(laws, call.samples, call.seed)
    is_shared = np.allclose(even, weighted, rtol=0, atol=1e-12)
    points = even if is_shared else np.vstack([even, weighted])
    kept = _kept_outputs(request, region, square)
    table = _sample(region, points, kept, workers, executor, square.radius)
    status = table["status"].to_numpy()
    if (status == "failed").all():
        raise SolverError(f"No sample could be solved. The first: {table['reason'].iloc[0]}")
    overlooked = points[(status == "infeasible") & (half_side(points) < square.radius)]
    if len(overlooked):
        square.search(overlooked)
    square.unsolved.extend(points[status == "failed"])

    volume, volume_interval = sampling.operable_share(status[: call.samples])
    probability, probability_interval = sampling.operable_share(status[-call.samples :])
    indices = {
        "Iv": square.radius,
        "Ic": square.radius ** len(laws),
        "Ir": volume,
        "Pc": math.prod(law.within(square.radius) for law in laws),
        "Pr": probability,
    }
    if is_shared:
        table = pd.concat([table, table], ignore_index=True)
    table.insert(0, "index", np.repeat(["Ir", "Pr"], call.samples))
    critical = None
    if square.critical is not None:
        critical = dict(zip(region.names, region.unscaled(square.critical).tolist(), strict=True))
    return Flexibility(
        indices=pd.Series(indices, name=request.title),
        intervals={"Ir": volume_interval, "Pr": probability_interval},
        critical_point=critical,
        limiting=square.edge.name if square.edge else None,
        reason=square.reason,
        disturbances=request.disturbances,
        outputs=outputs,
        samples=table,
        failed=int((table["status"] == "failed").sum()),
        warnings=list(_warnings(request, region, square, laws, table)),
        _title=request.title,
        _distributions={name: law.name for name, law in zip(region.names, laws, strict=True)},
        _seed=call.seed,
        _wording=request.wording,
        _scales=_scales(region, outputs, kept),
        _clearance=region.clearance,
        _prepare=replace(call, outputs=outputs).prepare,
    )


def _kept_outputs(request: Request, region: Region, square: Square) -> list[str]:
    """The outputs that get a column in the samples' table."""
    kept = [*request.outputs, *(name for name in region.model.names if name in _ALWAYS_KEPT)]
    kept += [name for name in request.limits if not q.split_stage(name)[0]]
    kept += [square.edge.name] if square.edge else []
    return [name for name in dict.fromkeys(kept) if name not in request.disturbances]


def _solve_batch(task: tuple[Region, Array, list[int]]) -> tuple[Array, np.ndarray, list[str]]:
    region, points, columns = task
    verdicts = region.judge(points)
    return verdicts.values[:, columns], verdicts.status, verdicts.reasons


def _sample(
    region: Region, points: Array, kept: list[str], workers: int, executor: Any, radius: float
) -> pd.DataFrame:
    """Solve the points in batches. An interrupt carries the finished ones, and `radius` as Iv."""
    columns = [region.model.names.index(name) for name in kept]
    tasks = ((region, points[i : i + _BATCH], columns) for i in range(0, len(points), _BATCH))
    done: _Batches = {}
    try:
        with (
            progress_bar(len(points), "Samples", "points") as bar,
            closing(run_tasks(_solve_batch, tasks, workers, executor)) as results,
        ):
            for i, (values, status, reasons) in results:
                done[i] = values, status, reasons
                bar.update(len(status))
    except KeyboardInterrupt as interruption:
        finished = _table(region, points, kept, done)
        finished.attrs["Iv"] = radius
        interruption.samples = finished  # type: ignore[attr-defined]
        raise
    return _table(region, points, kept, done)


def _table(region: Region, points: Array, kept: list[str], done: _Batches) -> pd.DataFrame:
    if not done:
        return pd.DataFrame(columns=[*region.names, *kept, "status", "reason"])
    order = sorted(done)
    values, status, reasons = zip(*(done[i] for i in order), strict=True)
    solved = np.vstack([points[i * _BATCH : (i + 1) * _BATCH] for i in order])
    numbers = np.hstack([region.unscaled(solved), np.vstack(values)])
    return pd.DataFrame(numbers, columns=[*region.names, *kept]).assign(
        status=np.concatenate(status), reason=[reason for batch in reasons for reason in batch]
    )


def _scales(region: Region, outputs: Mapping[str, Band], kept: list[str]) -> dict[str, Scale]:
    """The scale on which the plots draw each kept output that has a band or a limit."""
    limits = {(edge.name, edge.side): edge.boundary for edge in region.edges}
    scales = {}
    for name in kept:
        low, high = limits.get((name, "min"), -math.inf), limits.get((name, "max"), math.inf)
        quantity = q.quantity(name) if name in q.SUMMARY else None
        if quantity and name not in outputs:  # the end of its physical range is no limit to draw
            low = low if low > quantity.low else -math.inf
            high = high if high < quantity.high else math.inf
        if math.isfinite(low) or math.isfinite(high):
            nominal = region.nominal[region.model.names.index(name)]
            scales[name] = Scale(low, (low + high) / 2 if name in outputs else nominal, high)
    return scales


def _warnings(
    request: Request,
    region: Region,
    square: Square,
    laws: list[sampling.Distribution],
    table: pd.DataFrame,
) -> Iterator[str]:
    failed = table[table["status"] == "failed"]
    if len(failed):
        where = request.wording.point(failed[region.names].iloc[0])
        yield (
            f"{len(failed)} of {len(table)} samples failed. They count as neither operable nor "
            "inoperable in Ir and Pr, and widen their intervals. The first, at "
            f"{where}: {failed['reason'].iloc[0]}"
        )
    nearest = min((np.abs(point).max() for point in square.unsolved), default=math.inf)
    if nearest < square.radius:
        yield (
            "Some points inside the largest square could not be solved. If they are not operable, "
            f"Iv is {nearest:.4f} or less."
        )
    for name, law in zip(region.names, laws, strict=True):
        if law.is_narrow():
            yield (
                f"The distribution of {name} covers very little of its band. It must be that of "
                "(value - nominal) / half_band."
            )
    if isinstance(model := region.model, PlantModel):
        rows = {"nominal": region.nominal}
        if square.critical is not None:
            rows["critical"] = region.judge(square.critical[None]).values[0]
        for which, row in rows.items():
            if np.isfinite(row).all():
                named = dict(zip(model.names, row.tolist(), strict=True))
                for text in doubts(model.plant, named, request.limits):
                    yield f"At the {which} point: {text}"
