"""The examples of the manual and of the package's own docstring."""

import doctest
import re
import shutil
from pathlib import Path

import pytest

import hjso


def test_the_docstring_shows_what_happens() -> None:
    outcome = doctest.testmod(hjso)
    assert outcome.attempted and not outcome.failed


@pytest.mark.parametrize("name", ["python.md", "cluster.md", "../README.md"])
def test_a_page_shows_what_happens(name: str, examples: Path, tmp_path: Path, monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.chdir(shutil.copytree(examples, tmp_path / "examples"))
    monkeypatch.setenv("MPLBACKEND", "Agg")
    page = (examples.parent / "docs" / name).read_text()
    session = "\n".join(re.findall(r"```pycon\n(.*?)```", page, re.DOTALL))
    test = doctest.DocTestParser().get_doctest(session, {}, name, None, 0)
    outcome = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE).run(test)
    assert outcome.attempted and not outcome.failed
