"""Runs many fits on an executor, in batches that are worth sending. The executor does all the scheduling."""

import hashlib
import math
import os
import pickle
import threading
import time
from collections import Counter, deque
from collections.abc import Callable, Sequence
from concurrent.futures import CancelledError, Executor, Future, ThreadPoolExecutor
from functools import lru_cache
from queue import Empty, SimpleQueue
from typing import Any, Protocol

from ._arguments import Path
from ._errors import InputError
from ._journal import Journal
from ._model import Request
from ._run import Watch

Outcome = dict[str, Any]
"""What a job gives: plain data with a `status` and a `reason`."""
Answer = tuple[list[Outcome], float]
"""The outcomes of a batch, and the seconds that they took."""
SETTLED = ("converged", "doubtful")
"""The statuses of a fit whose values count among those of a run."""

# A batch should last far longer than the few milliseconds that sending it costs. The last ones are shorter, so that
# the workers end together.
_LONGEST_BATCH, _SHORTEST_BATCH, _TAIL = 0.5, 0.05, 8
# Until a job has been timed, single ones are sent: a few at first, and twice as many after each wait.
_FIRST_SENT, _MOST_SENT, _WAIT = 4, 1024, 0.2
# A job whose worker is lost this often, with no other job beside it, is taken to be the cause.
_ATTEMPTS = 2


class Task(Protocol):
    """What the jobs of one run have in common. It is pickled, and prepared once in each process."""

    def prepare(self) -> Callable[[Any, Watch], Outcome]: ...


def digest(request: Request) -> str:
    """Of all that decides a fit's result. Its files must be in memory."""
    asked = {key: value for key, value in request.wire().items() if key not in ("model", "path", "folder")}
    return hashlib.sha256(repr(asked).encode()).hexdigest()[:32]


def failure(reason: object) -> Outcome:
    return {"format": 1, "status": "failed", "reason": str(reason), "loss": None, "warnings": [], "parameters": {}}


def reasons(outcomes: Sequence[Outcome]) -> str:
    """The commonest reason of some outcomes, to end a sentence."""
    reason, count = Counter(outcome["reason"].partition("\n")[0] for outcome in outcomes).most_common(1)[0]
    return f": {reason}" if count == len(outcomes) else f"; {count} of them because {reason}"


_preparing = threading.Lock()


@lru_cache(maxsize=2)
def _prepared(task: bytes) -> Callable[[Any, Watch], Outcome]:
    own: Task = pickle.loads(task)
    return own.prepare()


def _work(task: bytes, jobs: bytes, time_limit: float | None, stop: threading.Event | None) -> Answer:
    """Runs on a worker. Its arguments are bytes, since Dask would search any container for futures."""

    def check(*_: object) -> None:
        if stop is not None and stop.is_set():
            raise CancelledError

    with _preparing:
        run = _prepared(task)
    outcomes, started = [], time.perf_counter()
    for job in pickle.loads(jobs):
        check()
        try:
            outcomes.append(run(job, Watch(time_limit, check if stop else False)))
        except (InputError, RuntimeError) as error:
            outcomes.append(failure(error))
    return outcomes, time.perf_counter() - started


class _Run:
    def __init__(self, task: Task, jobs: dict[str, Any], time_limit: float | None, journal: Journal | None) -> None:
        self._task, self._jobs, self._time_limit, self._journal = pickle.dumps(task), jobs, time_limit, journal
        self.outcomes = {key: journal.finished[key] for key in jobs if key in journal.finished} if journal else {}
        self._waiting = deque(key for key in jobs if key not in self.outcomes)
        self._again: list[str] = []
        self._losses: Counter[str] = Counter()
        self._running: dict[Future[Answer], list[str]] = {}
        self._ended: SimpleQueue[Future[Answer]] = SimpleQueue()
        self._seconds, self._timed, self._lost = 0.0, 0, 0
        self._error: BaseException | None = None

    def _batch(self) -> list[str]:
        if self._again:
            return [self._again.pop()]
        size = 1.0
        if self._timed:
            each = max(self._seconds / self._timed, 1e-6)
            size = min(_LONGEST_BATCH / each, max(_SHORTEST_BATCH / each, len(self._waiting) / _TAIL))
        return [self._waiting.popleft() for _ in range(min(max(1, math.floor(size)), len(self._waiting)))]

    def _send(self, executor: Executor, stop: threading.Event | None) -> None:
        keys = self._batch()
        jobs = pickle.dumps([self._jobs[key] for key in keys])
        try:
            future = executor.submit(_work, self._task, jobs, self._time_limit, stop)
        except RuntimeError as error:
            self._give_up(keys, error)
        else:
            self._running[future] = keys
            future.add_done_callback(self._ended.put)

    def _give_up(self, keys: list[str], error: BaseException) -> None:
        self._error, self._lost = error, self._lost + len(keys)
        self.outcomes |= dict.fromkeys(keys, failure(f"the executor lost it ({type(error).__name__}: {error})"))

    def _receive(self, future: Future[Answer]) -> None:
        keys = self._running.pop(future)
        if (error := CancelledError() if future.cancelled() else future.exception()) is not None:
            self._losses.update(keys if len(keys) == 1 else [])
            if self._losses[keys[0]] < _ATTEMPTS:
                self._again += keys
            else:
                self._give_up(keys, error)
            return
        outcomes, seconds = future.result()
        self._seconds, self._timed = self._seconds + seconds, self._timed + len(keys)
        results = dict(zip(keys, outcomes, strict=True))
        self.outcomes |= results
        if self._journal:
            self._journal.add({key: one for key, one in results.items() if one.get("stop") != "time_limit"})

    def finish(self, executor: Executor, stop: threading.Event | None) -> None:
        most = _FIRST_SENT
        try:
            while self._waiting or self._again or self._running:
                # Sending may be slow, and what has ended should be on disk meanwhile.
                if (self._waiting or self._again) and len(self._running) < most and self._ended.empty():
                    self._send(executor, stop)
                    continue
                try:
                    self._receive(self._ended.get(timeout=_WAIT))
                except Empty:
                    most = min(2 * most, _MOST_SENT)
                most = _MOST_SENT if self._timed else most
        finally:
            for future in self._running:
                future.cancel()
        if self._error is not None and self._lost == len(self._jobs):
            raise RuntimeError("the executor ran no fit; check that its workers have hjso") from self._error


def run_all(
    task: Task, jobs: dict[str, Any], executor: Executor | None, out: Path | None, time_limit: float | None
) -> dict[str, Outcome]:
    """The outcome of each job. Its key names all that the outcome depends on."""
    if executor is not None and not callable(getattr(executor, "submit", None)):
        raise InputError(f"`executor` must be a concurrent.futures.Executor, not a {type(executor).__name__}")
    # Dask's client has the same methods, but other futures.
    executor = getattr(executor, "get_executor", lambda: executor)()
    run = _Run(task, jobs, Watch(time_limit).time_limit, None if out is None else Journal(out))
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    threads, stop = ThreadPoolExecutor(cores), threading.Event()
    try:
        run.finish(executor or threads, None if executor else stop)
    finally:
        stop.set()
        threads.shutdown(wait=False)
        _prepared.cache_clear()
    return run.outcomes
