"""The points at which a fit is evaluated."""

import datetime
import difflib
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._errors import InputError
from ._result import Result
from ._tables import cell_text, column

_SECONDS = {"second": 1, "minute": 60, "hour": 3600, "day": 86_400, "week": 604_800, "year": 31_557_600}
_EPOCH = datetime.datetime(1970, 1, 1, tzinfo=datetime.UTC)


@dataclass(frozen=True)
class Layout:
    """What a model's fields depend on."""

    ranges: dict[str, tuple[float, float]]
    fields: dict[str, list[str]]
    time: str
    is_explicit: bool
    """Whether the fields hold beyond the ranges, as those of a plain curve do."""


def points(
    given: dict[str, Any], layout: Layout, result: Result
) -> tuple[dict[str, NDArray[np.float64]], list[str] | None]:
    """A flat column for each variable, and each point's experiment if `given` has a column `experiment`."""
    columns = []
    for name in layout.ranges:
        if name not in given:
            close = difflib.get_close_matches(name, given, 1)
            help = f"if `{close[0]}` is meant, rename it" if close else f"give each, as in predict({name}=[1, 2])"
            raise InputError(f"there is no column for the variable `{name}`\nhelp: {help}")
        columns.append(_numbers(name, given[name], result if name == layout.time else None))
    is_labelled = given.get("experiment") is not None and "experiment" not in layout.ranges
    if is_labelled:
        columns.append(np.asarray(given["experiment"], dtype=object))
    try:
        flat = [cells.ravel() for cells in np.broadcast_arrays(*columns)]
    except ValueError:
        raise InputError(f"the points' columns differ in shape: {[cells.shape for cells in columns]}") from None
    labels = [cell_text(label) for label in flat.pop()] if is_labelled else None
    known = getattr(result, "experiments", [])
    if unknown := set(labels or ()) - set(known):
        raise InputError(f"there is no experiment {min(unknown)!r}\nhelp: the first ones are {known[:8]}")
    return dict(zip(layout.ranges, flat, strict=True)), labels


def _numbers(name: str, cells: Any, clock: Result | None) -> NDArray[np.float64]:
    shape = np.shape(cells)
    _, kind, content = column(name, cells if len(shape) == 1 else np.ravel(cells), "points")
    origin, unit = getattr(clock, "time_origin", None), getattr(clock, "time_unit", None)
    if kind == "numbers" and isinstance(content, bytes):
        values = np.frombuffer(content)
    elif origin is not None and unit is not None:
        values = _seconds(name, kind, content, datetime.datetime.fromisoformat(origin)) / _SECONDS[unit]
    else:
        raise InputError(f"`{name}` must hold numbers, since its data held no dates")
    if not np.all(np.isfinite(values)):
        raise InputError(f"`{name}` holds a value that is missing or not finite")
    return values.reshape(shape)


def _seconds(name: str, kind: str, content: bytes | list[str], origin: datetime.datetime) -> NDArray[np.float64]:
    """Dates as the seconds since `origin`."""
    try:
        if isinstance(content, list):
            return np.array([(datetime.datetime.fromisoformat(cell) - origin).total_seconds() for cell in content])
        if kind == "elapsed":
            return np.frombuffer(content)
        if (kind == "utc") == (origin.tzinfo is not None):
            start = (origin.replace(tzinfo=origin.tzinfo or datetime.UTC) - _EPOCH) // datetime.timedelta(
                microseconds=1
            )
            gaps = np.frombuffer(content, dtype="M8[ns]").astype("M8[us]") - np.datetime64(start, "us")
            return np.asarray(gaps / np.timedelta64(1, "s"))
    except (TypeError, ValueError):
        pass
    zone = "with" if origin.tzinfo else "without"
    raise InputError(f"`{name}` must hold numbers, or dates {zone} a time zone, such as {origin.isoformat()!r}")
