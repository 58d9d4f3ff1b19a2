"""The tornado plot."""

import pandas as pd

from msf_pyomo.files import PathLike
from msf_pyomo.reporting.figures import BLUE, ORANGE, Figure, finish, panels

_BARS = 10


def draw_tornado(
    effects: pd.Series, centre: float, title: str, label: str, path: PathLike | None
) -> Figure:
    """A bar for each of the largest effects, to either side of the value, in display units."""
    shares = effects**2 / ((effects**2).sum() or 1.0)
    largest = shares.nlargest(_BARS).index[::-1]
    drawing, (panel,) = panels(1, title, height=1.3 + 0.3 * len(largest))
    names = [f"{key.replace('.', ' ').replace('_', ' ')} ({shares[key]:.0%})" for key in largest]
    for sign, colour, way in ((1, BLUE, "higher"), (-1, ORANGE, "lower")):
        words = f"figure {way} by its deviation"
        panel.barh(names, sign * effects[largest], 0.6, centre, color=colour, label=words)
    panel.axvline(centre, color="black", lw=0.8)
    panel.use_sticky_edges = False
    panel.grid(False, axis="y")
    panel.set(xlabel=label, ylabel="Figure, and its share of the variance")
    drawing.legend(loc="outside lower center", ncols=2, frameon=False)
    return finish(drawing, path)
