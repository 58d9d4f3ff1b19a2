"""The advice for a sweep over load whose recycle stayed put."""

from collections.abc import Iterator

import pandas as pd

from msf_pyomo.plant import resolved
from msf_pyomo.plant.sized_at import has_fixed_gates
from msf_pyomo.quantities import vocabulary as q
from msf_pyomo.studies.sweep import columns as cols
from msf_pyomo.studies.sweep.points import Job

_LEVEL = "stages.1.brine_level"


def load_following(job: Job, table: pd.DataFrame) -> Iterator[str]:
    """A warning, if the levels leave their limits as the heat changes and the recycle does not.

    Fixed gates pass a flow that follows the stages' pressures, and so the load.
    """
    swept = {name.removeprefix("operation."): name for name in cols.swept_names(table)}
    loads = [swept.pop(name) for name in q.HEAT if name in swept]
    if job.goal or not loads or not resolved.has_recycle(job.plant):
        return
    if table[loads[0]].nunique() < 2 or not {*swept, *job.free}.isdisjoint(q.RECYCLE):
        return
    is_out = cols.limits_broken(table).str.contains("|".join(q.HAZARDS))
    # Whatever else the call changes may be the cause, unless the levels are right at some load.
    others = [table[name] for name in swept.values()] or [table["status"].notna()]
    is_in = (table["status"] == "ok") & ~is_out
    if not {*swept, *job.held} <= set(q.SEA):
        is_out &= is_in.groupby(others).transform("any").eq(True)
    count = is_out.sum()
    if not count:
        return
    calls = ['objective="performance_ratio" (--objective performance_ratio)']
    if has_fixed_gates({**job.plant, **job.held}):
        level = f"{resolved.stages(job.plant)[0].get('brine_level', 0.5):g}"
        calls.append(
            f'free=["recycle_flow"], **{{"{_LEVEL}": {level}}} '
            f"(--free recycle_flow --set {_LEVEL}={level}), which holds the first level"
        )
    held = [name for name in q.RECYCLE if name in job.held]
    yield (
        f"At {count} of the {len(table)} points the levels leave their limits, because the recycle "
        "stayed put while the load changed. To let it follow the load, "
        f"{f'leave out {held[0]} and ' if held else ''}add {'; or '.join(calls)}."
    )
