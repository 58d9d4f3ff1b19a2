"""The bands of a flexibility study: how far disturbances stray, and how far outputs may."""

from msf_pyomo.plant.schema.equipment import TUBES
from msf_pyomo.plant.schema.field import Field, Values, number, require
from msf_pyomo.plant.schema.operation import OPERATING, limit_field
from msf_pyomo.quantities import units as u, vocabulary as q

TABLES = DISTURBANCES, OUTPUTS = "flexibility.disturbances", "flexibility.outputs"
_HALF_BAND = "distance from nominal to either edge of the band"
_TUBE_KEYS = {
    f"{section}.{name}": TUBES[name]
    for section in ("heater", "recovery", "rejection")
    for name in ("fouling", "heat_transfer_factor")
}


def _bands(table: str, nominals: dict[str, Field]) -> dict[str, Field]:
    fields = {}
    for name, nominal in nominals.items():
        assert nominal.kind is not None
        fields[f"{table}.{name}.nominal"] = nominal
        fields[f"{table}.{name}.half_band"] = number(q.size(u.difference(nominal.kind), _HALF_BAND))
    return fields


FIELDS: dict[str, Field] = {
    **_bands(DISTURBANCES, {name: number(q.quantity(name)) for name in (*OPERATING, *q.SUPPLIES)}),
    **_bands(DISTURBANCES, _TUBE_KEYS),
    **_bands(OUTPUTS, {name: limit_field(name) for name in q.STAGE | q.SUMMARY}),
}


def bands(values: Values, table: str) -> dict[str, tuple[float | None, float]]:
    """One table's `(nominal, half_band)` by name. None stands for the plant's own value."""
    found = {}
    for key, half_band in values.items():
        stem, _, last = key.rpartition(".")
        if key.startswith(f"{table}.") and last == "half_band":
            found[stem.removeprefix(f"{table}.")] = values.get(f"{stem}.nominal"), half_band
    return found


def check(values: Values) -> None:
    """Refuse a band without a width."""
    for key in values:
        if key.startswith(TABLES) and key.endswith(".nominal"):
            require(values, key.replace(".nominal", ".half_band"), "a band needs a width")
