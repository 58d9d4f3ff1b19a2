"""A system kept as plain data, since python-control's own cannot be pickled."""

from typing import Any, NamedTuple

import control
import numpy as np
from control import StateSpace


class Stored(NamedTuple):
    """The four matrices, and the names of the signals."""

    matrices: tuple[np.ndarray, ...]
    names: dict[str, Any]

    @classmethod
    def of(cls, system: StateSpace, **names: Any) -> "Stored":
        """Keep a system, under its own signal names unless others are given."""
        labels = {"inputs": system.input_labels, "outputs": system.output_labels}
        return cls((system.A, system.B, system.C, system.D), labels | names)

    def load(self) -> StateSpace:
        """A copy that the caller may change."""
        return control.ss(*(matrix.copy() for matrix in self.matrices), 0, **self.names)
