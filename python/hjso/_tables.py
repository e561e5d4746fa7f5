"""Tables on their way in: files, frames of pandas and polars, and dicts of arrays."""

import datetime
import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from ._arguments import Path, text
from ._errors import InputError

# A column's name, its kind, and its cells.
Column = tuple[str, str, bytes | list[str]]
# Whole numbers beyond this lose digits as floats, which would join two labels.
_EXACT = 2**53
# The years that nanoseconds since 1970 can count.
_NANOSECOND_YEARS = (np.datetime64("1678", "Y"), np.datetime64("2261", "Y"))


@dataclass(frozen=True)
class File:
    """The contents of a text file or a workbook, under a name for messages."""

    name: str
    content: bytes = field(repr=False)


@dataclass(frozen=True)
class Frame:
    """A copy of a table's columns, which later changes to the table do not reach."""

    name: str
    columns: list[Column] = field(repr=False)


class DataFrame(Protocol):
    """A frame of pandas or of polars."""

    @property
    def columns(self) -> Any: ...


TableLike = Path | DataFrame | Mapping[str, Any] | NDArray[Any]
# A path, or a table that is held.
Source = str | File | Frame


def source(table: object, name: str) -> Source:
    if isinstance(table, str | os.PathLike):
        return os.fsdecode(table)
    return Frame(name, [column(text(key), cells, name) for key, cells in named_columns(table, name)])


def wire(table: Source) -> object:
    if isinstance(table, File):
        return (text(table.name), table.content, None)
    return (table.name, table.columns) if isinstance(table, Frame) else table


def named_columns(table: Any, name: str) -> list[tuple[object, Any]]:
    if isinstance(table, Mapping):
        return list(table.items())
    if isinstance(table, np.ndarray) and table.dtype.names:
        return [(key, table[key]) for key in table.dtype.names]
    if isinstance(table, np.ndarray) and table.ndim == 2:
        return [(place + 1, table[:, place]) for place in range(table.shape[1])]
    if hasattr(table, "iloc") and hasattr(table, "columns"):
        # The index comes last, so that `columns` counts places as the frame shows them.
        levels = [(k, key) for k, key in enumerate(table.index.names) if key is not None and key not in table.columns]
        return [*table.items(), *((key, table.index.get_level_values(k).to_series()) for k, key in levels)]
    if hasattr(table, "get_columns"):
        return [(series.name, _plain(series)) for series in table.get_columns()]
    raise InputError(
        f"`{name}` cannot be a {type(table).__name__}\n"
        "help: give a path, a frame of pandas or polars, or a dict with an array for each column"
    )


def _plain(series: Any) -> Any:
    """A column of polars, as a list if NumPy has no flat array for it. The model may well not read it."""
    return series.to_list() if series.dtype.is_nested() or str(series.dtype).endswith("Int128") else series


def column(name: str, cells: Any, table: str) -> Column:
    array, is_utc = _array(cells)
    if array.ndim != 1:
        shape = "a single value" if array.ndim == 0 else f"an array of shape {array.shape}"
        raise InputError(f"the column `{name}` of `{table}` is {shape}\nhelp: give one value for each row")
    kind = array.dtype.kind
    if kind in "fb" or (kind in "iu" and np.all(np.abs(array.astype(float)) < _EXACT)):
        return name, "numbers", array.astype(float).tobytes()
    if kind == "m":
        if np.datetime_data(array.dtype)[0] in ("Y", "M"):
            raise InputError(f"the column `{name}` of `{table}` counts months or years, which have no fixed length")
        return name, "elapsed", (array / np.timedelta64(1, "s")).tobytes()
    if kind == "M":
        years = array[~np.isnat(array)].astype("M8[Y]")
        if np.all((_NANOSECOND_YEARS[0] <= years) & (years <= _NANOSECOND_YEARS[1])):
            return name, "utc" if is_utc else "dates", array.astype("M8[ns]").tobytes()
        stamps = np.datetime_as_string(array, unit="us", timezone="UTC" if is_utc else "naive")
        return name, "texts", list(stamps.tolist())
    return name, "texts", [cell_text(cell) for cell in array.tolist()]


def _array(cells: Any) -> tuple[NDArray[Any], bool]:
    """The cells, and whether they are dates in UTC."""
    dtype = getattr(cells, "dtype", None)
    if getattr(dtype, "tz", None) is not None:
        return np.asarray(getattr(cells, "dt", cells).tz_convert(None)), True
    if isinstance(cells, np.ma.MaskedArray):
        is_time = cells.dtype.kind in "mM"
        # A copy that can hold a gap.
        plain = cells.data.astype(cells.dtype if is_time or cells.dtype.kind == "f" else object)
        plain[np.ma.getmaskarray(cells)] = "NaT" if is_time else None
        return plain, False
    if isinstance(cells, list | tuple) and not all(isinstance(cell, int | float | np.generic) for cell in cells):
        # NumPy would turn the numbers and `None` of a mixed list into text of its own.
        return np.fromiter(cells, dtype=object, count=len(cells)), False
    return np.asarray(cells), getattr(dtype, "time_zone", None) is not None


def cell_text(cell: object) -> str:
    """A cell as a file would hold it."""
    if isinstance(cell, str):
        return text(cell)
    if isinstance(cell, bytes):
        return cell.decode(errors="backslashreplace")
    # NaN and NaT are unequal to themselves, and pandas' NA cannot say.
    if (
        cell is None
        or type(cell).__name__ in ("NAType", "NaTType")
        or (isinstance(cell, float | np.generic) and cell != cell)
    ):
        return ""
    if isinstance(cell, bool | np.bool_):
        return str(int(cell))
    if isinstance(cell, float):
        return repr(float(cell)).removesuffix(".0")
    if isinstance(cell, datetime.date | datetime.time):
        return cell.isoformat()
    return text(cell)
