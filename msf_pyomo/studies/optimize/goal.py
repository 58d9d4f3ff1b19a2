"""What an optimisation seeks."""

from typing import Any, NamedTuple

from msf_pyomo.errors import InputError, unknown_name

LEAST, MOST = 1, -1
USUAL = "performance_ratio"
# The names that say by themselves which way is better, with their headings.
OBJECTIVES = {
    "performance_ratio": (MOST, "Best performance ratio"),
    "distillate_flow": (MOST, "Most distillate"),
    "steam_flow": (LEAST, "Least steam"),
    "operating_cost": (LEAST, "Least operating cost"),
    "water_cost": (LEAST, "Least cost of water"),
}


class Goal(NamedTuple):
    """The `LEAST` or the `MOST` of a quantity."""

    name: str
    sense: int

    @property
    def is_named(self) -> bool:
        """Whether `objective=` alone would ask for it."""
        sense, _ = OBJECTIVES.get(self.name, (None, ""))
        return sense == self.sense

    @property
    def word(self) -> str:
        """`minimize` or `maximize`."""
        return "minimize" if self.sense == LEAST else "maximize"

    @property
    def heading(self) -> str:
        """Such as `Least steam`."""
        if not self.is_named:
            return f"{'Least' if self.sense == LEAST else 'Most'} {self.name}"
        _, heading = OBJECTIVES[self.name]
        return heading


def read_goal(objective: Any, minimize: Any, maximize: Any, default: str | None = USUAL) -> Goal:
    """From a study's three arguments. `default` is what `objective` is when it is not given."""
    named = [(minimize, LEAST), (maximize, MOST)]
    given = [Goal(name, sense) for name, sense in named if name is not None]
    if len(given) + (objective != default) > 1:
        raise InputError("Give only one of objective, minimize and maximize.")
    if given:
        if not isinstance(given[0].name, str):
            raise InputError(f"{given[0].word} takes the name of one quantity.")
        return given[0]
    if not isinstance(objective, str) or objective not in OBJECTIVES:
        error = unknown_name(objective, "objective", OBJECTIVES)
        raise InputError(f"{error} For any other quantity, name it in minimize or maximize.")
    sense, _ = OBJECTIVES[objective]
    return Goal(objective, sense)
