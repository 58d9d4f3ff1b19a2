"""Plants matched to the sheets of 50 invented ones, and how well they predict those."""

from collections.abc import Iterator

import numpy as np

import msf_pyomo as msf
from tests.synthetic_sheets import LAYOUTS, errors_elsewhere, invented_plant, matched

HEADER = (
    *("Layout", "Plants", "With no warning", "Worst miss of a temperature", "… of a flow"),
    *("Worst error 8 K colder", "… at 80 % load"),
)
_STAGES = (12, 20, 28, 40)


def _scores(seed: int, stages: int, layout: str) -> list[float]:
    truth = invented_plant(seed, stages, layout)
    match = matched(truth)
    table = match.table.droplevel("case")
    is_temperature = table.index.str.endswith("temperature")
    misses = table["difference"].abs() / np.where(is_temperature, 1, table["sheet"])
    is_quiet = not match.warnings and not msf.solve(match.plant).warnings
    worst = misses[is_temperature].max(), misses[~is_temperature].max()
    return [is_quiet, *worst, *errors_elsewhere(truth, match.plant)]


def rows() -> Iterator[tuple[str, ...]]:
    """One for each layout."""
    for k, layout in enumerate(LAYOUTS):
        seeds = range(k, 50, len(LAYOUTS))
        scores = np.array(
            [_scores(s, _STAGES[4 * i // len(seeds)], layout) for i, s in enumerate(seeds)]
        )
        kelvins, *shares = scores.max(axis=0)[1:]
        quiet = f"{scores[:, 0].sum():.0f}"
        yield (
            layout,
            str(len(seeds)),
            quiet,
            f"{kelvins:.2f} K",
            *(f"{100 * s:.2f} %" for s in shares),
        )
