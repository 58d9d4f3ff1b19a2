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

    It maps the keys of its plant file to their values, as in `plant["recovery.width"]`. The
    values are in the units of a bare number, such as kg/s, °C, g/kg, m, kPa and kW.

    Attributes
    ----------
    name : str
        The name in the plant file, or else that of the file.
    stage_count : int
        The number of recovery and rejection stages together.

    Examples
    --------
    >>> plant = msf.load("bay20")
    >>> plant.stage_count, plant["recovery.width"]
    (20, 19.0)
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
        """The quantities that only this plant has: its extension's, and its free keys."""
        keys = {key: schema.declared(key) for key in self._sized}
        return {**(self._extension.quantities if self._extension else {}), **keys}

    @staticmethod
    def _kind_of(key: str) -> u.Kind:
        return schema.field_of(key).kind or u.RATIO

    @cached_property
    def _inputs(self) -> Mapping[str, float]:
        """The present value of each input of the extension, and of each free key."""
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
        """Return a copy with some plant-file keys changed.

        A key takes the place of its alternatives: `operation.steam_flow` removes
        `operation.steam_temperature`, and `recovery.gate_height` removes `recovery.brine_level`.
        Gates that are fixed already stay as they are.

        Parameters
        ----------
        changes : dict
            New values by plant-file key, dotted or in nested dicts. A value is text with a unit,
            as `"0.2 m2 K/kW"`, a share of the key's present value, as `"120%"`, or a bare number,
            in the unit of `plant[key]`. None removes the key. For a ratio or a salinity, `%` is the
            unit, and a share is written `"120% of present"`.

        Returns
        -------
        Plant
            The changed copy, which keeps any extension.

        Raises
        ------
        InputError
            If a key or a value is wrong, if the key would change nothing because each stage or
            the extension overrides it, or if the changed plant is incomplete or contradictory.

        Examples
        --------
        >>> fouled = msf.load("bay20").replace({"recovery.fouling": "0.0002 m2 K/W"})
        >>> round(fouled["recovery.fouling"], 3)  # m2 K/kW
        0.2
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

        Parameters
        ----------
        function : callable, optional
            `function(fs)` adds Pyomo components or units to the flowsheet, and returns a dict of
            those to report, which become quantities. One that is fixed is an input. Bounds and
            inequalities are limits. It is called whenever the flowsheet is built, and must do the
            same each time. It runs after the functions of any earlier `extend`.
        properties : PropertySet or subclass of PropertySet, optional
            Correlations to use in place of the plant file's `properties.set`.

        Returns
        -------
        Plant
            The extended copy. Its model has been built once, to check it.

        Raises
        ------
        InputError
            If neither argument is given, or if the model is left over- or under-determined. The
            message then names the components.

        Examples
        --------
        >>> import pyomo.environ as pyo
        >>> def steam_ratio(fs):
        ...     fs.steam_ratio = pyo.Expression(
        ...         fs.time, rule=lambda b, t: b.steam_flow[t] / b.distillate_flow[t]
        ...     )
        ...     return {"steam_ratio": fs.steam_ratio}
        >>> small = msf.load("bay20").replace({"recovery.stages": 3})
        >>> small.extend(steam_ratio)
        <Plant bay20: 3 + 3 stages, extended>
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

        Parameters
        ----------
        heights : list of float
            The height of each stage's gate in m, from stage 1. The last stage has no gate, so its
            entry is ignored, and may be left out.

        Returns
        -------
        Plant
            A copy in which the brine levels follow from these gates.

        Raises
        ------
        InputError
            If there is not one height for each gate, or a height is out of range.

        Examples
        --------
        >>> gated = msf.load("bay20").with_gates([0.2] * 19)
        >>> gated["stages.19.gate_height"]
        0.2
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

        The comment of a changed line gives its old value. A plant file never holds code, so an
        extension is not saved, and a warning says so.

        Parameters
        ----------
        path : str or path
            The TOML file to write. One that is there already is replaced.

        Raises
        ------
        InputError
            If the file cannot be written.

        Examples
        --------
        >>> fouled = msf.load("bay20").replace({"recovery.fouling": "150%"})
        >>> fouled.save("fouled.toml")
        >>> msf.load("fouled.toml") == fouled
        True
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
        """The keys that a changed key takes the place of."""
        prefix, _, name = key.rpartition(".")
        if changes[key] is None:
            return []
        groups: Iterable[tuple[str, ...]] = equipment.RIVALS
        if prefix == "operation":
            groups = [*q.groups({**self._values, **changes}), tuple(q.SUPPLIES)]
        rivals = [rival for group in groups if name in group for rival in group]
        return [f"{prefix}.{rival}" for rival in rivals if rival != name]


def _described(plant: Plant, before: Plant) -> Plant:
    """The plant, with its extension, if it has one, checked against a built model."""
    return model_builder.describe_extension(plant, before) if plant._extension else plant


def checked(plant: object) -> Plant:
    """Refuse anything but a plant, where a study wants one."""
    if not isinstance(plant, Plant):
        example = plant if isinstance(plant, str) else "bay20"
        raise InputError(
            f'Expected a plant, not {type(plant).__name__}. Try msf.load("{example}").'
        )
    return plant
