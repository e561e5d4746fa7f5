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
# A notebook slows down under more lines than a person can read.
_REDRAW_SECONDS = 0.1
# A line that wraps cannot be overwritten. No more parameters than these fit in one.
_WIDTH, _MOST_NAMED = 79, 8


def _is_watched() -> bool:
    """Whether a person sees standard error: in a terminal or a notebook, and not from one of many threads."""
    is_shown = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
    return is_shown and threading.current_thread() is threading.main_thread()


class Line:
    """A line of progress on standard error, which is overwritten, and cleared at the end."""

    def __init__(self, is_wanted: bool | None) -> None:
        self.is_shown = _is_watched() if is_wanted is None else bool(is_wanted)
        self._started, self._length = time.monotonic(), 0
        self._due = _QUIET_SECONDS if is_wanted is None else 0.0

    def show(self, news: str) -> None:
        seconds = time.monotonic() - self._started
        if self.is_shown and seconds >= self._due:
            line = inert(f"hjso {seconds:.1f} s{news}")[:_WIDTH]
            print(f"\r{line:{self._length}}", end="", file=sys.stderr, flush=True)
            self._length, self._due = len(line), seconds + _REDRAW_SECONDS

    def clear(self) -> None:
        if self._length:
            print(f"\r{'':{self._length}}\r", end="", file=sys.stderr, flush=True)


def seconds_allowed(time_limit: float | None) -> float | None:
    if time_limit is None or (isinstance(time_limit, float) and time_limit == math.inf):
        return None
    if finite("time_limit", time_limit) < 0:
        raise InputError(f"`time_limit` is a number of seconds, and cannot be {time_limit}")
    return float(time_limit)


class Watch:
    """The compiled part reads `time_limit`, and calls `progress` about twenty times a second."""

    def __init__(self, time_limit: float | None = None, progress: Progress = False) -> None:
        self.time_limit = seconds_allowed(time_limit)
        self._callback = progress if callable(progress) else None
        self._line = Line(False if callable(progress) else progress)
        self.progress = self._show if self._callback is not None or self._line.is_shown else None

    def _show(self, names: list[str], values: list[float], loss: float) -> None:
        if self._callback is not None:
            self._callback(dict(zip(names, values, strict=False)), loss)
        elif names:
            shown = zip(names[:_MOST_NAMED], values, strict=False)
            self._line.show(f"  loss {loss:.3g}" + "".join(f"  {name} = {value:.6g}" for name, value in shown))
        else:
            self._line.show("")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, error: object, traceback: TracebackType | None) -> None:
        self._line.clear()


def reraise(exception: BaseException | None, result: object) -> None:
    """Raises what stopped a run, if anything did, with the best result so far as its `result`."""
    if exception is not None:
        vars(exception)["result"] = result
        raise exception


def conclude(result: R, exception: BaseException | None, warn: bool) -> R:
    """Raises what stopped the run, or else warns of what is amiss."""
    reraise(exception, result)
    if warn and (not result.success or result.warnings):
        lines = [f"{result.status}: {result.reason}"] * (not result.success) + result._further_warnings()
        caution(lines, FitWarning if result.success else ConvergenceWarning)
    return result


def caution(lines: list[str], category: type[Warning] = FitWarning) -> None:
    """Warns at the first caller outside this package."""
    frame, level = sys._getframe(), 1
    while frame.f_back is not None and frame.f_code.co_filename.startswith(os.path.dirname(__file__) + os.sep):
        frame, level = frame.f_back, level + 1
    warnings.warn("\n".join(map(inert, lines)), category, stacklevel=level)
