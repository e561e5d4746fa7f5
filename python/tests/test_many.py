"""Bootstraps, starts and data sets, on threads, on processes and on a Dask cluster."""

import json
import os
import pickle
import shutil
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Future, ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import suppress
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pytest
from distributed import Client, LocalCluster, wait

import hjso
from hjso import _jobs, _many, _workers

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

    with pytest.raises(KeyboardInterrupt) as raised:
        hjso.bootstrap(LINE, line(0), draws=60, executor=Counting(interrupt), out=tmp_path)
    journal = tmp_path / "fits.jsonl"
    finished, executor = len(journal.read_text().splitlines()) - 1, Counting()
    partial = vars(raised.value)["result"]
    assert (partial.status, len(partial.to_frame("draws"))) == ("interrupted", finished)
    with journal.open("a") as file:
        file.write('{"key": [], "result": 1}\n{"key": "cut of')
    resumed = hjso.bootstrap(LINE, line(0), draws=60, executor=executor, out=tmp_path)
    assert finished > 0 and executor.jobs == 60 - finished
    assert numbers(resumed) == numbers(hjso.bootstrap(LINE, line(0), draws=60))
    hjso.bootstrap(LINE, line(0), draws=65, executor=executor, out=tmp_path)
    hjso.bootstrap(LINE, line(1), draws=7, executor=executor, out=tmp_path)
    assert executor.jobs == 60 - finished + 5 + 7


def test_ctrl_c_keeps_the_fits_that_local_threads_have_finished(
    tmp_path: Path, monkeypatch: pytest.MonkeyPatch
) -> None:
    signal.signal(signal.SIGINT, signal.default_int_handler)
    made, fit_one = [], _many.fit_one

    def counted(request: Any, watch: Any) -> Any:
        made.append(fit_one(request, watch))
        if len(made) == 12:
            # The main thread first finishes sending, and waits.
            time.sleep(0.3)
            signal.pthread_kill(threading.main_thread().ident or 0, signal.SIGINT)
            # Until the stop arrives, which raises.
            with suppress(CancelledError):
                while True:
                    watch.progress([], [], 0.0)
                    time.sleep(0.001)
        return made[-1]

    monkeypatch.setattr(_many, "fit_one", counted)
    with ThreadPoolExecutor(1) as thread, pytest.raises(KeyboardInterrupt) as raised:
        hjso.fit_many(LINE, map(line, range(30)), executor=thread, out=tmp_path)
    statuses = [one.status for one in vars(raised.value)["result"]]
    assert statuses == ["converged"] * 12 + ["interrupted"] * 18
    assert len((tmp_path / "fits.jsonl").read_text().splitlines()) == 1 + 12


def test_a_batch_that_is_overdue_hands_its_other_fits_back(monkeypatch: pytest.MonkeyPatch) -> None:
    expected, executor = hjso.bootstrap(LINE, line(0), draws=20), Counting()
    monkeypatch.setattr(_workers, "_OVERDUE_SECONDS", 0)
    monkeypatch.setattr(_jobs, "_LONGEST_BATCH", 1e6)
    monkeypatch.setattr(_jobs, "_SHORTEST_BATCH", 1e6)
    assert numbers(hjso.bootstrap(LINE, line(0), draws=20, executor=executor)) == numbers(expected)
    assert executor.batches == 20 < executor.jobs


def test_changed_data_are_fitted_again_whatever_the_syntax_of_the_model(tmp_path: Path) -> None:
    # Python 3.11 cannot read an inline table of several lines.
    model = 'fields = ["y(t)"]\nequations = ["y = b*t"]\nparameters = { b = 1 }\ndata = {\n  file = "y.csv",\n}\n'
    (tmp_path / "model.toml").write_text(model)
    for slope in (2, 3):
        (tmp_path / "y.csv").write_text(f"t,y\n1,{slope + 0.2}\n2,{2 * slope - 0.1}\n")
        assert hjso.fit_many([tmp_path / "model.toml"], out=tmp_path)[0].values == pytest.approx({"b": slope})


def test_a_folder_that_can_no_longer_be_written_loses_no_fit(tmp_path: Path) -> None:
    def remove(*_: object) -> None:
        shutil.rmtree(tmp_path, ignore_errors=True)

    with pytest.warns(hjso.FitWarning, match="cannot write .*the run goes on"):
        result = hjso.bootstrap(LINE, line(0), draws=8, executor=Counting(remove), out=tmp_path)
    assert result.bootstrap == {"draws": 8, "failed": 0}


def test_progress_counts_the_fits(capsys: pytest.CaptureFixture[str]) -> None:
    hjso.fit_many(LINE, [line(0), line(1)], progress=True)
    shown = capsys.readouterr().err
    assert "0 of 2 fits" in shown and shown.endswith(" \r")


@pytest.mark.parametrize(
    ("function", "arguments", "words"),
    [
        (hjso.fit_many, {"data": 5}, "takes a list"),
        (hjso.fit_many, {"data": pd.DataFrame(line(0)).groupby("t")}, "without their keys"),
        (hjso.fit_many, {"out": 5}, "`out`"),
        (hjso.bootstrap, {"executor": ThreadPoolExecutor}, "`executor`"),
        (hjso.bootstrap, {"draws": 10**12}, "the limit is"),
        (hjso.multistart, {"time_limit": -1}, "`time_limit`"),
    ],
)
def test_a_bad_argument_is_named(function: Callable[..., Any], arguments: dict[str, Any], words: str) -> None:
    with pytest.raises(hjso.InputError, match=words):
        function(LINE, **arguments)


def test_an_executor_that_is_closed_is_reported() -> None:
    with ThreadPoolExecutor(1) as closed:
        pass
    with pytest.raises(RuntimeError, match=r"ran no fit .*after shutdown"):
        hjso.bootstrap(LINE, line(0), draws=2, executor=closed)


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
    assert "std. error" in str(third)
    with pytest.raises(hjso.InputError, match="no fields to evaluate"):
        bad.predict([9])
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


def test_a_large_table_is_sent_to_a_cluster_once_and_outlives_the_worker_that_held_it(
    cluster: tuple[Client, list["subprocess.Popen[bytes]"]], monkeypatch: pytest.MonkeyPatch
) -> None:
    # A column that nothing reads makes the table large, and leaves the fits quick.
    (client, workers), data = cluster, line(0) | {"note": [str(row) * 20_000 for row in range(len(TIMES))]}
    submit, sizes, shared = client.submit, [], []

    def watched(function: Any, *arguments: Any, **options: Any) -> Any:
        sizes.append(sum(len(argument) for argument in arguments if isinstance(argument, bytes)))
        if len(sizes) == 3:
            wait(shared[0], timeout=120)
            holders = client.run(os.getpid, workers=list(*client.who_has(shared[:1]).values()))
            next(worker for worker in workers if worker.pid in holders.values()).kill()
        shared.append(submit(function, *arguments, **options))
        return shared[-1]

    monkeypatch.setattr(client, "submit", watched)
    result = hjso.bootstrap(LINE, data, draws=20, executor=client.get_executor())
    assert numbers(result) == numbers(hjso.bootstrap(LINE, data, draws=20))
    assert len(sizes) > 3 and sum(sizes[1:]) < sizes[0] / 100
