"""Fits and simulations."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native, _plot
from ._arguments import whole
from ._errors import InputError
from ._model import Data, Fix, Model, ModelLike, Request, outline
from ._points import LABEL, Layout, points
from ._result import Result
from ._run import Progress, Watch, conclude
from ._table import Table, received
from ._tables import DataFrame, TableLike, source

# A repeated fit has found the same optimum if each parameter agrees to this share of its error, or of itself.
_SAME_ERROR, _SAME_VALUE = 0.25, 1e-3
# Along each variable, by the number of variables: smooth in a plot, and under 10,000 in all.
_PLOTTED_POINTS = (401, 81, 21, 9)


class FitResult(Result):
    """A fit or a simulation: a `Result` that also has its fields, and can evaluate them. `result["y"]` is a column."""

    _TABLES: tuple[str, ...] = (*Result._TABLES, "fields", "residuals", "functions")
    _request: Request
    _fitted: _native.Fitted | None = None

    def _solution(self) -> _native.Fitted:
        """A pickle holds no solution, but the means to find it again."""
        if self._fitted is None:
            self._fitted = self._repeat(self._request)
        return self._fitted

    def _repeat(self, request: Request) -> _native.Fitted:
        if self._json.get("stop") in ("time_limit", "interrupted", None):
            raise InputError(f"this fit has no fields to evaluate, since it did not run to its end: {self.reason}")
        again = run(request, Watch(progress=None), warn=False)
        for name, own in self.parameters.items():
            other = again.parameters.get(name)
            allowed = max(_SAME_ERROR * (own.std_error or 0), _SAME_VALUE * abs(own.value))
            if other is None or abs(other.value - own.value) > allowed:
                raise InputError(
                    f"these points need the fit to be repeated, and it then gives another `{name}`\n"
                    "help: fit again with these points as `at`"
                )
        return again._solution()

    @cached_property
    def _layout(self) -> Layout:
        variables, fields, time, is_explicit = self._solution().layout()
        own = outline(self._request.model.text)
        headers = [*own.headers, *((LABEL, header) for header in own.label_headers)]
        return Layout({name: (low, high) for name, low, high in variables}, dict(fields), time, is_explicit, headers)

    @cached_property
    def fields(self) -> Table:
        """The columns of fields.csv: the variables, the fields, and their bands. On an even grid, or at `at`."""
        return received(self._solution().fields())

    @cached_property
    def residuals(self) -> Table:
        """The columns of residuals.csv, with each measurement's noise level `sigma` and its `row` in its table."""
        table = received(self._solution().residuals())
        if table:
            rows, sigmas = map(np.frombuffer, self._solution().sources())
            table["data"] = table["data"].astype(int)
            for name, cells in [("sigma", sigmas), ("row", rows.astype(int))]:
                table[name + "_" * (name in table)] = cells
        return table

    @cached_property
    def functions(self) -> Table:
        """The columns of functions.csv: the unknown functions with their bands."""
        return received(self._solution().functions())

    # Indexing must not make it look like a sequence.
    __iter__ = None

    def __getitem__(self, name: str) -> NDArray[Any]:
        return self.fields[name]

    def to_dict(self) -> dict[str, Any]:
        whole = super().to_dict()
        if (self._request.simulates or self._request.at is not None) and self._has_fields():
            whole["fields"] = {
                name: (np.where(np.isfinite(cells), cells, np.array(None)) if cells.dtype == float else cells).tolist()
                for name, cells in self.fields.items()
            }
        return whole

    def _has_fields(self) -> bool:
        return self._fitted is not None or "fields" in self.__dict__

    def predict(self, at: DataFrame | Mapping[str, Any] | ArrayLike | None = None, **columns: Any) -> Table:
        """The fields and their bands at chosen points, with the columns of `fields`.

        Give a column for each variable, in a table or by name: `predict(t=[1, 2])`, or `predict([1, 2])` if there is
        only one. The headers of the model's data serve too. Columns broadcast, and time may be given as dates. With
        `experiment`, each point belongs to one experiment; without it, each is taken in all. An equation has to be
        solved further for points beyond its data, so for those the fit is repeated.
        """
        layout = self._layout
        places, labels = points(at, columns, layout, self)
        ends = {
            name: [places[name].min(initial=low), places[name].max(initial=high)]
            for name, (low, high) in layout.ranges.items()
        }
        if layout.is_explicit or all(tuple(ends[name]) == own for name, own in layout.ranges.items()):
            solution = self._solution()
        else:
            solution = self._repeat(replace(self._request, at=source(ends, "the least and the greatest point")))
        return received(solution.predict([(name, cells.tobytes()) for name, cells in places.items()], labels))

    def plot(self, fields: list[str] | str | None = None, experiments: list[str] | None = None, ax: Any = None) -> Any:
        """Draws the fit with its bands against the data, and returns the Matplotlib figure.

        There is a panel for each field and experiment, up to 24. With `ax`, the first is drawn there.
        """
        grid = self.fields if self._request.at is None else self._grid()
        return _plot.draw(self, self._layout, grid, self.residuals, fields, experiments, ax)

    def _grid(self) -> Table:
        count = _PLOTTED_POINTS[len(self._layout.ranges) - 1]
        axes = np.meshgrid(*(np.linspace(*ends, count) for ends in self._layout.ranges.values()))
        return self.predict(dict(zip(self._layout.ranges, axes, strict=True)))

    def to_html(self) -> str:
        """The page that the command writes as report.html."""
        return self._solution().page()

    @property
    def _objective(self) -> float | None:
        """Twice the negative log-likelihood with the priors, by which starts are ranked."""
        return None if self._fitted is None else self._fitted.objective()

    def _redraw(self, draw: int, watch: Watch) -> Result:
        """One draw of a parametric bootstrap."""
        printed, exception = self._solution().redraw(self._request.seed, draw, watch)
        return conclude(Result._of(printed), exception, warn=False)

    def __getstate__(self) -> dict[str, Any]:
        if self._fitted is not None:
            _ = self._layout, self.fields, self.residuals, self.functions
        return super().__getstate__() | {"_fitted": None}


def run(request: Request, watch: Watch, warn: bool) -> FitResult:
    with watch:
        printed, fitted, exception = _native.fit(request.wire(), watch)
    result = FitResult._of(printed)
    # The fit may have to be repeated when its files have changed, or are gone.
    result._request, result._fitted = request.portable(), fitted
    return conclude(result, exception, warn)


def fit(
    model: ModelLike,
    data: Data = None,
    *,
    seed: int = 0,
    time_limit: float | None = None,
    set: Mapping[str, float] | None = None,
    fix: Fix = None,
    starts: int | None = None,
    at: TableLike | None = None,
    progress: Progress = None,
    warn: bool = True,
) -> FitResult:
    """Fits a model's parameters to measurements, as `hjso fit` does.

    Args:
        model: The path of a model file, its text, or a dict with its keys. In a dict, any `file` may be a table.
        data: A table in place of the model's data file, or a list with one for each: a frame of pandas or polars, a
            dict of arrays, or a path.
        seed: That of all random choices.
        time_limit: The seconds after which the best fit so far is returned, with the status `budget`.
        set: Other values for constants, and for the starts of parameters.
        fix: Parameters to hold: their names, or a dict with a value or `None` for each.
        starts: The number of starts of a wider search within the bounds.
        at: A table of points, in place of the even grid of the result's `fields`.
        progress: Whether to show a line on standard error; by default, in a terminal or a notebook. A function is
            called with the parameters' values and the loss instead, and stops the fit if it raises.
        warn: Whether the result's warnings, and a status other than `converged`, are issued as Python warnings.

    Raises:
        InputError: For a mistake in the model, the data or an argument.
        KeyboardInterrupt: On Ctrl-C. Its attribute `result` is the best fit so far.
    """
    request = replace(
        Request.of(Model.of(model, data), seed, set, fix),
        at=None if at is None else source(at, "at"),
        starts=None if starts is None else whole("starts", starts, 1),
    )
    return run(request, Watch(time_limit, progress), warn)


def simulate(
    model: ModelLike,
    data: Data = None,
    *,
    set: Mapping[str, float] | None = None,
    at: TableLike | None = None,
    seed: int = 0,
    time_limit: float | None = None,
    progress: Progress = None,
    warn: bool = True,
) -> FitResult:
    """Solves a model with its parameters at their starts, as `hjso simulate` does. The result has its `fields`.

    The arguments are those of `fit`. `data` is needed only for the model's inputs, experiments or ranges.
    """
    chosen = None if at is None else source(at, "at")
    request = replace(Request.of(Model.of(model, data), seed, set, None), at=chosen, simulates=True)
    return run(request, Watch(time_limit, progress), warn)
