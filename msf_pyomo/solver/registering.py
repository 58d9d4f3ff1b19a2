"""Registers `msf_ipopt` with Pyomo, whenever Pyomo is imported.

Importing Pyomo makes SciPy load most of itself, which would double the time of a command whose
plant is in the cache.
"""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

_FACTORY, _PLUGIN = "pyomo.opt", "msf_pyomo.solver.plugin"


class _Finder:
    """Lets the other finders find the factory's module, and imports the plugin after it."""

    def find_spec(self, name: str, path: Any, target: Any = None) -> ModuleSpec | None:
        if name != _FACTORY:
            return None
        others = (f for f in sys.meta_path if f is not self and hasattr(f, "find_spec"))
        spec = next(filter(None, (other.find_spec(name, path, target) for other in others)), None)
        if spec is not None and spec.loader is not None:
            execute = spec.loader.exec_module

            def execute_and_register(module: ModuleType) -> None:
                execute(module)
                if module.__name__ == _FACTORY:  # one loader may serve many modules
                    import_module(_PLUGIN)

            spec.loader.exec_module = execute_and_register  # type: ignore[method-assign]
        return spec


def register() -> None:
    """Register the solver now if Pyomo is already imported, or else as soon as it is."""
    if _FACTORY in sys.modules:
        import_module(_PLUGIN)
    else:
        sys.meta_path.insert(0, _Finder())
