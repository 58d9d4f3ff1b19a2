"""The plant file of a match while it is being made: each figure as typed, and where it is from."""

import math
import re
import tomllib
from collections.abc import Iterable, Mapping
from typing import Any

from msf_pyomo.errors import InputError
from msf_pyomo.plant import estimates, schema
from msf_pyomo.plant.loading import template
from msf_pyomo.plant.plant import Plant
from msf_pyomo.plant.schema import equipment
from msf_pyomo.plant.toml import SOURCED, annotated, flatten, marks_in, rewritten
from msf_pyomo.quantities import units as u, vocabulary as q
from msf_pyomo.quantities.display import Display

GIVEN, FITTED, ASSUMED = "given", "fitted to the sheet", "assumed"
SECTIONS = ("heater", "recovery", "rejection")
# Usual figures, all assumed.
_TUBE, _LENGTH, _VELOCITY = "1.25 in", 15.0, 2.0  # m, and m/s
_LONGEST = 100.0  # m, of a tube
_SHELL_LOAD, _STAGE_LENGTH = 275.0, 4.0  # kg/(m s), and m
_MOVE = 0.035  # of a flow: the most that advice changes it at once
_ROOM = 0.02  # of a limit, beyond the sheet's cases
_SUPPLY_MARGIN = 8.0  # K, of the steam supply above the hottest case
_HEADER = """\
# A plant file for msf_pyomo, matched to a heat-balance sheet. The comment on each figure begins
# with given, fitted or assumed. To replace an assumed figure, give it to msf new with --set, so
# that the surfaces are fitted again.
"""


class Draft:
    """Starts from a plant's file, whose figures are kept, or else from that of `msf new`."""

    def __init__(self, start: Plant | None) -> None:
        self.is_new, self._extension = start is None, None if start is None else start._extension
        text = re.sub(r"(?s)^.*?(?=format = )", _HEADER, template())
        self._text = text if start is None else rewritten(start._text, start)
        typed = flatten(tomllib.loads(self._text))
        self.typed = {k: v for k, v in typed.items() if k != "format" and "sized_at" not in k}
        self._marks: dict[str, str] = {}
        self.given = {key for key, mark in marks_in(self._text).items() if mark in SOURCED}
        self.given = {key for key in self.given if not key.startswith("operation.")}

    def set(self, values: Mapping[str, Any], mark: str) -> None:
        """Put in some keys, in place of their alternatives. Only what is given replaces a given."""
        for key, value in values.items():
            table, _, name = key.rpartition(".")
            rivals = [f"{table}.{rival}" for rival in self._rivals(table, name)]
            if mark != GIVEN and not self.given.isdisjoint([key, *rivals]):
                continue
            schema.field_of(key)
            for rival in set(rivals) - {key} - values.keys():
                self.typed.pop(rival, None)
            if value is None:
                self.typed.pop(key, None)
                continue
            self.typed[key], self._marks[key] = self._as_typed(key, value, mark), mark
            if mark == GIVEN:
                self.given.add(key)

    def _rivals(self, table: str, name: str) -> Iterable[str]:
        if table != "operation":
            return equipment.rivals_of(name) if table else ()
        groups = (*q.groups({"rejection.stages": self.has_rejection}), tuple(q.SUPPLIES))
        return next((group for group in groups if name in group), ())

    def _as_typed(self, key: str, value: Any, mark: str) -> Any:
        """A number with its display unit. One that is not given has five digits."""
        field = schema.field_of(key)
        if field.kind is None:
            read = field.read(value, key)
            return list(read) if isinstance(read, tuple) else read
        if isinstance(typed := u.as_typed(value, field.kind), str):
            return typed
        number, display = field.read(value, key), Display.of({})
        shown = float(f"{display.convert(field.kind, number):.{12 if mark == GIVEN else 5}g}")
        return f"{shown:.12g} {unit}" if (unit := display.unit(field.kind)) else shown

    @property
    def has_rejection(self) -> bool:
        """Whether there are rejection stages."""
        return bool(self.typed.get("rejection.stages"))

    @property
    def sections(self) -> tuple[str, ...]:
        """The tables of the plant's surfaces."""
        return SECTIONS if self.has_rejection else SECTIONS[:2]

    def size_of(self, section: str) -> str | None:
        """The key to fit for a section's surface, or its fouling if the surface is given."""
        area, count, length, fouling = (
            f"{section}.{name}" for name in ("area", "tube_count", "tube_length", "fouling")
        )
        if area in self.given or {count, length} <= self.given:
            return None if fouling in self.given else fouling
        return area if length in self.given or area in self.typed else length

    def lay_out(self, held: Mapping[str, float]) -> None:
        """Take out what a plant with no rejection stages lacks, and put in the design point."""
        if self.is_new and not self.has_rejection:
            self.typed = {k: v for k, v in self.typed.items() if not k.startswith("rejection.")}
            self.typed.pop("optimize.free", None)
        dropped = (*q.HEAT, *q.INTAKE, *q.FEED, *q.TEMPERING, *q.RECYCLE)
        for key in (f"operation.{name}" for name in dropped):
            self.typed.pop(key, None)
        self.set({f"operation.{name}": value for name, value in held.items()}, GIVEN)

    def scale_to(self, circulation: float, cooling: float) -> None:
        """Give a new plant the usual geometry for its largest flows."""
        if not self.is_new:
            return
        for section in self.sections:
            self.set(
                {f"{section}.tube_outer_diameter": _TUBE, f"{section}.tube_length": _LENGTH},
                ASSUMED,
            )
            tube = self._numbers(section)
            outer = tube["tube_outer_diameter"]
            inner = tube.get("tube_inner_diameter") or outer - 2 * tube["tube_wall"]
            flow = cooling if section == "rejection" else circulation
            count = (
                tube.get("tube_passes", 1)
                * flow
                / (estimates.DENSITY * _VELOCITY * math.pi * inner**2 / 4)
            )
            surface = {"tube_count": round(count)}
            if f"{section}.area" in self.given:
                count = tube.get("tube_count", count)
                surface = {"tube_length": tube["area"] / (count * math.pi * outer)}
                if surface["tube_length"] > _LONGEST:
                    raise InputError(f"{section}.area is too large. Give that of one stage.")
            elif self.size_of(section) == f"{section}.area":
                surface = {"area": count * math.pi * outer * tube["tube_length"]}
            self.set({f"{section}.{name}": value for name, value in surface.items()}, ASSUMED)
            if section != "heater":
                width = float(f"{circulation / _SHELL_LOAD:.3g}")
                self.set(
                    {
                        f"{section}.width": self._numbers("recovery")["width"]
                        if section == "rejection"
                        else width
                    },
                    ASSUMED,
                )
                floor = _STAGE_LENGTH * self._numbers(section)["width"]
                self.set({f"{section}.pool_area": floor}, ASSUMED)

    def _numbers(self, section: str) -> dict[str, Any]:
        typed = {k: v for k, v in self.typed.items() if k.startswith(f"{section}.")}
        return {q.plain_name(key): value for key, value in schema.read_all(typed, {}).items()}

    def suit(self, states: list[Mapping[str, float]]) -> None:
        """Give a new plant limits, move limits and a steam supply that suit the sheet's cases."""
        if not self.is_new:
            return

        def span(name: str) -> list[float]:
            return [v for state in states for n, v in state.items() if q.split_stage(n)[1] == name]

        def above(name: str, usual: float) -> float:
            return max(usual, float(f"{(1 + _ROOM) * max(span(name)):.3g}"))

        design = states[0]
        moves = {
            f"setpoints.max_move.{name}": float(f"{3.6 * _MOVE * design[basis]:.2g}") / 3.6
            if design[name] > 1e-6
            else None
            for name, basis in (
                ("recycle_flow", "circulation_flow"),
                ("seawater_flow", "seawater_flow"),
                ("reject_flow", "seawater_flow"),
            )
        }
        limits = {
            "top_brine_temperature.max": math.ceil(max(span("top_brine_temperature")) - 1e-6),
            "tube_velocity.min": min(1.5, math.floor(10 * min(span("tube_velocity"))) / 10),
            "tube_velocity.max": above("tube_velocity", 2.3),
            "heater_tube_velocity.max": above("heater_tube_velocity", 2.3),
            "blowdown_salinity.max": above("blowdown_salinity", 70.0),
            "makeup_flow.max": float(f"{3.6 * 1.2 * max(span('makeup_flow')):.2g}") / 3.6,
            "scale_index.max": above("scale_index", 0.3),
        }
        supply = math.ceil(max(span("steam_temperature")) + _SUPPLY_MARGIN)
        keys = {f"limits.{name}": value for name, value in limits.items()}
        self.set(keys | moves | {f"operation.{q.SUPPLY}": supply}, ASSUMED)

    def plant(self, **changes: Any) -> Plant:
        """The plant as it stands, with no text."""
        plant = Plant(schema.read_all(self.typed | changes, {}), "", self._extension)
        return plant.replace({}) if self._extension else plant  # which checks the extension anew

    def finished(self) -> Plant:
        """The plant, with the text of its file."""
        text = annotated(self._text, self.typed, self._marks, ASSUMED if self.is_new else GIVEN)
        return Plant(dict(self.plant()), text, self.plant()._extension)
