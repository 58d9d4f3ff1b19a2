"""IDAES unit models. Each is time-indexed, and each of its equations is a named constraint."""

from msf_pyomo.unit_models.brine_heater import BrineHeater
from msf_pyomo.unit_models.controllers import PiController, StateSpaceController
from msf_pyomo.unit_models.desuperheater import Desuperheater
from msf_pyomo.unit_models.detailed_heater import DetailedHeater
from msf_pyomo.unit_models.flash_stage import FlashStage
from msf_pyomo.unit_models.flowsheet import Flowsheet
from msf_pyomo.unit_models.junctions import Mixer, Splitter
from msf_pyomo.unit_models.translator import SeawaterTranslator
from msf_pyomo.unit_models.valve import Valve

__all__ = [
    "BrineHeater",
    "Desuperheater",
    "DetailedHeater",
    "FlashStage",
    "Flowsheet",
    "Mixer",
    "PiController",
    "SeawaterTranslator",
    "Splitter",
    "StateSpaceController",
    "Valve",
]
