"""The manual's pictures and its load table. `python -m docs.figures` makes them again."""

import msf_pyomo as msf
from docs.pages import FOLDER, fill, table

_SEASONS = {35: "Summer", 18: "Winter"}
_COLUMNS = {
    "distillate_flow": ("Distillate, t/h", 3.6, ".0f"),
    "top_brine_temperature": ("Top brine, °C", 1, ".1f"),
    "recycle_flow": ("Recycle, t/h", 3.6, ".0f"),
    "seawater_flow": ("Seawater, t/h", 3.6, ".0f"),
    "makeup_flow": ("Make-up, t/h", 3.6, ".0f"),
    "steam_flow": ("Steam, t/h", 3.6, ".0f"),
    "performance_ratio": ("Ratio", 1, ".2f"),
}


def main() -> None:
    """Those of the README and of the page on part load."""
    plant = msf.load("bay20")
    msf.optimize(plant, distillate_flow="12 MIGD").diagram(FOLDER / "balance.png")
    loads = [f"{share}%" for share in range(50, 101, 10)]
    over = {"seawater_temperature": list(_SEASONS), "distillate_flow": loads}
    level = {"free": ["last_brine_level"], "limits": {"last_brine_level": (0.3, None)}}
    found = msf.sweep(plant, over, objective="performance_ratio", **level)
    drawn = ["performance_ratio", "top_brine_temperature", "recycle_flow", "steam_flow"]
    msf.plot_sweep(found, drawn, path=FOLDER / "part-load.png")
    rows = [
        [
            _SEASONS[row["seawater_temperature"]],
            load.replace("%", " %"),
            *(format(factor * row[name], form) for name, (_, factor, form) in _COLUMNS.items()),
        ]
        for (_, row), load in zip(found.iterrows(), loads * len(_SEASONS), strict=True)
    ]
    header = ["Season", "Load", *(heading for heading, _, _ in _COLUMNS.values())]
    fill("part-load", "loads", table(header, rows))


if __name__ == "__main__":
    main()
