"""The cells of PEtab's tables."""

from typing import Any

import pandas


def cell(row: Any, column: str, default: Any = None) -> Any:
    """What a row of a table holds in a column that may be absent or empty."""
    value = row.get(column)
    return default if pandas.isna(value) or str(value).strip() == "" else value


def entry(value: Any) -> float | str:
    """A number, or the name of a parameter."""
    try:
        return float(value)
    except ValueError:
        return str(value).strip()
