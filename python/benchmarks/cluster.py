"""Measures what a second Dask worker gains on slow fits, and what scheduling costs on quick ones.

Each worker is one process with one thread, on this machine. The times on the wall need two idle cores. The processor
time of the client and the scheduler, which share this process, and the bytes sent mean something on a busy machine too.
"""

import os
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future
from contextlib import contextmanager
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import psutil
from distributed import Client, LocalCluster

import hjso

Problem = tuple[dict[str, Any], dict[str, Any]]
"""A model and its data."""


def curve(rows: int, seed: int = 0) -> Problem:
    """Its work grows with its table, which has to be sent."""
    model = {"fields": ["y(t)"], "equations": ["y = A*exp(-k*t) + c"], "parameters": {"A": 1, "k": 1, "c": 0}}
    times, noise = np.linspace(0, 5, rows), np.random.default_rng(seed).normal(size=rows)
    return model, {"t": times, "y": 3 * np.exp(-0.8 * times) + 1 + 0.05 * noise}


def driven(frequency: int) -> Problem:
    """An ODE with a small table. Its work grows with the frequency of its source."""
    model = {
        "fields": ["y(t)"],
        "equations": [f"y_t + k*y = A*({frequency}*cos({frequency}*t) + 0.8*sin({frequency}*t))"],
        "conditions": ["y(t=0) = 3"],
        "parameters": {"A": 0.5, "k": 1},
    }
    times = np.linspace(0, 5, 200)
    exact = 3 * np.exp(-0.8 * times) + np.sin(frequency * times)
    return model, {"t": times, "y": exact + 0.05 * np.random.default_rng(0).normal(size=len(times))}


Work = Callable[[int, Executor], object]
"""Makes so many fits on an executor."""


def draws(problem: Problem) -> Work:
    return lambda count, executor: hjso.bootstrap(*problem, draws=count, executor=executor, warn=False, progress=False)


def data_sets(rows: int, most: int) -> Work:
    model, tables = curve(rows)[0], [curve(rows, seed)[1] for seed in range(most)]
    return lambda count, executor: hjso.fit_many(model, tables[:count], executor=executor, warn=False, progress=False)


class Inline(Executor):
    """Makes each fit at once, with no worker and no scheduler."""

    def submit(self, function: Callable[..., Any], /, *arguments: Any, **options: Any) -> Future[Any]:
        future: Future[Any] = Future()
        future.set_result(function(*arguments, **options))
        return future


class Cost(NamedTuple):
    wall: float
    processor: float
    """The seconds of this process."""
    sent: int
    """The bytes on all network interfaces, the loopback included."""


def cost(work: Callable[[], object]) -> Cost:
    wall, processor, sent = time.perf_counter(), time.process_time(), psutil.net_io_counters().bytes_sent
    work()
    return Cost(time.perf_counter() - wall, time.process_time() - processor, psutil.net_io_counters().bytes_sent - sent)


def sized(make: Callable[[int], Problem], seconds: float) -> int:
    """The size at which a draw takes about so long."""

    def each(size: int) -> float:
        few, more = (cost(partial(draws(make(size)), count, Inline())).processor for count in (2, 2 + trial))
        return (more - few) / trial

    size, trial = 20, max(3, round(0.1 / seconds))
    while (taken := each(size)) < 0.8 * seconds:
        size = int(size * min(4, max(1.2, seconds / max(taken, 1e-9))))
    return size


@contextmanager
def cluster(workers: int) -> Iterator[Executor]:
    local = LocalCluster(n_workers=workers, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0")
    with local, Client(local) as client:
        # A worker's first batch would import the package.
        client.run(hjso.fit, *curve(20), warn=False)
        yield client.get_executor()


def per_batch(count: int = 300) -> float:
    """The processor time that the client and the scheduler spend on a task."""
    with cluster(1) as executor:
        return cost(lambda: [one.result() for one in [executor.submit(abs, k) for k in range(count)]]).processor / count


def added(count: int = 200) -> float:
    """The median of the seconds that a call of `fit` takes beyond the solver's own."""
    problem, gaps = curve(50), []
    for _ in range(count):
        started = time.perf_counter()
        solving = hjso.fit(*problem, warn=False).seconds
        gaps.append(time.perf_counter() - started - solving)
    return float(np.median(gaps))


def row(name: str, work: Work, count: int) -> str:
    def on_cluster(workers: int) -> Cost:
        with cluster(workers) as executor:
            return cost(lambda: work(count, executor))

    alone, one, two = cost(lambda: work(count, Inline())), on_cluster(1), on_cluster(2)
    cells = [
        *(name, f"{count:,}", f"{1e3 * alone.processor / count:.3g} ms"),
        *(f"{own.wall:.1f} s" for own in (alone, one, two)),
        *(f"{one.wall / two.wall:.2f}", f"{1 - alone.wall / one.wall:.0%}"),
        *(f"{two.processor:.2f} s", f"{two.sent / 1e6:.1f} MB"),
    ]
    return f"| {' | '.join(cells)} |"


def main() -> None:
    # Otherwise one fit would already use every core.
    os.environ["RAYON_NUM_THREADS"] = "1"
    print(f"A call from Python adds {1e3 * added():.2g} ms to a fit.")
    print(f"A batch costs the client and the scheduler {1e3 * per_batch():.2g} ms of processor time.\n")
    print("| Fits | Count | Each | No cluster | 1 worker | 2 workers | Gain | Scheduling | Client | Sent |")
    print("|---" + "|--:" * 9 + "|")
    few, frequency, many = sized(curve, 0.001), sized(driven, 0.1), sized(curve, 0.1)
    print(row(f"Draws of a curve through {few:,} rows", draws(curve(few)), 4000), flush=True)
    print(row("Data sets of 50 rows", data_sets(50, 4000), 4000), flush=True)
    print(row("Draws of an ODE with 200 rows", draws(driven(frequency)), 100), flush=True)
    print(row(f"Draws of a curve through {many:,} rows", draws(curve(many)), 200), flush=True)


if __name__ == "__main__":
    main()
