"""Mixers and splitters. They hold no water."""

from typing import Any

from pyomo.common.config import ConfigValue

from msf_pyomo.errors import InputError
from msf_pyomo.unit_models import guesses
from msf_pyomo.unit_models.base import SALINITY, MsfUnitData, Time, Unit
from msf_pyomo.unit_models.declaration import declare_unit

Mixer: Any
Splitter: Any


@declare_unit("Mixer")
class MixerData(MsfUnitData):
    """Joins several streams into `outlet`, conserving mass, salt and energy. It holds no water.

    Parameters
    ----------
    inlets : tuple of str
        The names of the inlet ports. Each has `flow` (kg/s), `temperature` (°C) and `salinity`
        (g/kg).
    fresh : tuple of str, optional
        Those inlets that are distillate, and so have no salinity.
    properties : PropertySet, optional
        From `msf_pyomo.properties`. The default is `Sharqawy()`.

    Raises
    ------
    InputError
        If there are no inlets, or a name in `fresh` is not among them.

    Examples
    --------
    >>> from pyomo.environ import ConcreteModel
    >>> from msf_pyomo.unit_models import Flowsheet, Mixer
    >>> model = ConcreteModel()
    >>> model.fs = fs = Flowsheet()
    >>> fs.mixer = Mixer(inlets=("sea", "product"), fresh=("product",))
    >>> list(fs.mixer.sea.vars), list(fs.mixer.product.vars)
    (['flow', 'temperature', 'salinity'], ['flow', 'temperature'])
    """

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


@declare_unit("Splitter")
class SplitterData(MsfUnitData):
    """Divides `inlet` among several outlets, at its temperature and salinity. It holds no water.

    Besides the inlet, fix the flows (kg/s) of all the outlets but one.

    Parameters
    ----------
    outlets : tuple of str
        The names of the outlet ports.

    Raises
    ------
    InputError
        If there are no outlets.

    Examples
    --------
    >>> from pyomo.environ import ConcreteModel
    >>> from msf_pyomo.unit_models import Flowsheet, Splitter
    >>> model = ConcreteModel()
    >>> model.fs = fs = Flowsheet()
    >>> fs.splitter = Splitter(outlets=("recycle", "blowdown"))
    >>> print(fs.splitter.blowdown.temperature[0])
    fs.splitter.inlet_temperature[0.0]
    """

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
