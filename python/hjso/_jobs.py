"""Runs many fits on an executor, in batches that are worth sending. The executor does all the scheduling."""

import math
from collections import Counter, deque
from concurrent.futures import CancelledError, Executor, Future
from queue import Empty, SimpleQueue
from typing import Any

from ._arguments import Path
from ._journal import Journal
from ._outcomes import Outcome, failure
from ._run import Line, seconds_allowed
from ._workers import Answer, Crew, Task, checked, crew

MOST_JOBS = 1_000_000
"""The most draws or starts. Every outcome is held in memory, at a kilobyte or more."""

# A batch should last far longer than the few milliseconds that sending it costs. The last ones are shorter, so that
# the workers end together.
_LONGEST_BATCH, _SHORTEST_BATCH, _TAIL = 0.5, 0.05, 8
# No fit is quicker, whatever a coarse clock says.
_QUICKEST_JOB = 1e-5
# Until a job has been timed, single ones are sent: a few at first, and twice as many after each wait.
_FIRST_SENT, _MOST_SENT, _WAIT = 4, 1024, 0.2
# A job whose worker is lost this often, with no other job beside it, is taken to be the cause.
_ATTEMPTS = 2


class Plan:
    """Where and how the jobs of one call run. Making it checks the arguments, before any time is spent."""

    def __init__(
        self, executor: Executor | None, out: Path | None, time_limit: float | None, progress: bool | None
    ) -> None:
        self._executor, self._time_limit, self._progress = checked(executor), seconds_allowed(time_limit), progress
        self._journal = None if out is None else Journal(out)

    def run(self, task: Task, jobs: dict[str, Any]) -> tuple[list[Outcome], BaseException | None]:
        """The outcome of each job, and the exception that stopped the run. A key names all that decides its outcome."""
        run, line, exception = _Run(jobs, self._journal), Line(self._progress), None
        if len(run.outcomes) < len(jobs):
            workers = crew(self._executor, task, self._time_limit)
            try:
                run.advance(workers, line)
            except BaseException as error:
                exception = error
            line.clear()
            run.close(workers)
        stopped = failure("the run was stopped", "interrupted")
        return [run.outcomes.get(key, stopped) for key in jobs], exception


class _Run:
    def __init__(self, jobs: dict[str, Any], journal: Journal | None) -> None:
        self._jobs, self._journal = jobs, journal
        self.outcomes = {key: journal.finished[key] for key in jobs if key in journal.finished} if journal else {}
        self._waiting = deque(key for key in jobs if key not in self.outcomes)
        self._again: list[str] = []
        self._losses: Counter[str] = Counter()
        self._running: dict[Future[Answer], list[str]] = {}
        self._ended: SimpleQueue[Future[Answer]] = SimpleQueue()
        self._seconds, self._timed = 0.0, 0
        self._error: BaseException | None = None

    def _batch(self) -> list[str]:
        if self._again:
            return [self._again.pop()]
        size = 1.0
        if self._timed:
            each = max(self._seconds / self._timed, _QUICKEST_JOB)
            size = min(_LONGEST_BATCH / each, max(_SHORTEST_BATCH / each, len(self._waiting) / _TAIL))
        return [self._waiting.popleft() for _ in range(min(max(1, math.floor(size)), len(self._waiting)))]

    def _send(self, workers: Crew) -> None:
        keys = self._batch()
        try:
            future = workers.send([self._jobs[key] for key in keys])
        except RuntimeError as error:
            self._give_up(keys, error)
        else:
            self._running[future] = keys
            future.add_done_callback(self._ended.put)

    def _give_up(self, keys: list[str], error: BaseException) -> None:
        self._error = error
        self.outcomes |= dict.fromkeys(keys, failure(f"the executor lost it ({type(error).__name__}: {error})"))

    def _receive(self, future: Future[Answer]) -> None:
        if (error := CancelledError() if future.cancelled() else future.exception()) is None:
            self._record(future)
            return
        keys = self._running.pop(future)
        self._losses.update(keys if len(keys) == 1 else [])
        if self._losses[keys[0]] < _ATTEMPTS:
            self._again += keys
        else:
            self._give_up(keys, error)

    def _record(self, future: Future[Answer]) -> None:
        keys, (outcomes, seconds) = self._running[future], future.result()
        results = dict(zip(keys, outcomes, strict=False))
        self.outcomes |= results
        if self._journal:
            self._journal.add({key: one for key, one in results.items() if one.get("stop") != "time_limit"})
        if rest := keys[len(outcomes) :]:
            # The times so far have misled.
            self._seconds, self._timed = 0.0, 0
            self._waiting.extendleft(reversed(rest))
        self._seconds, self._timed = self._seconds + seconds, self._timed + len(outcomes)
        del self._running[future]

    def advance(self, workers: Crew, line: Line) -> None:
        most, resumed = _FIRST_SENT, len(self.outcomes)
        while self._waiting or self._again or self._running:
            line.show(f"  {len(self.outcomes)} of {len(self._jobs)} fits")
            # Sending may be slow, and what has ended should be on disk meanwhile.
            if (self._waiting or self._again) and len(self._running) < most and self._ended.empty():
                self._send(workers)
                continue
            try:
                self._receive(self._ended.get(timeout=_WAIT))
            except Empty:
                most = min(2 * most, _MOST_SENT)
            most = _MOST_SENT if self._timed else most
        if self._error is not None and not self._timed and not resumed:
            cause = f"{type(self._error).__name__}: {self._error}"
            raise RuntimeError(
                f"the executor ran no fit ({cause})\nhelp: check that it is open, and that its workers have hjso"
            ) from self._error

    def close(self, workers: Crew) -> None:
        """Keeps what has ended since the run was stopped."""
        workers.close(list(self._running))
        for future in list(self._running):
            if future.done() and not future.cancelled() and future.exception() is None:
                self._record(future)
