"""A flowsheet that can initialise and report itself."""

from collections.abc import Mapping
from typing import Any

from idaes.core import FlowsheetBlock, FlowsheetBlockData
from idaes.core.util.exceptions import InitializationError
from idaes.core.util.tables import create_stream_table_dataframe
from pyomo.environ import Block, Var
from pyomo.network import Arc

from msf_pyomo.quantities.vocabulary import SUMMARY
from msf_pyomo.unit_models import reports
from msf_pyomo.unit_models.base import MsfUnitData
from msf_pyomo.unit_models.declaration import declare_unit
from msf_pyomo.unit_models.initialisation import MsfInitializer, initialise, is_unset

Flowsheet: Any
_PASSES = 12  # of the first guess through the units: tubes run against the brine, and need several


@declare_unit("Flowsheet", block_class=FlowsheetBlock)
class FlowsheetData(FlowsheetBlockData):
    """IDAES's `FlowsheetBlock`, which can also initialise and report itself.

    Once the arcs are expanded and no degree of freedom is left, `initialize()` passes a first
    guess along the arcs and solves the whole. `stream_table()` and `report()` show the streams in
    SI, with temperatures in kelvins.

    Parameters
    ----------
    dynamic : bool, optional
        Whether the units' holdups change with time. By default the flowsheet is steady.
    time_set : list of float, optional
        The times of a dynamic flowsheet, which also needs `time_units`: seconds.

    Examples
    --------
    >>> from pyomo.environ import ConcreteModel
    >>> from msf_pyomo.unit_models import Flowsheet
    >>> model = ConcreteModel()
    >>> model.fs = fs = Flowsheet()
    >>> list(fs.time)
    [0.0]
    """

    default_initializer = MsfInitializer

    def initialize(
        self, outlvl: int = 0, solver: str | None = None, optarg: Mapping[str, Any] | None = None
    ) -> None:
        """Solve the flowsheet, which must have no degree of freedom."""
        initialise(self, outlvl, solver, optarg)

    def fix_initialization_states(self) -> None:
        """A flowsheet has no inlets to fix, but every initializer needs a first guess."""
        if arcs := list(self.component_data_objects(Arc, active=True)):
            raise InitializationError(
                f"{arcs[0].name} is not expanded yet. Apply "
                'TransformationFactory("network.expand_arcs") to the model first.'
            )
        self.guess()

    def guess(self, afresh: bool = False) -> None:
        """Guess the variables that have no value, or all free ones, unit by unit along the arcs."""
        units = [b for b in self.component_data_objects(Block) if isinstance(b, MsfUnitData)]
        free = (v for unit in units for v in unit.component_data_objects(Var) if not v.fixed)
        unset = {id(variable) for variable in free if afresh or is_unset(variable)}
        if not unset:
            return
        arcs = [arc for arc in self.component_data_objects(Arc) if arc.directed]
        passed: set[int] = set()  # the inlets that have had a value from upstream
        guessed: set[int] = set()
        for unit in units * _PASSES:
            for arc in (arc for arc in arcs if arc.destination.parent_block() is unit):
                for name, index, inlet in arc.destination.iter_vars(names=True):
                    outlet = arc.source.vars[name][index]
                    if id(inlet) in unset and (id(outlet) in guessed or id(outlet) not in unset):
                        inlet.set_value(outlet.value, skip_validation=True)
                        passed.add(id(inlet))
            unit.guess_where(lambda variable: id(variable) in unset and id(variable) not in passed)
            guessed |= set(map(id, unit.component_data_objects(Var)))

    def stream_table(
        self, true_state: bool = False, time_point: float = 0, orient: str = "columns"
    ) -> Any:
        """A DataFrame of the arcs that carry a flow, with the arguments of IDAES's method."""
        arcs = {
            arc.local_name: arc
            for arc in self.component_objects(Arc, descend_into=False)
            if all(reports.carries_flow(link.ports[0]) for link in arc.values())
        }
        return create_stream_table_dataframe(arcs, true_state, time_point, orient)

    def _get_stream_table_contents(self, time_point: float = 0) -> Any:
        return self.stream_table(time_point=time_point, orient="index")

    def _get_performance_contents(self, time_point: float = 0) -> dict[str, dict[str, Any]]:
        names = (name for name in SUMMARY if not isinstance(self.component(name), Block))
        return reports.performance_of(self, names, time_point)
