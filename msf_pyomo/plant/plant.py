"""A plant as data."""

import warnings
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from msf_pyomo.errors import InputError
from msf_pyomo.files import PathLike, write_text
from msf_pyomo.plant import model_builder, schema
from msf_pyomo.plant.extension import Extension
from msf_pyomo.plant.schema import equipment
from msf_pyomo.plant.sized_at import recorded
from msf_pyomo.plant.toml import flatten, rewritten, volumes_typed
from msf_pyomo.properties import PropertySet, user_set
from msf_pyomo.quantities import units as u, vocabulary as q
from msf_pyomo.quantities.shares import looks_like_share, percent_in, share_of


@dataclass(frozen=True, repr=False, eq=False)
class Plant(Mapping[str, Any]):
    """A frozen, validated description of a plant. `load` makes one.

    It maps the keys of its plant file to their values, in the units of a bare number:
    `plant["recovery.area"]`.
    """

    _values: dict[str, Any]
    _text: str = ""
    _extension: Extension | None = None
    _sized: tuple[str, ...] = ()  # within a study: the keys that are inputs, and may be freed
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
        return Plant, (self._values, self._text, self._extension)

    def __eq__(self, other: object) -> bool:
        extras = (other._extension_key, other._inputs) if isinstance(other, Plant) else (None, {})
        return (self._extension_key, self._inputs) == extras and super().__eq__(other)

    def __hash__(self) -> int:
        return hash(frozenset(self._values.items()))

    def __repr__(self) -> str:
        stages = f"{self.get('recovery.stages', 0)} + {self.get('rejection.stages', 0)} stages"
        stages = stages if self.stage_count else "a heater alone"
        return f"<Plant {self.name}: {stages}{', extended' if self._extension else ''}>"

    @property
    def _extension_key(self) -> Hashable:
        return self._extension and self._extension.key

    @cached_property
    def _added(self) -> Mapping[str, q.Quantity]:
        keys = {key: schema.declared(key) for key in self._sized}
        return {**(self._extension.quantities if self._extension else {}), **keys}

    @staticmethod
    def _kind_of(key: str) -> u.Kind:
        return schema.field_of(key).kind or u.RATIO

    @cached_property
    def _inputs(self) -> Mapping[str, float]:
        """Those of the extension and the free keys, with their own values."""
        keys = {key: self[key] for key in self._sized}
        if self._extension is None:
            return keys
        return {**self._extension.inputs, **self._extension.settings, **keys}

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
        Gates that are fixed already stay as they are. `"120%"` is a share of the key's value.
        """
        if not isinstance(changes, Mapping):
            raise InputError('replace takes a dict, such as {"recovery.fouling": 0.15}.')
        values = dict(self._values)
        flat = {key: self._share_resolved(key, value) for key, value in flatten(changes).items()}
        for key in flat:
            if key.startswith(schema.SIZED_AT):
                raise InputError(f"{key} is a record of how the gates were sized, not a setting.")
            if key.startswith("properties.") and self._extension and self._extension.properties:
                raise InputError(
                    f"{key} would change nothing: the extension has its own properties."
                )
            for rival in self._alternatives(key, flat):
                values.pop(rival, None)
        for key in flat:
            if flat[key] is None:
                schema.field_of(key)  # refuses an unknown key
                values.pop(key, None)
        values |= schema.read_all({k: v for k, v in flat.items() if v is not None}, values)
        if any(key.startswith("densities.") for key in flat):
            kept = {k: v for k, v in volumes_typed(self._text, self).items() if k in values}
            values |= schema.read_all({k: v for k, v in kept.items() if k not in flat}, values)
        changed = Plant(recorded(self._values, values), self._text, self._extension)
        if not any(key.startswith("stages.") for key in flat):
            for key in flat.keys() & values.keys():
                equipment.refuse_if_overridden(values, key)
        return _described(changed, self)

    def extend(
        self,
        function: Callable[[Any], Mapping[str, Any] | None] | None = None,
        *,
        properties: PropertySet | type[PropertySet] | None = None,
    ) -> "Plant":
        """Return a copy with more equations, or with a property set of your own, for every study.

        `function(fs)` adds Pyomo components or units to the flowsheet, and returns a dict of those
        to report, which become quantities. One that is fixed is an input. Bounds and inequalities
        are limits. It is called whenever the flowsheet is built, and must do the same each time.

        Raises InputError, with names, if the model is left over- or under-determined.
        """
        if isinstance(function, type) or not (
            callable(function) or (function is None and properties is not None)
        ):
            raise InputError("extend takes a function of the flowsheet, or properties=, or both.")
        before = self._extension or Extension((), None)
        chosen = before.properties if properties is None else user_set.checked(properties)
        functions = before.functions if function is None else (*before.functions, function)
        extension = Extension(functions, chosen, settings=before.settings)
        return _described(Plant(self._values, self._text, extension), self)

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
        """Write the plant file, atomically, with the comments and units that it was read with.

        A plant file never holds code, so an extension is not saved, and a warning says so.
        """
        write_text(path, rewritten(self._text, self._values))
        if self._extension:
            inputs = ", ".join(f"{name}={v:.8g}" for name, v in self._extension.settings.items())
            warnings.warn(
                f"The extension of {self.name} is not saved in {path}: a plant file holds no code. "
                f"Call extend again after loading it{f', and pass {inputs}' if inputs else ''}.",
                stacklevel=2,
            )

    def _share_resolved(self, key: str, value: Any) -> Any:
        if not looks_like_share(value):
            return value
        percent = percent_in(value, schema.field_of(key).kind, key)
        if percent is not None and key not in self:
            raise InputError(f"{key} is not in the plant file, so give its value, not a share.")
        return value if percent is None else share_of(self[key], percent, key)

    def _alternatives(self, key: str, changes: Mapping[str, Any]) -> list[str]:
        prefix, _, name = key.rpartition(".")
        if changes[key] is None:
            return []
        groups: Iterable[tuple[str, ...]] = equipment.RIVALS
        if prefix == "operation":
            groups = [*q.groups({**self._values, **changes}), tuple(q.SUPPLIES)]
        rivals = [rival for group in groups if name in group for rival in group]
        return [f"{prefix}.{rival}" for rival in rivals if rival != name]


def _described(plant: Plant, before: Plant) -> Plant:
    return model_builder.describe_extension(plant, before) if plant._extension else plant


def checked(plant: object) -> Plant:
    """Refuse anything but a plant, where a study wants one."""
    if not isinstance(plant, Plant):
        example = plant if isinstance(plant, str) else "bay20"
        raise InputError(
            f'Expected a plant, not {type(plant).__name__}. Try msf.load("{example}").'
        )
    return plant
