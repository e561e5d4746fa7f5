"""The examples of the manual and of the package's own docstring."""

import doctest
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path
from typing import Any

import numpy as np
import petab_problems
import pytest

import hjso

DOCS = Path(__file__).parents[2] / "docs"


def blocks(page: str, language: str = r"\w*") -> list[str]:
    return re.findall(rf"^```{language}\n(.*?)^```\n", (DOCS / page).read_text(), re.DOTALL | re.MULTILINE)


@pytest.fixture
def folder(examples: Path, tmp_path: Path, monkeypatch: pytest.MonkeyPatch) -> Path:
    """A copy of the examples, as the working folder."""
    monkeypatch.chdir(shutil.copytree(examples, tmp_path / "examples"))
    monkeypatch.setenv("MPLBACKEND", "Agg")
    return Path.cwd()


def test_the_docstring_shows_what_happens() -> None:
    outcome = doctest.testmod(hjso)
    assert outcome.attempted and not outcome.failed


@pytest.mark.parametrize(("page", "scripts"), [("python.md", 0), ("cluster.md", 1), ("petab.md", 1)])
def test_a_page_has_no_example_but_those_run_here(page: str, scripts: int) -> None:
    assert len(blocks(page)) == len(blocks(page, "pycon")) + scripts


@pytest.mark.usefixtures("folder")
@pytest.mark.parametrize("page", ["python.md", "cluster.md", "../README.md"])
def test_a_page_shows_what_happens(page: str) -> None:
    test = doctest.DocTestParser().get_doctest("\n".join(blocks(page, "pycon")), {}, page, None, 0)
    outcome = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE).run(test)
    assert outcome.attempted and not outcome.failed


def test_the_petab_example_finds_the_rate_of_a_decay(folder: Path) -> None:
    # The observable A + 2*B at a rate of 0.6, where the nominal one is 0.7.
    rows = [f"y|c|{time}|{7 - 3 * np.exp(-0.6 * time)}" for time in range(5)]
    petab_problems.write_small(folder, {"measurements": "\n".join([petab_problems.MEASURED, *rows])})
    names: dict[str, Any] = {}
    exec(*blocks("petab.md", "python"), names)
    assert [names[fit].values["k"] for fit in ("nominal", "local", "best")] == pytest.approx([0.7, 0.6, 0.6], rel=1e-4)


def test_the_slurm_example_gives_the_local_result(folder: Path, tmp_path: Path) -> None:
    (script,), stand_ins, jobs = blocks("cluster.md", "python"), Path(__file__).with_name("slurm"), tmp_path / "jobs"
    jobs.mkdir()
    environment = os.environ | {
        "PATH": f"{stand_ins}{os.pathsep}{os.environ['PATH']}",
        "SLURM_STAND_IN": str(jobs),
        "DASK_JOBQUEUE__SLURM__SCHEDULER_OPTIONS": repr({"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}),
    }
    try:
        run = subprocess.run(
            [sys.executable, "-c", script], env=environment, capture_output=True, text=True, timeout=300
        )
        cancelled = len(list(jobs.glob("*/cancelled")))
    finally:
        for job in jobs.iterdir():
            subprocess.run([stand_ins / "scancel", job.name], env=environment, check=True)
    assert run.stdout == f"{hjso.bootstrap('dose_response.toml', draws=200)}\n", run.stderr
    submitted = [path.read_text() for path in jobs.glob("*/submitted")]
    assert len(submitted) == cancelled == 12
    assert all("RAYON_NUM_THREADS=1" in job and "tcp://127.0.0.1:" in job for job in submitted)
