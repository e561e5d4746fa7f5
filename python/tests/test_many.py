"""Bootstraps, starts and data sets, on threads, on processes and on a Dask cluster."""

import json
import os
import pickle
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import numpy as np
import pytest
from distributed import Client, LocalCluster

import hjso

LINE = {"fields": ["y(t)"], "equations": ["y = a + b*t"], "parameters": {"a": 0, "b": 1}, "derived": {"end": "y(t=9)"}}
TIMES = np.arange(20.0)


def line(seed: int) -> dict[str, Any]:
    return {"t": TIMES, "y": 1 + 2 * TIMES + np.random.default_rng(seed).normal(size=len(TIMES))}


def numbers(result: hjso.Result) -> Any:
    return result.status, result.parameters, result.derived, result.warnings


class Counting(ThreadPoolExecutor):
    """Counts the jobs that it is sent, and lets `meddle` see them first."""

    def __init__(self, meddle: Callable[[int, list[Any]], None] = lambda sent, jobs: None) -> None:
        super().__init__(2)
        self.batches, self.jobs, self.meddle = 0, 0, meddle

    def submit(self, function: Any, /, *arguments: Any, **_: Any) -> Future[Any]:
        jobs = pickle.loads(arguments[1])
        self.batches, self.jobs = self.batches + 1, self.jobs + len(jobs)
        try:
            self.meddle(self.jobs, jobs)
        except OSError as error:
            lost: Future[Any] = Future()
            lost.set_exception(error)
            return lost
        return super().submit(function, *arguments)


def test_the_draws_of_a_line_spread_as_least_squares_says() -> None:
    data = line(0)
    design = np.column_stack([np.ones(len(TIMES)), TIMES])
    values, (squares,), *_ = np.linalg.lstsq(design, data["y"])
    covariance = squares / (len(TIMES) - 2) * np.linalg.inv(design.T @ design)
    result = hjso.bootstrap(LINE, data, draws=400)
    assert list(result.values.values()) == pytest.approx(values)
    # 400 draws give a variance to within 7%.
    np.testing.assert_allclose(result.covariance, covariance, rtol=0.25)
    end, slope = result.derived["end"], result.parameters["b"]
    assert end.std_error == pytest.approx(np.sqrt(np.array([1, 9]) @ covariance @ [1, 9]), rel=0.12)
    assert slope.interval is not None
    assert np.mean((slope.interval[0] <= result.draws["b"]) & (result.draws["b"] <= slope.interval[1])) == 0.95
    assert numbers(pickle.loads(pickle.dumps(result))) == numbers(result)
    assert numbers(hjso.bootstrap(LINE, data, draws=9, seed=1)) != numbers(hjso.bootstrap(LINE, data, draws=9))


def test_a_parameter_that_is_fixed_or_undetermined_gets_no_error() -> None:
    model = LINE | {"equations": ["y = a + (b + c)*t + d"], "parameters": dict.fromkeys("abcd", 1)}
    result = hjso.bootstrap(model, line(0), draws=5, fix=["d"], warn=False)
    assert [one.std_error is None for one in result.parameters.values()] == [False, True, True, True]


def test_a_stopped_run_resumes_without_repeating_a_finished_fit(tmp_path: Path) -> None:
    def interrupt(sent: int, _: list[Any]) -> None:
        if sent > 20:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        hjso.bootstrap(LINE, line(0), draws=60, executor=Counting(interrupt), out=tmp_path)
    journal = tmp_path / "fits.jsonl"
    finished, executor = len(journal.read_text().splitlines()) - 1, Counting()
    with journal.open("a") as file:
        file.write('{"key": "cut of')
    resumed = hjso.bootstrap(LINE, line(0), draws=60, executor=executor, out=tmp_path)
    assert finished > 0 and executor.jobs == 60 - finished
    assert numbers(resumed) == numbers(hjso.bootstrap(LINE, line(0), draws=60))
    hjso.bootstrap(LINE, line(0), draws=65, executor=executor, out=tmp_path)
    hjso.bootstrap(LINE, line(1), draws=7, executor=executor, out=tmp_path)
    assert executor.jobs == 60 - finished + 5 + 7


def test_a_file_of_the_user_is_not_written_to(tmp_path: Path) -> None:
    (tmp_path / "fits.jsonl").write_text("mine")
    with pytest.raises(hjso.InputError, match="not written by hjso"):
        hjso.bootstrap(LINE, line(0), draws=2, out=tmp_path)
    assert (tmp_path / "fits.jsonl").read_text() == "mine"


def test_a_draw_that_always_loses_its_worker_is_counted_and_loses_no_other() -> None:
    def crash(_: int, jobs: list[Any]) -> None:
        if 25 in jobs:
            raise OSError("the worker is gone")

    with pytest.warns(hjso.FitWarning, match="1 of 40 draws.*the worker is gone"):
        result = hjso.bootstrap(LINE, line(0), draws=40, executor=Counting(crash))
    assert result.bootstrap == {"draws": 40, "failed": 1}
    assert np.array_equal(result.draws["b"], np.delete(hjso.bootstrap(LINE, line(0), draws=40).draws["b"], 25))


def test_many_data_sets_give_what_single_fits_give_and_a_bad_one_fails_alone() -> None:
    tables = [line(1), {"t": TIMES, "z": TIMES}, line(2), line(1)]
    with (
        ProcessPoolExecutor(2, get_context("spawn")) as executor,
        pytest.warns(hjso.ConvergenceWarning, match="1 of 4 fits"),
    ):
        first, bad, third, again = hjso.fit_many(LINE, tables, executor=executor)
    assert (bad.status, "no column for a field" in bad.reason) == ("failed", True)
    assert list(map(numbers, (first, third, again))) == [numbers(hjso.fit(LINE, line(k))) for k in (1, 2, 1)]
    assert isinstance(third, hjso.FitResult)
    assert third.predict([9])["y"][0] == pytest.approx(third.derived["end"].value)


def test_many_starts_find_the_best_optimum_and_list_the_others() -> None:
    times = np.linspace(0, 10, 60)
    peaks = 2 * np.exp(-((times - 8) ** 2) * 4) + np.exp(-((times - 2) ** 2) * 4)
    data = {"t": times, "y": peaks + 0.01 * np.random.default_rng(0).normal(size=60)}
    parameters = {"A": {"start": 1, "min": 0}, "at": {"start": 2, "min": 0, "max": 10}}
    model = {"fields": ["y(t)"], "equations": ["y = A*exp(-4*(t - at)^2)"], "parameters": parameters}
    result = hjso.multistart(model, data, starts=24, warn=False)
    assert [round(optimum["parameters"]["at"], 1) for optimum in result.optima[:2]] == [8, 2]
    assert sum(optimum["starts"] for optimum in result.optima) + result.multistart["failed"] == 24
    assert result.predict([8])["y"][0] == pytest.approx(2, abs=0.02)
    with pytest.raises(hjso.InputError, match="unknown name"):
        hjso.multistart(model | {"equations": ["y = B"]}, data)


@pytest.fixture
def cluster(tmp_path: Path) -> Iterator[tuple[Client, list["subprocess.Popen[bytes]"]]]:
    """A scheduler and two worker processes on the loopback address. Nothing restarts a worker."""
    local = LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address="127.0.0.1:0", processes=True)
    with local, Client(local) as client:
        command = [sys.executable, "-m", "distributed.cli.dask_worker", local.scheduler_address, "--nthreads", "1"]
        options = ["--no-nanny", "--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        workers = [subprocess.Popen([*command, *options], cwd=tmp_path, stderr=subprocess.DEVNULL) for _ in range(2)]
        try:
            client.wait_for_workers(2, timeout=120)
            yield client, workers
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()


def test_a_cluster_that_loses_a_worker_and_cannot_see_the_files_gives_the_local_result(
    cluster: tuple[Client, list["subprocess.Popen[bytes]"]], examples: Path, tmp_path: Path
) -> None:
    (client, workers), draws, folder = cluster, 600, tmp_path / "model"
    folder.mkdir()
    for name in ("dose_response.toml", "dose_response.csv"):
        (folder / name).write_bytes((examples / name).read_bytes())
    expected, journal, seen = hjso.bootstrap(folder / "dose_response.toml", draws=draws), tmp_path / "fits.jsonl", []

    def sabotage() -> None:
        while not journal.exists():
            time.sleep(0.001)
        (folder / "dose_response.csv").unlink()
        while len(journal.read_bytes().splitlines()) < 10:
            time.sleep(0.001)
        os.kill(workers[0].pid, signal.SIGKILL)
        seen.append(len(journal.read_bytes().splitlines()) - 1)

    threading.Thread(target=sabotage, daemon=True).start()
    result = hjso.bootstrap(folder / "dose_response.toml", draws=draws, executor=client.get_executor(), out=tmp_path)
    assert seen[0] < draws and workers[0].wait(10) == -signal.SIGKILL
    assert (numbers(result), result.bootstrap) == (numbers(expected), {"draws": draws, "failed": 0})
    assert json.loads(journal.read_text().splitlines()[0]) == {"hjso": "fits", "format": 1}
