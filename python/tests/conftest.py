import json
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import pytest


@pytest.fixture(scope="session")
def examples() -> Path:
    return Path(__file__).parents[2] / "examples"


@pytest.fixture(scope="session")
def command() -> Callable[..., "subprocess.CompletedProcess[str]"]:
    """Runs the `hjso` command of the package."""

    def run(*arguments: object) -> "subprocess.CompletedProcess[str]":
        line = [sys.executable, "-m", "hjso", *map(str, arguments)]
        return subprocess.run(line, capture_output=True, text=True, check=False, timeout=300)

    return run


@pytest.fixture(scope="session")
def same_as_command(command: Callable[..., "subprocess.CompletedProcess[str]"]) -> Callable[..., None]:
    """Asserts that a result is bit for bit what the command prints with these arguments, but for the times."""

    def timeless(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: timeless(inner) for key, inner in value.items() if key != "seconds"}
        return [timeless(inner) for inner in value] if isinstance(value, list) else value

    def check(result: Any, *arguments: object) -> None:
        assert timeless(result.to_dict()) == timeless(json.loads(command(*arguments, "--json").stdout))

    return check
