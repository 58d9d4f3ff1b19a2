"""The flags of the commands that can spread their work."""

import argparse
import logging
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from msf_pyomo.errors import InputError

_PATIENCE = 10  # seconds to wait for a scheduler


def add_flags(parser: argparse.ArgumentParser) -> None:
    """Add `--workers` and `--scheduler`, of which one may be given."""
    where = parser.add_mutually_exclusive_group()
    where.add_argument(
        "--workers", type=int, default=1, metavar="N", help="processes on this machine (default: 1)"
    )
    where.add_argument(
        "--scheduler",
        metavar="ADDRESS",
        help="run on a Dask cluster, such as tcp://127.0.0.1:8786 (needs msf_pyomo[dask])",
    )


@contextmanager
def executor_of(arguments: argparse.Namespace) -> Iterator[Any]:
    """The `executor` argument of a study: the cluster of `--scheduler`, or else None."""
    if arguments.scheduler is None:
        yield None
        return
    address = arguments.scheduler
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--scheduler needs Dask: pip install distributed.") from None
    if not address.strip():
        raise InputError("--scheduler needs an address, such as tcp://127.0.0.1:8786.")
    # Dask logs a traceback for each lost connection, which the command reports in one line.
    level = logging.root.manager.disable
    logging.disable(logging.ERROR)
    try:
        try:
            client = Client(address, timeout=_PATIENCE, set_as_default=False)
        except (OSError, ValueError, TypeError, RuntimeError) as error:
            cause = str(error).rstrip(".")
            raise InputError(
                f"--scheduler {address}: no Dask scheduler answers ({cause})."
            ) from None
        with client:
            yield client.get_executor(pure=False)
    finally:
        logging.disable(level)
