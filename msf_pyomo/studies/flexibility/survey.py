"""What a flexibility study has found: all that its result and its plots show."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from msf_pyomo.reporting.report import Report
from msf_pyomo.studies.flexibility.bands import Band, Scale, Wording


@dataclass(frozen=True, repr=False, eq=False)
class Survey(Report):
    """The fields of `Flexibility`, which describes them, kept apart for the plots to import."""

    indices: pd.Series
    intervals: Mapping[str, tuple[float, float]]
    critical_point: Mapping[str, float] | None
    limiting: str | None
    reason: str
    disturbances: Mapping[str, Band]
    outputs: Mapping[str, Band]
    samples: pd.DataFrame
    failed: int
    warnings: list[str]
    _title: str
    _distributions: Mapping[str, str]
    _seed: int
    _wording: Wording
    _scales: Mapping[str, Scale]
    _clearance: Callable[[np.ndarray], np.ndarray]

    def _heading(self) -> str:
        return f"Flexibility of {self._title}"
