"""Screening a plant's many limits by stage for the few that a search needs to impose.

Each row costs a solver time. The limits left out are checked afterwards, and imposed if broken.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping

from msf_pyomo.plant.resolved import Range
from msf_pyomo.quantities import units as u, vocabulary as q

_NEAREST = 2  # stages, for each side of each limit
_LEVEL = 0.25  # m: levels move apart from each other, so any that is this near its limit counts


class Screen:
    """Some `limits`, of which a search imposes only those of these `names`."""

    def __init__(self, limits: Mapping[str, Range], names: Iterable[str]) -> None:
        self.limits, self._names = limits, set(names)

    @property
    def imposed(self) -> dict[str, Range]:
        """The limits to give the solver."""
        return {name: sides for name, sides in self.limits.items() if name in self._names}

    def impose(self, broken: Iterable[str]) -> bool:
        """Impose these from now on, in every stage, since the others may well follow.

        Returns whether any had been left out, so that the search must be made again.
        """
        missed = {q.split_stage(name)[1] for name in broken if name not in self._names}
        self._names.update(name for name in self.limits if q.split_stage(name)[1] in missed)
        return bool(missed)

    def broken(self, values: Mapping[str, float]) -> list[str]:
        """The limits that were left out, and that a state breaks."""
        left_out = {name: sides for name, sides in self.limits.items() if name not in self._names}
        return [name for name, (low, high) in left_out.items() if not low <= values[name] <= high]


def likely_to_bind(
    limits: Mapping[str, Range], states: Iterable[Mapping[str, float]], level_margin: float = _LEVEL
) -> set[str]:
    """Name the plant-wide limits, and the stages' that are nearest in any of these states.

    The first stage's count too, since its level is the one that moves most with the load.
    """
    found, families = set(), defaultdict(list)
    for full, sides in limits.items():
        stage, name = q.split_stage(full)
        if not stage or name not in q.STAGE or (stage == 1 and q.STAGE[name].kind == u.LENGTH):
            found.add(full)
            continue
        for sign, limit in zip((1, -1), sides, strict=True):
            if math.isfinite(limit):
                families[name, sign].append((full, limit))
    for values in states:
        for (name, sign), members in families.items():
            margins = sorted((sign * (values[full] - limit), full) for full, limit in members)
            near = level_margin if q.STAGE[name].kind == u.LENGTH else -math.inf
            found |= {full for _, full in margins[:_NEAREST]}
            found |= {full for margin, full in margins if margin < near}
    return found
