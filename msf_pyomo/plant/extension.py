"""What a user has added to a plant's equations, as far as a study needs to know it."""

import io
import pickle
import site
import sys
import sysconfig
from collections.abc import Callable, Hashable, Iterable, Mapping
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from importlib import import_module
from pathlib import Path
from typing import Any

from msf_pyomo.errors import InputError
from msf_pyomo.properties import PropertySet
from msf_pyomo.quantities.vocabulary import Quantity

_UNITS = "pyomo.core.base.units_container"


@dataclass(frozen=True, eq=False)
class Extension:
    """A user's functions and property set, and what they add to a plant of one `structure`.

    `inputs` are the values of the quantities that are fixed, and `limits` come from bounds and
    inequalities. `replaced` are the plant's parameters that have become unknowns. `digest` stands
    for the equations, and `key` for those and their first guess.
    `others` keeps what they add to other structures. `settings` are inputs as a study left them,
    in place of the functions' own values.
    """

    functions: tuple[Callable[[Any], Any], ...]
    properties: PropertySet | None
    structure: Hashable = None
    quantities: Mapping[str, Quantity] = field(default_factory=dict)
    inputs: Mapping[str, float] = field(default_factory=dict)
    limits: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    replaced: frozenset[str] = frozenset()
    digest: str = ""
    key: Hashable = None
    others: dict[Hashable, "Extension"] = field(default_factory=dict)
    settings: Mapping[str, float] = field(default_factory=dict)

    def __reduce__(self) -> tuple[Any, ...]:
        """A worker may not have the user's notebook or modules, so it gets the function's code."""
        import cloudpickle

        class Packer(cloudpickle.Pickler):
            def persistent_id(self, thing: Any) -> str | None:
                """Pyomo's `units` cannot be pickled, and each process has its own."""
                return "units" if thing is getattr(sys.modules.get(_UNITS), "units", self) else None

        owners = [*self.functions, type(self.properties)]
        names = {getattr(getattr(owner, "func", owner), "__module__", "") for owner in owners}
        with ExitStack() as stack:
            for name in _modules_beside(names) - cloudpickle.list_registry_pickle_by_value():
                cloudpickle.register_pickle_by_value(sys.modules[name])
                stack.callback(cloudpickle.unregister_pickle_by_value, sys.modules[name])
            try:
                Packer(packed := io.BytesIO()).dump(vars(replace(self, others={})))
                return _unpacked, (packed.getvalue(),)
            except (pickle.PickleError, TypeError, AttributeError) as error:
                raise InputError(
                    f"The plant's extension cannot be sent to another process: {error}. Let its "
                    "function use only modules, numbers and other functions."
                ) from None


class _Unpacker(pickle.Unpickler):
    def persistent_load(self, name: str) -> Any:
        return getattr(import_module(_UNITS), name)


def _unpacked(packed: bytes) -> Extension:
    return Extension(**_Unpacker(io.BytesIO(packed)).load())


def _modules_beside(names: Iterable[str]) -> set[str]:
    """The user's own modules: those in the folders of these, unless they are installed packages."""
    files = {name: getattr(module, "__file__", None) for name, module in sys.modules.copy().items()}
    folders = {name: Path(file).parent for name, file in files.items() if isinstance(file, str)}
    installed = [*site.getsitepackages(), site.getusersitepackages(), sysconfig.get_path("stdlib")]
    installed.append(str(Path(__file__).parents[1]))
    users = {
        folders[name]
        for name in folders.keys() & set(names)
        if not any(map(folders[name].is_relative_to, installed))
    }
    unfiled = {name for name in names if name in files and not files[name]} - {"builtins"}
    return ({name for name, folder in folders.items() if folder in users} | unfiled) - {"__main__"}
