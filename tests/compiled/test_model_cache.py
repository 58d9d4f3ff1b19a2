"""A compiled plant is plain data, which is what lets it outlive its Pyomo model."""

import gc
import types

import pytest

import msf_pyomo as msf
from msf_pyomo.compiled import model_cache
from msf_pyomo.plant.resolved import operating_point
from msf_pyomo.wiring.drivers import choose_wiring


def libraries_within(root):
    """The top-level module of each object's type, in all that `root` holds."""
    seen, waiting = {}, [root]
    while waiting:
        thing = waiting.pop()
        if id(thing) not in seen and not isinstance(thing, type | types.ModuleType):
            seen[id(thing)] = thing
            is_code = isinstance(thing, types.FunctionType)  # its globals are not its own
            waiting += list(thing.__closure__ or ()) if is_code else gc.get_referents(thing)
    return {type(thing).__module__.split(".")[0] for thing in seen.values()}


@pytest.mark.parametrize("name", ["rosso16", "gambier-heater"])
def test_a_compiled_plant_holds_no_pyomo_object(name):
    plant = msf.load(name)
    wiring = choose_wiring(plant, operating_point(plant), (), None)
    found = libraries_within(
        [model_cache.steady_model(plant), model_cache.dynamic_model(plant, wiring)]
    )
    assert {"casadi", "numpy"} <= found
    assert not {"pyomo", "idaes"} & found
