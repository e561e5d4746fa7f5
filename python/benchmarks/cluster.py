"""Measures what a second Dask worker gains on slow fits, and what scheduling costs on quick ones.

Each worker is one process with one thread, on this machine. The fits are the draws of a bootstrap.
"""

import os
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from contextlib import contextmanager
from typing import Any

import numpy as np
from distributed import Client, LocalCluster

import hjso

Problem = tuple[dict[str, Any], dict[str, Any]]
"""A model and its data."""


def curve(rows: int) -> Problem:
    """Its work grows with its table, which has to be sent."""
    model = {"fields": ["y(t)"], "equations": ["y = A*exp(-k*t) + c"], "parameters": {"A": 1, "k": 1, "c": 0}}
    times = np.linspace(0, 5, rows)
    return model, {"t": times, "y": 3 * np.exp(-0.8 * times) + 1 + 0.05 * np.random.default_rng(0).normal(size=rows)}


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


# The problem, the seconds that one fit should take, and the number of draws.
KINDS = [(curve, 0.001, 4000), (driven, 0.1, 100), (curve, 0.1, 200)]


def timed(work: Callable[[], object]) -> tuple[float, float]:
    """The seconds on the wall, and those of this process on the processor."""
    started = time.perf_counter(), time.process_time()
    work()
    return time.perf_counter() - started[0], time.process_time() - started[1]


def alone(problem: Problem, draws: int) -> tuple[float, float]:
    """The draws in a plain loop, with nothing sent anywhere."""
    fit = hjso.fit(*problem, warn=False)
    return timed(lambda: [fit._redraw(0, draw) for draw in range(draws)])


@contextmanager
def cluster(workers: int) -> Iterator[Executor]:
    local = LocalCluster(n_workers=workers, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0")
    with local, Client(local) as client:
        yield client.get_executor()


def on_cluster(problem: Problem, draws: int, workers: int) -> float:
    with cluster(workers) as executor:
        hjso.bootstrap(*problem, draws=4 * workers, executor=executor, warn=False)
        return timed(lambda: hjso.bootstrap(*problem, draws=draws, executor=executor, warn=False))[0]


def per_batch(count: int = 300) -> float:
    """The processor time that the client and the scheduler, which share this process, spend on a task."""
    with cluster(1) as executor:
        return timed(lambda: [one.result() for one in [executor.submit(abs, k) for k in range(count)]])[1] / count


def main() -> None:
    # Otherwise one fit would already use every core.
    os.environ["RAYON_NUM_THREADS"] = "1"
    print(f"A batch costs the client and the scheduler {1e3 * per_batch():.2g} ms of processor time.\n")
    print("| Problem | One fit | Draws | Plain loop | 1 worker | 2 workers | Gain | Scheduling |\n" + "|---" * 8 + "|")
    for make, target, draws in KINDS:
        size = 20
        while (each := alone(make(size), 5)[1] / 5) < 0.8 * target:
            size = int(size * min(4, max(1.2, target / each)))
        problem = make(size)
        plain, one, two = alone(problem, draws), on_cluster(problem, draws, 1), on_cluster(problem, draws, 2)
        walls = " | ".join(f"{wall:.2f} s" for wall in (plain[0], one, two))
        ratios = f"{one / two:.2f} | {1 - plain[0] / one:.0%}"
        print(f"| {make.__name__}({size}) | {1e3 * plain[1] / draws:.3g} ms | {draws} | {walls} | {ratios} |")


if __name__ == "__main__":
    main()
