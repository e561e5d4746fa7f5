"""The points at which a fit is evaluated."""

import datetime
import difflib
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._errors import InputError
from ._result import Result
from ._tables import cell_text, column, named_columns

LABEL = "experiment"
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
    headers: list[tuple[str, str]]
    """Names, each with a header that it has in the data."""


def points(
    at: Any, named: dict[str, Any], layout: Layout, result: Result
) -> tuple[dict[str, NDArray[np.float64]], list[str] | None]:
    """From the arguments of `predict`: a flat column for each variable, and the points' experiments if given."""
    given, columns = _given(at, named, layout), []
    for name in layout.ranges:
        if (cells := _find(name, given, layout)) is None:
            close = difflib.get_close_matches(name, given, 1)
            help = f"if `{close[0]}` is meant, rename it" if close else f"give each, as in predict({name}=[1, 2])"
            raise InputError(f"there is no column for the variable `{name}`\nhelp: {help}")
        columns.append(_numbers(name, cells, result if name == layout.time else None))
    # A table may have such a column for reasons of its own.
    known = getattr(result, "experiments", [])
    label_cells = _find(LABEL, given, layout) if (known or LABEL in named) and LABEL not in layout.ranges else None
    is_labelled = label_cells is not None
    if is_labelled:
        columns.append(np.asarray(label_cells, dtype=object))
    try:
        flat = [cells.ravel() for cells in np.broadcast_arrays(*columns)]
    except ValueError:
        raise InputError(f"the points' columns differ in shape: {[cells.shape for cells in columns]}") from None
    labels = [cell_text(label) for label in flat.pop()] if is_labelled else None
    if unknown := set(labels or ()) - set(known):
        raise InputError(f"there is no experiment {min(unknown)!r}\nhelp: the first ones are {known[:8]}")
    return dict(zip(layout.ranges, flat, strict=True)), labels


def _given(at: Any, named: dict[str, Any], layout: Layout) -> dict[str, Any]:
    variables = ", ".join(layout.ranges)
    if unknown := named.keys() - {*layout.ranges, LABEL, *(header for _, header in layout.headers)}:
        raise InputError(f"there is no variable `{min(unknown)}`\nhelp: the variables are {variables}")
    if isinstance(at, Mapping) or hasattr(at, "columns") or getattr(getattr(at, "dtype", None), "names", None):
        return {str(name): cells for name, cells in named_columns(at, "at")} | named
    if at is not None and len(layout.ranges) > 1:
        raise InputError(f"give each variable by its name: {variables}")
    return named if at is None else {next(iter(layout.ranges)): at} | named


def _find(name: str, given: dict[str, Any], layout: Layout) -> Any:
    """The column of a name or of its header, as in a file: exactly, or else in the only other letter case."""
    for header in [name, *(header for own, header in layout.headers if own == name)]:
        others = [key for key in given if key.casefold() == header.casefold() and key not in layout.ranges]
        if header in given or len(others) == 1:
            return given[header if header in given else others[0]]
    return None


def _numbers(name: str, cells: Any, clock: Result | None) -> NDArray[np.float64]:
    try:
        shape = np.shape(cells)
    except ValueError:
        raise InputError(f"the rows of `{name}` differ in length") from None
    _, kind, content = column(name, cells if len(shape) == 1 else np.ravel(cells), "points")
    origin, unit = getattr(clock, "time_origin", None), getattr(clock, "time_unit", None)
    if (plain := _plain_numbers(kind, content)) is not None:
        values = plain
    elif origin is not None and unit is not None:
        values = _seconds(name, kind, content, datetime.datetime.fromisoformat(origin)) / _SECONDS[unit]
    else:
        raise InputError(f"`{name}` must hold numbers, since its data held no dates")
    if not np.all(np.isfinite(values)):
        raise InputError(f"`{name}` holds a value that is missing or not finite")
    return values.reshape(shape)


def _plain_numbers(kind: str, content: bytes | list[str]) -> NDArray[np.float64] | None:
    """An array of objects, or one with a gap, arrives as texts."""
    if isinstance(content, bytes):
        return np.frombuffer(content) if kind == "numbers" else None
    try:
        return np.array([float(cell or "nan") for cell in content])
    except ValueError:
        return None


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
