"""A plant as data."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from msf_pyomo.errors import InputError
from msf_pyomo.files import PathLike, write_text
from msf_pyomo.plant import schema
from msf_pyomo.plant.schema import equipment
from msf_pyomo.plant.sized_at import recorded
from msf_pyomo.plant.toml import flatten, rewritten, volumes_typed
from msf_pyomo.quantities import vocabulary as q


@dataclass(frozen=True, repr=False, eq=False)
class Plant(Mapping[str, Any]):
    """A frozen, validated description of a plant. `load` makes one.

    It maps the keys of its plant file to their values, in the units of a bare number:
    `plant["recovery.area"]`.
    """

    _values: dict[str, Any]
    _text: str = ""
    _derived: dict[str, Any] = field(default_factory=dict)  # a cache for `plant.resolved`

    def __post_init__(self) -> None:
        schema.check(self._values)

    def __getitem__(self, key: str) -> Any:
        return self._values[key]

    def __iter__(self) -> Iterator[str]:
        return iter(self._values)

    def __len__(self) -> int:
        return len(self._values)

    def __reduce__(self) -> tuple[Any, ...]:
        return Plant, (self._values, self._text)

    def __hash__(self) -> int:
        return hash(frozenset(self._values.items()))

    def __repr__(self) -> str:
        stages = f"{self.get('recovery.stages', 0)} + {self.get('rejection.stages', 0)} stages"
        return f"<Plant {self.name}: {stages if self.stage_count else 'a heater alone'}>"

    @property
    def name(self) -> str:
        """The name in the plant file."""
        return self._values.get("name", "plant")

    @cached_property
    def stage_count(self) -> int:
        """Recovery and rejection stages together."""
        return equipment.stage_count(self._values)

    def replace(self, changes: Mapping[str, Any]) -> "Plant":
        """Return a changed copy. Keys are those of the plant file, and None removes one.

        A key takes the place of its alternatives: `operation.steam_flow` removes
        `operation.steam_temperature`, and `recovery.gate_height` removes `recovery.brine_level`.
        Gates that are fixed already stay as they are.
        """
        if not isinstance(changes, Mapping):
            raise InputError('replace takes a dict, such as {"recovery.fouling": 0.15}.')
        values = dict(self._values)
        flat = flatten(changes)
        for key in flat:
            if key.startswith(schema.SIZED_AT):
                raise InputError(f"{key} is a record of how the gates were sized, not a setting.")
            for rival in self._alternatives(key, flat):
                values.pop(rival, None)
        for key in (key for key, value in flat.items() if value is None):
            schema.field_of(key)
            values.pop(key, None)
        values |= schema.read_all({k: v for k, v in flat.items() if v is not None}, values)
        if any(key.startswith("densities.") for key in flat):
            kept = {k: v for k, v in volumes_typed(self._text, self).items() if k in values}
            values |= schema.read_all({k: v for k, v in kept.items() if k not in flat}, values)
        changed = Plant(recorded(self._values, values), self._text)
        if not any(key.startswith("stages.") for key in flat):
            for key in flat.keys() & values.keys():
                equipment.refuse_if_overridden(values, key)
        return changed

    def with_gates(self, heights: Iterable[float]) -> "Plant":
        """Return a copy with fixed gates, such as those of `state.stages["gate_height"]`.

        The heights run from stage 1. The last stage has no gate, so its entry is ignored.
        """
        if isinstance(heights, str) or not isinstance(heights, Iterable):
            raise InputError("with_gates takes a height for each stage, from stage 1.")
        gates = list(heights)
        if len(gates) not in (self.stage_count - 1, self.stage_count):
            raise InputError(f"Got {len(gates)} gate heights for {self.stage_count} stages.")
        stages = range(1, self.stage_count)
        return self.replace({q.stage_name(j, "gate_height"): gates[j - 1] for j in stages})

    def save(self, path: PathLike) -> None:
        """Write the plant file, atomically, with the comments and units that it was read with."""
        write_text(path, rewritten(self._text, self._values))

    def _alternatives(self, key: str, changes: Mapping[str, Any]) -> list[str]:
        prefix, _, name = key.rpartition(".")
        if changes[key] is None:
            return []
        groups: Iterable[tuple[str, ...]] = equipment.RIVALS
        if prefix == "operation":
            groups = [*q.groups({**self._values, **changes}), tuple(q.SUPPLIES)]
        return [
            f"{prefix}.{rival}"
            for group in groups
            if name in group
            for rival in group
            if rival != name
        ]


def checked(plant: object) -> Plant:
    """Refuse anything but a plant, where a study wants one."""
    if not isinstance(plant, Plant):
        example = plant if isinstance(plant, str) else "rosso16"
        raise InputError(
            f'Expected a plant, not {type(plant).__name__}. Try msf.load("{example}").'
        )
    return plant
