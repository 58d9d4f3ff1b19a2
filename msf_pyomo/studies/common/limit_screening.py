"""Screening a plant's many limits by stage for the few that a search needs to impose.

Each row costs IPOPT time. Whoever leaves a limit out must check it afterwards.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping

from msf_pyomo.plant.resolved import Range
from msf_pyomo.quantities import units as u, vocabulary as q

_NEAREST = 2  # stages, for each side of each limit
_LEVEL = 0.25  # m: levels move apart from each other, so any that is this near its limit counts


def likely_to_bind(limits: Mapping[str, Range], states: Iterable[Mapping[str, float]]) -> set[str]:
    """Name the plant-wide limits, and the stages' that are nearest in any of these states."""
    found, families = set(), defaultdict(list)
    for full, sides in limits.items():
        stage, name = q.split_stage(full)
        if not stage or name not in q.STAGE:
            found.add(full)
            continue
        for sign, limit in zip((1, -1), sides, strict=True):
            if math.isfinite(limit):
                families[name, sign].append((full, limit))
    for values in states:
        for (name, sign), members in families.items():
            margins = sorted((sign * (values[full] - limit), full) for full, limit in members)
            near = _LEVEL if q.STAGE[name].kind == u.LENGTH else -math.inf
            found |= {full for _, full in margins[:_NEAREST]}
            found |= {full for margin, full in margins if margin < near}
    return found
