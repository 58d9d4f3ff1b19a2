"""The keys of the detailed brine heater, and of its alarms."""

from msf_pyomo.errors import InputError
from msf_pyomo.plant.schema.equipment import defaults, under
from msf_pyomo.plant.schema.field import Field, Values, choice, number, structural, table
from msf_pyomo.plant.schema.operation import limit_field
from msf_pyomo.quantities import units as u, vocabulary as q

ALARMS = ("condensate_salinity", "condensate_level", "heater_pressure")
# The defaults are the heater of Gambier et al., or are assumed where that paper is silent.
DETAILED = {
    "sump_area": number(q.size(u.AREA, "floor of the sump", 1e3), 20.0),
    "shell_volume": number(q.size(u.VOLUME, "outside the tubes, sump included", 1e4), 95.0),
    "flood_level": number(q.size(u.LENGTH, "at which condensate reaches the tubes", 20.0), 1.5),
    "max_pressure": number(q.size(u.PRESSURE, "absolute, of the supply and the shell", 470), 200.0),
    "superheat_temperature": number(q.temperature("of the steam before the spray", 250.0), 160.0),
    "drain_time": number(q.size(u.TIME, "that the tubes take to empty when the flow stops"), 240.0),
}

FIELDS: dict[str, Field] = {
    "heater.model": structural(choice("the heater's equations", "simple", "detailed")),
    **table("heater", DETAILED),
    **{f"alarms.{name}.{side}": limit_field(name) for name in ALARMS for side in ("min", "max")},
}


def check(values: Values) -> None:
    """Refuse a detailed heater's keys on a simple one, and a shell that cannot be."""
    if not q.has_detailed_heater(values):
        if q.is_heater_alone(values):
            raise InputError('design.scope = "heater" needs heater.model = "detailed".')
        for key in values:
            if key in FIELDS and key != "heater.model":
                raise InputError(f'{key} is used only with heater.model = "detailed".')
        return
    heater = defaults(DETAILED) | under(values, "heater", DETAILED)
    top = heater["shell_volume"] / heater["sump_area"]
    if heater["flood_level"] >= top:
        raise InputError(f"heater.flood_level must be below shell_volume / sump_area, {top:g} m.")
