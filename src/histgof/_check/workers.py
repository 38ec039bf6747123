"""Run one task per file: here, in processes, or on an executor or a dask cluster."""

from __future__ import annotations

import collections
import contextlib
import multiprocessing
import os
import pickle
import signal
import sys
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import (
    BrokenExecutor,
    CancelledError,
    ProcessPoolExecutor,
    ThreadPoolExecutor,
)
from typing import Any, TypeVar

import cloudpickle
from rich.progress import Progress

from histgof._errors import HistgofError

Result = TypeVar("Result")


class Workers:
    """Maps a function over files, in order, with few results in memory at a time."""

    def __init__(self, executor: Any, progress: Progress) -> None:
        self._executor, self._progress = executor, progress

    def map(
        self,
        label: str,
        function: Callable[..., Result],
        shared: Any,
        tasks: Sequence[Any],
    ) -> Iterator[Result]:
        """Yield function(shared, task) for each task."""
        bar = self._progress.add_task(label, total=len(tasks))
        if self._executor is None:
            results: Iterator[Result] = (function(shared, task) for task in tasks)
        else:
            results = self._submit(function, shared, tasks)
        for result in results:
            self._progress.advance(bar)
            yield result
        self._progress.remove_task(bar)

    def _submit(
        self, function: Callable[..., Result], shared: Any, tasks: Sequence[Any]
    ) -> Iterator[Result]:
        executor, options = self._executor, {}
        width = getattr(executor, "_max_workers", None) or os.cpu_count() or 1
        if not isinstance(executor, ThreadPoolExecutor):
            function, shared = _Unpacking(function), _pack(shared)
        if _is_dask(executor):
            options = {"pure": False}
            if threads := sum(executor.nthreads().values()):
                width, shared = threads, executor.scatter(shared, hash=False)
            else:  # an adaptive cluster starts its workers when it gets a task
                shared = executor.submit(bytes, shared, pure=False)
        pending: collections.deque[Any] = collections.deque()
        killed = getattr(sys.modules.get("distributed"), "KilledWorker", BrokenExecutor)
        try:
            for task in tasks:
                pending.append(executor.submit(function, shared, task, **options))
                if len(pending) > width + 1:
                    yield pending.popleft().result()
            while pending:
                yield pending.popleft().result()
        except (BrokenExecutor, CancelledError, killed) as error:
            raise HistgofError(
                "A worker died, perhaps for lack of memory. Use fewer jobs. In a script, "
                "call check under `if __name__ == '__main__':`."
            ) from error
        finally:
            for future in pending:
                future.cancel()


class _Unpacking:
    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function

    def __call__(self, packed: bytes, task: Any) -> Any:
        return self._function(pickle.loads(packed), task)


def _pack(shared: Any) -> bytes:
    """Pickle once for all tasks, and so that a notebook's lambdas arrive too."""
    try:
        packed: bytes = cloudpickle.dumps(shared)
    except (pickle.PicklingError, TypeError) as error:
        raise HistgofError(
            f"A model cannot be sent to the workers ({error}). Name it as 'file.py:name'."
        ) from error
    return packed


def _is_dask(executor: Any) -> bool:
    return isinstance(executor, getattr(sys.modules.get("distributed"), "Client", ()))


@contextlib.contextmanager
def processes(jobs: int) -> Iterator[ProcessPoolExecutor]:
    """Start worker processes, and stop them at once on an error or on Ctrl-C."""
    others = set(multiprocessing.active_children())
    with ProcessPoolExecutor(jobs, initializer=_leave_signals_to_parent) as executor:
        try:
            yield executor
        except BaseException:
            for child in set(multiprocessing.active_children()) - others:
                child.kill()
            raise


def _leave_signals_to_parent() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
