"""How a batch of jobs reaches a worker of an executor, and what the worker does with it."""

import os
import pickle
import threading
import time
from collections.abc import Callable
from concurrent import futures
from concurrent.futures import CancelledError, Executor, Future, ThreadPoolExecutor
from functools import lru_cache
from typing import Any, Protocol

from ._errors import InputError
from ._outcomes import Outcome, failure
from ._run import Watch

Runner = Callable[[Any, Watch], Outcome]
"""Does one job."""
Answer = tuple[list[Outcome], float]
"""The outcomes of the first jobs of a batch, and the seconds that they took."""

# A batch is sized by the fits before it, which may have been far quicker. After this long its worker hands the rest
# back, so that it neither works on alone nor loses much if it is killed.
_OVERDUE_SECONDS = 2.0
# Dask's client spends about 15 ms on each megabyte of a task. Above this size, that is more than the rest of a task.
_LARGE_BYTES = 100_000
# A solver answers a stop within this time.
_STOPPING_SECONDS = 2.0


class Task(Protocol):
    """What the jobs of one run have in common. It is pickled, and prepared once in each process."""

    def prepare(self) -> Runner: ...


def _work(run: Runner, jobs: list[Any], time_limit: float | None, stop: threading.Event | None) -> Answer:
    def check(*_: object) -> None:
        if stop is not None and stop.is_set():
            raise CancelledError

    outcomes, started = [], time.perf_counter()
    for job in jobs:
        try:
            check()
            outcomes.append(run(job, Watch(time_limit, check if stop else False)))
        except CancelledError:
            break
        except (InputError, RuntimeError) as error:
            outcomes.append(failure(error))
        if time.perf_counter() - started > _OVERDUE_SECONDS:
            break
    return outcomes, time.perf_counter() - started


_preparing = threading.Lock()


@lru_cache(maxsize=2)
def _prepared(task: bytes) -> Runner:
    own: Task = pickle.loads(task)
    return own.prepare()


def _work_elsewhere(task: bytes, jobs: bytes, time_limit: float | None) -> Answer:
    """Its arguments are bytes, since Dask would search any container for futures."""
    with _preparing:
        run = _prepared(task)
    return _work(run, pickle.loads(jobs), time_limit, None)


class Workers:
    """Any executor. The task travels with each batch, since nothing else is sure to reach the worker that runs it."""

    def __init__(self, executor: Executor, task: Task, time_limit: float | None) -> None:
        self._executor, self._time_limit = executor, time_limit
        self._task: Any = pickle.dumps(task)
        self._options: dict[str, Any] = {}

    def send(self, jobs: list[Any]) -> Future[Answer]:
        return self._executor.submit(_work_elsewhere, self._task, pickle.dumps(jobs), self._time_limit, **self._options)

    def close(self, running: list[Future[Answer]]) -> None:
        """Ends the run. The executor is its owner's, and stays open."""
        for future in running:
            future.cancel()
        self._task = None
        _prepared.cache_clear()


class _DaskWorkers(Workers):
    """A large task is sent once, and the workers fetch it from each other."""

    def __init__(self, executor: Executor, client: Any, task: Task, time_limit: float | None) -> None:
        super().__init__(executor, task, time_limit)
        # Otherwise Dask hashes all arguments, and takes a batch that is sent again for the one that it has lost.
        self._options = {"pure": False}
        if len(self._task) > _LARGE_BYTES:
            # What is scattered needs a worker now, and dies with it. The scheduler makes a task's result again.
            self._task = client.submit(bytes, self._task, pure=False)


class _Threads:
    """Threads of this process, to which nothing has to travel, and which can be stopped."""

    def __init__(self, executor: Executor | None, task: Task, time_limit: float | None) -> None:
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
        self._executor, self._is_own = executor or ThreadPoolExecutor(cores), executor is None
        self._run, self._time_limit, self._stop = task.prepare(), time_limit, threading.Event()

    def send(self, jobs: list[Any]) -> Future[Answer]:
        return self._executor.submit(_work, self._run, jobs, self._time_limit, self._stop)

    def close(self, running: list[Future[Answer]]) -> None:
        self._stop.set()
        futures.wait([future for future in running if not future.cancel()], _STOPPING_SECONDS)
        if self._is_own:
            self._executor.shutdown(wait=False)


Crew = Workers | _Threads


def checked(executor: Any) -> Executor | None:
    if executor is None:
        return None
    if isinstance(executor, type) or not callable(getattr(executor, "submit", None)):
        raise InputError(f"`executor` must be a concurrent.futures.Executor, not {executor!r}")
    # Dask's client has the same methods, but other futures.
    own: Executor = executor.get_executor() if hasattr(executor, "get_executor") else executor
    return own


def crew(executor: Executor | None, task: Task, time_limit: float | None) -> Crew:
    # A subclass may run its work anywhere.
    if executor is None or type(executor) is ThreadPoolExecutor:
        return _Threads(executor, task, time_limit)
    # Dask has no public way from an executor to its client. Without this one, it is an executor like any other.
    if type(executor).__module__.startswith("distributed.") and hasattr(executor, "_client"):
        return _DaskWorkers(executor, executor._client, task, time_limit)
    return Workers(executor, task, time_limit)
