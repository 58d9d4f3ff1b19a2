"""Mixers and splitters. They hold no water."""

from typing import Any

from idaes.core import declare_process_block_class
from pyomo.common.config import ConfigValue

from msf_pyomo.errors import InputError
from msf_pyomo.unit_models import guesses
from msf_pyomo.unit_models.base import SALINITY, MsfUnitData, Time, Unit

Mixer: Any
Splitter: Any


@declare_process_block_class("Mixer")
class MixerData(MsfUnitData):
    """Joins the streams named by `inlets` into `outlet`."""

    CONFIG = MsfUnitData.CONFIG()
    CONFIG.declare("inlets", ConfigValue(domain=tuple, description="Names of the inlet ports"))
    CONFIG.declare("fresh", ConfigValue((), tuple, "Inlets that have no salinity: distillate"))

    def _inlets(self) -> list[Any]:
        return [self.component(name) for name in self.config.inlets]

    def _guess(self, known: guesses.Known, t: Time) -> guesses.Guess:
        return guesses.of_mixer(self, known)

    def build(self) -> None:
        """Mass, salt and energy."""
        super().build()
        if not self.config.inlets or not set(self.config.fresh) <= set(self.config.inlets):
            raise InputError(
                f'{self.name} needs inlets, such as ("a", "b"), with any fresh among them.'
            )
        for name in (*self.config.inlets, "outlet"):
            self.add_stream(name, **{"salinity": None} if name in self.config.fresh else {})
        inlets = self._inlets()

        def salinity(port: Any, t: Time) -> Any:
            return port.salinity[t] if "salinity" in port.vars else 0 * SALINITY

        @self.Constraint(self.times)
        def mass_balance(b: Unit, t: Time) -> Any:
            return b.outlet_flow[t] == sum(port.flow[t] for port in inlets)

        @self.Constraint(self.times)
        def salt_balance(b: Unit, t: Time) -> Any:
            """Σ W_in (x_in - x) = 0."""
            mixed = b.outlet_salinity[t]
            return sum(port.flow[t] * (salinity(port, t) - mixed) for port in inlets) == 0

        @self.Constraint(self.times)
        def energy_balance(b: Unit, t: Time) -> Any:
            """Σ W_in (h_in - h) = 0."""
            mixed = b.enthalpy(b.outlet_temperature[t], b.outlet_salinity[t])
            excess = (b.enthalpy(port.temperature[t], salinity(port, t)) - mixed for port in inlets)
            return sum(port.flow[t] * h for port, h in zip(inlets, excess, strict=True)) == 0


@declare_process_block_class("Splitter")
class SplitterData(MsfUnitData):
    """Divides `inlet` among the streams named by `outlets`. All but one flow are free to set."""

    CONFIG = MsfUnitData.CONFIG()
    CONFIG.declare("outlets", ConfigValue(domain=tuple, description="Names of the outlet ports"))

    def _inlets(self) -> list[Any]:
        return [self.inlet]

    def _guess(self, known: guesses.Known, t: Time) -> guesses.Guess:
        return guesses.of_splitter(self, known)

    def build(self) -> None:
        """Every outlet has the inlet's temperature and salinity."""
        super().build()
        if not self.config.outlets:
            raise InputError(f'{self.name} needs outlets, such as ("a", "b").')
        self._INPUTS = tuple(f"{name}_flow" for name in self.config.outlets)
        self.add_stream("inlet")
        for name in self.config.outlets:
            self.add_stream(name, temperature=self.inlet_temperature, salinity=self.inlet_salinity)

        @self.Constraint(self.times)
        def mass_balance(b: Unit, t: Time) -> Any:
            return b.inlet_flow[t] == sum(b.component(name).flow[t] for name in b.config.outlets)
