"""The one way to a plant's Pyomo model, and the store of what has been compiled from it.

IDAES takes seconds to import. Only the functions here import it, and only when called, so help,
bad input and a plant that is on disk never wait for it.
"""

from collections.abc import Callable, Hashable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any, TypeVar

from msf_pyomo.compiled.dynamic_model import DynamicModel
from msf_pyomo.compiled.free_parameters import built_in, with_keys
from msf_pyomo.compiled.steady_model import SteadyModel
from msf_pyomo.compiled.stored import load_or_compile
from msf_pyomo.errors import InputError
from msf_pyomo.plant.plant import Plant
from msf_pyomo.plant.resolved import base_structure, parameters, structure
from msf_pyomo.solver.exclusive import exclusive
from msf_pyomo.wiring.drivers import Horizon, Wiring

T = TypeVar("T")
_KEPT = 8  # structures, and compiled forms of each
_STRUCTURES: dict[Hashable, dict[Hashable, Any]] = {}


def _recall(cache: dict[Hashable, T], key: Hashable, make: Callable[[], T]) -> T:
    """Get or make an entry of a cache, and drop the least recently used if it is full."""
    cache[key] = cache.pop(key) if key in cache else make()
    if len(cache) > _KEPT:
        del cache[next(iter(cache))]
    return cache[key]


@exclusive
def form(plant: Plant, key: Hashable, make_form: Callable[[], T]) -> T:
    """A compiled form, shared by all plants that differ only in numbers, and made on first use.

    It is kept on disk too, unless the plant is extended: a file's key covers this package's source,
    and would not notice a change in the user's.
    """
    if not plant._extension:
        make_form = partial(load_or_compile, (structure(plant), key), make_form)
    return _recall(_recall(_STRUCTURES, structure(plant), dict), key, make_form)


def _compiler() -> Any:
    from msf_pyomo.compiled import compiler

    return compiler


@exclusive
def steady_model(plant: Plant, free_keys: tuple[str, ...] = ()) -> SteadyModel:
    """The steady equations, with the keys that the plant frees, or else these, as unknowns."""
    model = form(plant, "steady", lambda: _compiler().compile_steady(plant))
    keys = plant._sized or free_keys
    if not keys:
        return model
    return form(plant, built_in(plant, keys), lambda: with_keys(model, plant, keys))


@exclusive
def dynamic_model(plant: Plant, wiring: Wiring) -> DynamicModel:
    """The dynamics of the plant and its controls."""
    return form(plant, ("dynamic", wiring.key), lambda: _compiler().compile_dynamic(plant, wiring))


@exclusive
def described(plant: Plant, before: Plant) -> Plant:
    """An extended plant, with what its extension adds to a plant of just this structure."""
    extension, key = plant._extension, base_structure(plant)
    for name in extension.replaced if extension else ():
        previous = parameters(before)[name]
        if parameters(plant).get(name, previous) != previous:
            raise InputError(f"{name} would change nothing: the extension has an equation for it.")
    if extension is None or extension.structure == key:
        return plant
    if key not in extension.others:
        extension.others[key] = _compiler().described(plant)._extension or extension
    rebuilt = replace(extension.others[key], settings=extension.settings)
    return Plant(plant._values, plant._text, rebuilt)


@exclusive
def steady_flowsheet(plant: Plant, values: Mapping[str, float], held: Mapping[str, float]) -> Any:
    """A new Pyomo model for the user, with its variables at `values`, by path."""
    from msf_pyomo.assembly.initialised import at_rest

    return at_rest(plant, values, held)


@exclusive
def dynamic_flowsheet(plant: Plant, values: Mapping[str, float], horizon: Horizon) -> Any:
    """A new Pyomo model over a horizon, with its variables at `values`, by path."""
    from msf_pyomo.assembly.initialised import over_horizon

    return over_horizon(plant, values, horizon)
