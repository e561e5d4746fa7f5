"""Tables on their way out."""

import html
from importlib import import_module
from typing import Any

import numpy as np
from numpy.typing import NDArray

# A table shows this many rows from each end.
_SHOWN = 10


def extra(module: str, name: str) -> Any:
    """Imports a package that hjso does not require."""
    try:
        return import_module(module)
    except ImportError as error:
        raise ImportError(f"this needs {module.split('.')[0]}: pip install 'hjso[{name}]'") from error


def inert(text: str) -> str:
    """`text` with all that a terminal would act on written out."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


class Table(dict[str, NDArray[Any]]):
    """Named columns of one length, each a NumPy array. What is not known is NaN."""

    def to_pandas(self) -> Any:
        """As a `pandas.DataFrame`."""
        return extra("pandas", "pandas").DataFrame(self)

    def to_polars(self) -> Any:
        """As a `polars.DataFrame`, in which what is not known is null."""
        polars = extra("polars", "polars")

        def series(name: str, cells: NDArray[Any]) -> Any:
            if cells.dtype == object:
                return polars.Series(name, cells.tolist(), dtype=polars.String)
            return polars.Series(name, cells, nan_to_null=True)

        return polars.DataFrame([series(name, cells) for name, cells in self.items()])

    def _lines(self, shown: int = _SHOWN) -> list[list[str]]:
        def cell(value: object) -> str:
            return ("" if value != value else f"{value:.6g}") if isinstance(value, float) else inert(str(value))

        count = len(next(iter(self.values()), ()))
        rows = list(range(count)) if count <= 2 * shown else [*range(shown), None, *range(count - shown, count)]
        body = [["…" if row is None else cell(cells[row]) for cells in self.values()] for row in rows]
        return [[inert(name) for name in self], *body]

    def __repr__(self) -> str:
        lines = self._lines()
        widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
        return "\n".join("  ".join(map(str.rjust, line, widths)) for line in lines)

    def _repr_html_(self, shown: int = _SHOWN) -> str:
        def row(cells: list[str], tag: str) -> str:
            return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"

        header, *body = self._lines(shown)
        return f"<table><thead>{row(header, 'th')}</thead><tbody>{''.join(row(r, 'td') for r in body)}</tbody></table>"


def escape(text: str) -> str:
    """For a notebook, which would also take a pair of dollars as mathematics."""
    return html.escape(text).replace("$", "<span>$</span>")


def texts(values: list[str]) -> NDArray[Any]:
    return np.fromiter(values, dtype=object, count=len(values))


def floats(values: list[float | None]) -> NDArray[np.float64]:
    return np.array(values, dtype=float)


def received(columns: list[tuple[str, bytearray | tuple[list[str], bytearray]]]) -> Table:
    """A table as the compiled part hands it over."""

    def cells(column: bytearray | tuple[list[str], bytearray]) -> NDArray[Any]:
        if isinstance(column, tuple):
            return np.asarray(texts(column[0])[np.frombuffer(column[1]).astype(int)])
        return np.frombuffer(column)

    return Table({name: cells(column) for name, column in columns})
