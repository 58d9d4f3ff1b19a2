"""Declaring a unit model to IDAES, with its docstring."""

from inspect import getdoc
from typing import Any

from idaes.core import declare_process_block_class


def declare_unit(name: str, **options: Any) -> Any:
    """IDAES's class decorator, which makes the class `name` that users call.

    That class gets the decorated class's docstring, to which IDAES appends the config options.
    """
    return lambda cls: declare_process_block_class(name, doc=getdoc(cls) or "", **options)(cls)
