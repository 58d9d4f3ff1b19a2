"""Which quantities a plant has: those whose declared scope and needs it meets."""

from collections.abc import Set

from msf_pyomo.plant import resolved
from msf_pyomo.plant.plant import Plant
from msf_pyomo.plant.schema.equipment import choices_made
from msf_pyomo.quantities import vocabulary as q
from msf_pyomo.quantities.quantity import Quantity, Scope


@resolved.once_per_plant
def available(plant: Plant) -> dict[str, list[str]]:
    """The full names behind each plain name: itself, one for each stage, or none."""
    in_summary = _summary_quantities(plant)
    summary = {name: [name] if name in in_summary else [] for name in q.SUMMARY}
    added = {name: [name] for name in (*in_summary, *q.added(plant))}
    return _stage_quantities(plant) | summary | added


def declared_quantities(plant: Plant) -> set[str]:
    """The full name of every quantity that the plant's own equations must give."""
    of_stages = {full for names in _stage_quantities(plant).values() for full in names}
    return of_stages.union(_summary_quantities(plant))


def _summary_quantities(plant: Plant) -> list[str]:
    features = _choices(plant).union(plant, *resolved.stages(plant))
    names = [name for name, quantity in q.SUMMARY.items() if _is_met(quantity, features)]
    if not q.is_heater_alone(plant):
        return names
    return [*q.HEATER_INLET, *(name for name in names if q.SUMMARY[name].scope is Scope.HEATER)]


def _stage_quantities(plant: Plant) -> dict[str, list[str]]:
    names: dict[str, list[str]] = {name: [] for name in q.STAGE}
    choices = _choices(plant)
    for number, stage in enumerate(resolved.stages(plant), 1):
        is_last = number == plant.stage_count
        features = choices.union(stage, [q.LAST_STAGE] if is_last else [])
        for name, quantity in q.STAGE.items():
            lacks_gate = is_last and quantity.scope is Scope.GATE
            if _is_met(quantity, features) and not lacks_gate:
                names[name].append(q.stage_name(number, name))
    return names


def _choices(plant: Plant) -> set[str]:
    """The design choices and the heater model, written as a `needs` writes them."""
    return {*choices_made(plant), f'heater.model = "{resolved.setting(plant, "heater.model")}"'}


def _is_met(quantity: Quantity, features: Set[str]) -> bool:
    return not quantity.needs or not features.isdisjoint(quantity.needs)
