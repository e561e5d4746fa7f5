"""Threads, signals and forks."""

import multiprocessing
import signal
import subprocess
import sys
import threading
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from pathlib import Path

import pytest

import hjso

# So many starts that only a stop ends the fit.
ENDLESS = 100_000


def test_other_threads_run_during_a_fit_and_ctrl_c_stops_it(examples: Path) -> None:
    # A process that a script starts in the background ignores Ctrl-C, and the fit would then never end.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    running = threading.Event()

    def interrupt() -> None:
        running.wait()
        signal.raise_signal(signal.SIGINT)

    threading.Thread(target=interrupt, daemon=True).start()
    with pytest.raises(KeyboardInterrupt) as raised:
        hjso.fit(examples / "rod.toml", starts=ENDLESS, progress=lambda values, _: running.set() if values else None)
    result = vars(raised.value)["result"]
    assert result.status == "interrupted" and set(result.parameters) == {"alpha", "leak"}


def test_progress_is_one_line_that_is_cleared(examples: Path, capsys: pytest.CaptureFixture[str]) -> None:
    hjso.fit(examples / "rod.toml", starts=ENDLESS, time_limit=0.3, progress=True, warn=False)
    shown = capsys.readouterr().err
    assert shown.startswith("\rhjso ") and shown.endswith(" \r") and "\n" not in shown
    hjso.fit(examples / "epidemic.toml")
    assert capsys.readouterr() == ("", "")


def fitted_values(model: Path) -> dict[str, float]:
    return hjso.fit(model, starts=4).values


@pytest.mark.skipif(sys.platform != "linux", reason="forks")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning", "ignore:.*fork:RuntimeWarning")
def test_threads_and_forked_processes_give_the_same_bits(examples: Path) -> None:
    model = examples / "subjects.toml"
    expected = fitted_values(model)
    with ThreadPoolExecutor(3) as threads:
        assert list(threads.map(fitted_values, [model] * 3)) == [expected] * 3
    with ProcessPoolExecutor(1, multiprocessing.get_context("fork")) as fork:
        assert fork.submit(fitted_values, model).result(timeout=120) == expected


SMALL_STACK = """
import threading, hjso

def work():
    result = fit("pendulum.toml")
    print(len(result.fields["t"]), len(result.predict([1])["t"]), "angle" in result.to_html())

fit = hjso.fit
threading.stack_size(64 << 10)
threading.Thread(target=work).start()
"""


def test_a_thread_with_a_small_stack_can_fit_and_evaluate(examples: Path) -> None:
    line = [sys.executable, "-c", SMALL_STACK]
    run = subprocess.run(line, cwd=examples, capture_output=True, text=True, check=False, timeout=300)
    assert (run.returncode, run.stdout) == (0, "501 1 True\n"), run.stderr
