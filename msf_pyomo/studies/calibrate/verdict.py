"""What a longer record says of the sensors, for the fit of one of its periods."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from msf_pyomo.studies.calibrate.statistics import Screening, weight_left


@dataclass(frozen=True)
class Verdict:
    """The suspects, by name, with each one's fault in stated errors.

    Those in the groups `aside` are set aside, and those `retained` cannot be. The period itself may
    find another only if that is off by `least` stated errors.
    """

    least: float = 0.0
    aside: Sequence[Mapping[str, float]] = ()
    retained: Mapping[str, float] = field(default_factory=dict)

    @property
    def suspects(self) -> set[str]:
        """All their names."""
        return {name for group in (*self.aside, self.retained) for name in group}

    def screening(self, names: list[str], count: int) -> Screening:
        """For `count` rows of these sensors."""
        factors, groups = np.ones(len(names)), []
        for group in self.aside:
            sizes = {names.index(name): size for name, size in group.items() if name in names}
            if sizes:
                factors[list(sizes)] = weight_left(count, np.array(list(sizes.values())))
                groups.append(list(sizes))
        retained = {names.index(n): size for n, size in self.retained.items() if n in names}
        return Screening(np.ones(count, bool), factors, groups, retained)


NO_VERDICT = Verdict()
