"""Running independent tasks here, in worker processes, or on a user's executor."""

import multiprocessing
import numbers
import os
import pickle
import signal
import sys
import threading
from collections import Counter, deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent import futures
from contextlib import ExitStack
from functools import partial
from itertools import chain, islice
from multiprocessing.context import SpawnContext, SpawnProcess
from types import ModuleType
from typing import Any, TypeVar

from msf_pyomo.errors import InputError, SolverError

T = TypeVar("T")
R = TypeVar("R")
MAX_WORKERS = 61 if sys.platform == "win32" else 256
_QUEUED = 512  # tasks on a user's executor, whose size is not known
_TRIES = 3  # times that one task may be lost with a worker
_ONE_THREAD = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")


def check_workers(workers: object, executor: object) -> None:
    """Refuse a study's `workers` and `executor` arguments, if they cannot be used."""
    is_whole = isinstance(workers, numbers.Integral) and not isinstance(workers, bool)
    if not (is_whole and 1 <= workers <= MAX_WORKERS):  # type: ignore[operator]
        raise InputError(f"workers = {workers!r} must be a whole number from 1 to {MAX_WORKERS}.")
    if executor is None:
        return
    if isinstance(executor, type) or not hasattr(executor, "submit"):
        raise InputError(
            f"executor = {executor!r} must be a concurrent.futures executor or a Dask client."
        )
    if workers != 1:
        raise InputError("Give workers or an executor, not both: an executor has its own workers.")


def run_tasks(
    function: Callable[[T], R], tasks: Iterable[T], workers: int = 1, executor: Any = None
) -> Generator[tuple[int, R], None, None]:
    """Yield each task's index and `function(task)` exactly once, as it finishes.

    `function` must be importable and the tasks picklable; they are drawn only as there is room.
    An exception in `function` is raised here. Closing the generator (`contextlib.closing`) stops
    the work. Each call starts its own `workers`, which takes seconds: make one call, not many.
    """
    check_workers(workers, executor)
    if executor is not None:
        if hasattr(executor, "get_executor"):  # a Dask client, whose own futures are not standard
            executor = executor.get_executor(pure=False)
        if type(executor).__module__.startswith("distributed."):
            packed = enumerate(map(pickle.dumps, tasks))
            return _on_executor(partial(_unpacking, function), packed, executor)
        return _on_executor(function, enumerate(tasks), executor)
    if workers > 1:
        return _on_workers(function, enumerate(tasks), int(workers))
    return ((index, function(task)) for index, task in enumerate(tasks))


def _unpacking(function: Callable[[Any], R], packed: bytes) -> R:
    """Open a task where a failure can be reported. Dask would hang, or blame its own versions."""
    try:
        task = pickle.loads(packed)
    except (AttributeError, ImportError) as error:
        raise InputError(
            f"A worker cannot load the plant's extension: {error}. Install that on the workers."
        ) from None
    return function(task)


def _as_finished(
    function: Callable[[T], R],
    tasks: Iterator[tuple[int, T]],
    executor: futures.Executor,
    room: int,
    unfinished: dict[int, T],
) -> Iterator[tuple[int, R]]:
    """Keep `room` tasks submitted. If this raises, `unfinished` holds those not yet yielded."""
    running: dict[futures.Future[R], int] = {}
    try:
        while True:
            for index, task in islice(tasks, room - len(running)):
                unfinished[index] = task
                running[executor.submit(function, task)] = index
            if not running:
                return
            # Without a timeout, Ctrl-C would not end the wait on Windows.
            done, _ = futures.wait(running, 0.5, futures.FIRST_COMPLETED)
            for future in sorted(done, key=lambda f: f.cancelled() or bool(f.exception())):
                result, index = future.result(), running.pop(future)
                del unfinished[index]
                yield index, result
    finally:
        for future in running:
            future.cancel()


def _on_executor(
    function: Callable[[T], R], tasks: Iterator[tuple[int, T]], executor: futures.Executor
) -> Generator[tuple[int, R], None, None]:
    """Dask replaces its own dead workers. A broken pool of the user's is not ours to restart."""
    try:
        yield from _as_finished(function, tasks, executor, _QUEUED, {})
    except Exception as error:
        is_lost = isinstance(error, futures.BrokenExecutor | futures.CancelledError)
        if not is_lost and not type(error).__module__.startswith("distributed."):
            raise
        raise SolverError(
            f"The executor stopped before the work was done ({type(error).__name__}): its workers "
            "died, or the connection to them was lost."
        ) from error


def _on_workers(
    function: Callable[[T], R], tasks: Iterator[tuple[int, T]], workers: int
) -> Generator[tuple[int, R], None, None]:
    """A dead worker breaks its pool, so start another and give it what was not finished."""
    lost: deque[tuple[int, T]] = deque()
    losses: Counter[int] = Counter()
    while True:
        context = _Context()
        pool = futures.ProcessPoolExecutor(workers, context, _prepare_worker)
        again = (lost.popleft() for _ in range(len(lost)))
        unfinished: dict[int, T] = {}
        try:
            yield from _as_finished(function, chain(again, tasks), pool, 2 * workers, unfinished)
            return
        except futures.BrokenExecutor as error:
            lost.extend(unfinished.items())
            losses.update(unfinished.keys())
            if max(losses.values()) >= _TRIES:
                raise SolverError(
                    f"Worker processes died {_TRIES} times on the same work. If memory ran out, "
                    "use fewer workers."
                ) from error
        finally:
            for process in context.processes:
                if process.is_alive():
                    process.terminate()
            pool.shutdown()


class _Worker(SpawnProcess):
    """A fresh interpreter that does not run the user's script again, so needs no main guard."""

    _starting = threading.Lock()

    def start(self) -> None:
        with self._starting, ExitStack() as undo:
            undo.callback(sys.modules.__setitem__, "__main__", sys.modules["__main__"])
            sys.modules["__main__"] = ModuleType("__main__")
            for name in set(_ONE_THREAD) - set(os.environ):
                os.environ[name] = "1"
                undo.callback(os.environ.pop, name)
            if hasattr(signal, "pthread_sigmask"):  # inherited: no traceback from an early Ctrl-C
                before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
                undo.callback(signal.pthread_sigmask, signal.SIG_SETMASK, before)
            super().start()


class _Context(SpawnContext):
    """Remembers its processes, since a pool cannot be told to stop work in progress."""

    def __init__(self) -> None:
        self.processes: list[_Worker] = []

    def Process(self, *args: Any, **kwargs: Any) -> _Worker:  # type: ignore[override]
        self.processes.append(_Worker(*args, **kwargs))
        return self.processes[-1]


def _prepare_worker() -> None:
    """Leave Ctrl-C to the parent, and never outlive it."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if "fork" in multiprocessing.get_all_start_methods():
        # Nothing is forked. But the locks that libraries make then have no name to be left behind.
        multiprocessing.set_start_method("fork", force=True)
    parent = multiprocessing.parent_process()
    assert parent is not None

    def follow() -> None:
        parent.join()
        os._exit(1)

    threading.Thread(target=follow, daemon=True).start()
