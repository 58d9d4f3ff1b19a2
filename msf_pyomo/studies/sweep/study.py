"""Many steady states, each solved or optimised."""

import hashlib
import json
import os
from collections.abc import Generator, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import Executor
from contextlib import closing
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from msf_pyomo.errors import InputError, Unsaved
from msf_pyomo.files import PathLike, refuse_overwriting
from msf_pyomo.plant.features import available
from msf_pyomo.plant.plant import Plant
from msf_pyomo.plant.schema.costs import CAPITAL_KEYS
from msf_pyomo.plant.specification import as_names, expand, setting_field
from msf_pyomo.quantities import vocabulary as q
from msf_pyomo.quantities.volumes import Volumes
from msf_pyomo.reporting.provenance import call_of, note_call
from msf_pyomo.solver import shortcuts
from msf_pyomo.studies.common.parallel import check_workers, run_tasks
from msf_pyomo.studies.common.present import Present
from msf_pyomo.studies.common.progress import progress_bar
from msf_pyomo.studies.optimize.goal import read_goal
from msf_pyomo.studies.optimize.request import Request
from msf_pyomo.studies.steady.request import SteadyRequest
from msf_pyomo.studies.sweep.cases import in_groups, read_cases, solving_order
from msf_pyomo.studies.sweep.columns import DEVIATION
from msf_pyomo.studies.sweep.load import load_following
from msf_pyomo.studies.sweep.points import STABLE, Batch, Job, rows_of, solve_batch
from msf_pyomo.studies.sweep.result import SweepReport
from msf_pyomo.studies.sweep.resume import SweepFile, columns_in
from msf_pyomo.studies.sweep.table import Row, SweepTable, describe

# Points in a batch: enough to pay for its cold start, and a fraction of a second's work.
_SOLVE_BATCH, _OPTIMISE_BATCH = 50, 10
_UNCERTAIN = (
    *("performance_ratio", "distillate_flow", "steam_flow", "top_brine_temperature"),
    "operating_cost",
)
_PROBES = 1000  # cases that must all be refused before the sweep itself is
# A plant's description has been reworded. The digest takes the old words, as stored files did.
_AS_DIGESTED = "(Rosso-plant study)", "(interior-point paper)"
_DIGEST_MARK = "0.1.0"  # never to change: the files that sweeps have written must still resume


def sweep(
    plant: Plant,
    /,
    over: Mapping[str, Any] | Sequence[Mapping[str, Any]] | pd.DataFrame | PathLike,
    objective: str | None = None,
    *,
    minimize: str | None = None,
    maximize: str | None = None,
    limits: Mapping[str, tuple[Any, Any]] | None = None,
    free: Iterable[str] = (),
    columns: Iterable[str] = (),
    stability: bool = False,
    uncertainty: bool = False,
    out: PathLike | None = None,
    workers: int = 1,
    executor: Executor | None = None,
    **held: Any,
) -> pd.DataFrame:
    """Solve the plant at many points or, with an objective, optimise it at each.

    Parameters
    ----------
    plant : Plant
        From `load`.
    over : dict, list of dict, DataFrame or path
        A grid, such as `{"steam_flow": [32, 36], "recovery.fouling": [0.1, 0.2]}`, or a table of
        cases, which may be a CSV or XLSX file. Values are written as those of `held`.
    objective, minimize, maximize : str, optional
        As for `optimize`. With none of them, each point is solved.
    limits : dict, optional
        As for `optimize`. With no objective, a limit that is broken only warns.
    free : list of str, optional
        As for `optimize` or, with no objective, for `solve`.
    columns : list of str, optional
        Stage quantities to report: `stages.1.brine_level`, or `brine_level` for every stage.
    stability : bool, default False
        Add the column `stable`, under the loops that would hold what the point holds.
    uncertainty : bool, default False
        Add a column such as `steam_flow.deviation` for each main result and each of `columns`, as
        `uncertainty` gives it by the slopes. A line plot then shows their 95 % bands.
    out : str or Path, optional
        A CSV, XLSX or HTML file. Rows are stored as they finish, and the same call resumes after
        an interruption.
    workers : int, default 1
        The number of processes that share the work. They change no digit of the results.
    executor : concurrent.futures.Executor or Dask client, optional
        Shares the work in place of `workers`.
    **held : float or str
        Quantities to hold and plant-file keys to change, at every point. A value is text with a
        unit, a share of the present, as `"90%"`, or a number in kg/s, °C, g/kg, m, kPa or kW.

    Returns
    -------
    pandas.DataFrame
        A row for each point, in the order asked: the swept values, `status` (`ok`, `infeasible` or
        `failed`), `reason`, the summary, the quantities in `columns`, `warnings`, for an optimum
        `active_limits`, and last `operable`: whether the point keeps every limit. The heater's
        velocity, forgone power, and capital and water costs stand just before that. A point that is
        not `ok` has no results.

    Raises
    ------
    InputError
        If the call is wrong for every point, or `out` holds anything but this sweep.
    SolverError
        If the executor breaks, or workers keep dying.

    Examples
    --------
    >>> table = msf.sweep(msf.load("bay20"), {"top_brine_temperature": [106, 108, 110]})
    >>> list(table["status"])
    ['ok', 'ok', 'ok']
    >>> table["distillate_flow"].is_monotonic_increasing
    True
    """
    check_workers(workers, executor)
    if isinstance(over, str | os.PathLike) and isinstance(out, str | os.PathLike):
        refuse_overwriting(out, over)
    shortcuts.allowed()  # a mistyped switch is a mistake in the call, and not in each point
    present = Present(plant, held)
    cases = read_cases(plant, over, present)
    is_optimised = (objective, minimize, maximize) != (None,) * 3
    goal = read_goal(objective, minimize, maximize, None) if is_optimised else None
    numbers = _read_held(plant, present.numbers(held), cases)
    job = Job(plant, goal, present.pairs(limits), as_names(free, "free"), numbers)
    example = _sample_request(job, cases)
    wanted = [*as_names(columns, "columns"), *([goal.name] if goal else [])]
    stored = columns_in(out)
    reported = _reported(example.plant, wanted, cases, stored)
    if uncertainty:
        chosen = (n for n in reported if n in (*_UNCERTAIN, *wanted) or q.split_stage(n)[0])
        reported += [name + DEVIATION for name in list(chosen)]
    job = replace(job, reported=[*reported, STABLE] if stability else reported)
    table = SweepTable(cases, job.reported, is_optimised, stored)
    with (
        SweepFile(out, table, _identity(job, cases)) as file,
        closing(_rows(_batches(job, cases, table.done), workers, executor)) as rows,
        progress_bar(int((~table.done).sum()), "Sweep", "points") as bar,
    ):
        for place, row in rows:
            if not table.done[place]:
                table.put(place, row)
                file.append(place)
                bar.update()
        frame = table.frame().astype({STABLE: "boolean"} if stability else {})
        frame = describe(frame, example.plant, goal and goal.name, example.limits)
        if job.free:
            frame.attrs["free"] = list(job.free)
        if warnings := [*cases.attrs.get("warnings", []), *load_following(job, frame)]:
            frame.attrs["warnings"] = warnings
        report = SweepReport.of(frame, None, example.plant)
        named = {"minimize": minimize, "maximize": maximize, "limits": limits, "free": job.free}
        asked = {name: value for name, value in ({"objective": objective} | named).items() if value}
        note_call(report, call_of("sweep", (plant, over), asked | held))
        try:
            file.finish(report)
        except InputError as error:
            raise Unsaved(error, report) from None
    return frame


def _read_held(plant: Plant, held: Mapping[str, Any], cases: pd.DataFrame) -> dict[str, Any]:
    for name in held:
        if name in cases:
            raise InputError(f"{name} is both swept and held. Keep one.")
    read = Volumes(plant).read
    return {
        name: None if value is None else read(setting_field(name, plant), value, name)
        for name, value in held.items()
    }


def _sample_request(job: Job, cases: pd.DataFrame) -> SteadyRequest | Request:
    """The problem of some case that can be asked for, one with the most stages if they are swept.

    A case that is refused is one bad row, but when all are, the mistake is in the call.
    """
    places = np.random.default_rng(0).permutation(len(cases))
    places = np.append(0, places[places != 0])
    stages = cases.filter(regex=r"^\w+\.stages$").sum(axis=1).to_numpy(float)
    places = places[np.argsort(-stages[places], kind="stable")]
    # Counts of stages may all be refused at the top of their range, so keep some of every kind.
    places = np.append(places[: _PROBES // 2], places[_PROBES // 2 :][::-1][: _PROBES // 2])
    errors = []
    for case in next(in_groups(cases, [places])).values():
        try:
            return job.request(case)
        except InputError as error:
            errors.append(error)
    raise errors[0]


def _reported(
    plant: Plant, columns: list[str], cases: pd.DataFrame, stored: list[Any]
) -> list[str]:
    """Name the summary and the stage quantities asked for, less those that are swept.

    A file with the headings `stored` keeps its columns, although the summary may have grown since.
    """
    single = {name for name, full in available(plant).items() if full == [name]}
    names = [name for name in q.summary_names(single, plant) if name in stored or not stored]
    for name in columns:
        expand(plant, name, "columns")
        names += [name] if q.split_stage(name)[0] else available(plant)[name]
    return [name for name in dict.fromkeys(names) if name not in cases]


def _identity(job: Job, cases: pd.DataFrame) -> str:
    """A digest of everything that the rows depend on."""
    goal = job.goal.name if job.goal and job.goal.is_named else job.goal
    limits = {name: list(pair) for name, pair in (job.limits or {}).items()}
    asked: list[Any] = [goal, limits, sorted(job.free), job.held, job.reported, list(cases.columns)]
    if extension := job.plant._extension:
        asked += [extension.digest, *extension.settings.items()]
    # Shipped plants have gained these keys. A file that does not need them must still resume.
    is_priced = not {"capital_cost", "water_cost"}.isdisjoint((*job.reported, *limits, *job.held))
    plant = {key: value for key, value in job.plant.items() if is_priced or key not in CAPITAL_KEYS}
    if "description" in plant:
        plant["description"] = str(plant["description"]).replace(*_AS_DIGESTED)
    text = json.dumps([_DIGEST_MARK, plant, asked], sort_keys=True, default=str)
    digest = hashlib.sha256(text.encode())
    for name in cases.columns:
        is_number = cases[name].dtype.kind in "if"
        values = cases[name].to_numpy("<f8") if is_number else cases[name].tolist()
        digest.update(values.tobytes() if is_number else repr(values).encode())
    return f"s{digest.hexdigest()[:15]}"  # the letter stops a spreadsheet taking it for a number


def _batches(job: Job, cases: pd.DataFrame, done: np.ndarray) -> Iterator[Batch]:
    """Batches depend on the points alone, not on the workers or on where a run was cut short."""
    order = solving_order(job.plant, cases)
    size = _SOLVE_BATCH if job.goal is None else _OPTIMISE_BATCH
    groups = (order[start : start + size] for start in range(0, len(order), size))
    for group in in_groups(cases, (places for places in groups if not done[places].all())):
        yield Batch(job, group)


def _rows(
    batches: Iterator[Batch], workers: int, executor: Executor | None
) -> Generator[tuple[int, Row], None, None]:
    """Yield each point's place and row: one by one in this process, or by batch from workers."""
    if workers == 1 and executor is None:
        for batch in batches:
            yield from rows_of(batch)
        return
    with closing(run_tasks(solve_batch, batches, workers, executor)) as finished:
        for _, rows in finished:
            yield from rows
