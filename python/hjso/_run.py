"""What surrounds every solver: the time limit, progress, Ctrl-C and warnings."""

import math
import os
import sys
import threading
import time
import warnings
from collections.abc import Callable
from types import TracebackType
from typing import Self, TypeVar

from ._arguments import finite
from ._errors import ConvergenceWarning, FitWarning, InputError
from ._result import Result
from ._table import inert

Progress = bool | Callable[[dict[str, float], float], object] | None
R = TypeVar("R", bound=Result)
# A shorter run shows no line, which would only flicker.
_QUIET_SECONDS = 0.5
_WIDTH = 79


def _is_watched() -> bool:
    """Whether a person sees standard error: in a terminal or a notebook, and not from one of many threads."""
    is_shown = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
    return is_shown and threading.current_thread() is threading.main_thread()


class Watch:
    """The compiled part reads `time_limit`, and calls `progress` about twenty times a second."""

    def __init__(self, time_limit: float | None = None, progress: Progress = False) -> None:
        self.time_limit = None if time_limit is None or time_limit == math.inf else finite("time_limit", time_limit)
        if self.time_limit is not None and self.time_limit < 0:
            raise InputError(f"`time_limit` is a number of seconds, and cannot be {time_limit}")
        self._callback = progress if callable(progress) else None
        self._started, self._shown = time.monotonic(), 0
        self._quiet = _QUIET_SECONDS if progress is None else 0.0
        self.progress = self._show if (_is_watched() if progress is None else progress) else None

    def _show(self, names: list[str], values: list[float], loss: float) -> None:
        seconds = time.monotonic() - self._started
        if self._callback is not None:
            self._callback(dict(zip(names, values, strict=False)), loss)
        elif seconds >= self._quiet:
            estimates = "".join(f"  {name} = {value:.6g}" for name, value in zip(names[:8], values, strict=False))
            line = inert(f"hjso {seconds:.1f} s" + (f"  loss {loss:.3g}" if names else "") + estimates)[:_WIDTH]
            print(f"\r{line:{self._shown}}", end="", file=sys.stderr, flush=True)
            self._shown = len(line)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, error: object, traceback: TracebackType | None) -> None:
        if self._shown:
            print(f"\r{'':{self._shown}}\r", end="", file=sys.stderr, flush=True)


def conclude(result: R, exception: BaseException | None, warn: bool) -> R:
    """Raises what stopped the run, with the best result so far as its `result`; or else warns of what is amiss."""
    if exception is not None:
        vars(exception)["result"] = result
        raise exception
    if warn and (not result.success or result.warnings):
        lines = [f"{result.status}: {result.reason}"] * (not result.success) + result._further_warnings()
        category = FitWarning if result.success else ConvergenceWarning
        warnings.warn("\n".join(map(inert, lines)), category, stacklevel=_outside())
    return result


def _outside() -> int:
    """The stack level of the first caller outside this package, as `conclude` counts it."""
    frame, level = sys._getframe(1), 1
    while frame.f_back is not None and frame.f_code.co_filename.startswith(os.path.dirname(__file__) + os.sep):
        frame, level = frame.f_back, level + 1
    return level
