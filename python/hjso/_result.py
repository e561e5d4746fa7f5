"""A result, as plain data."""

import copy
import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import NDArray

from ._errors import InputError
from ._table import Table, escape, floats, inert, texts

Status = Literal["converged", "doubtful", "budget", "failed", "interrupted"]
# A notebook shows this many estimates from each end of a table.
_SHOWN = 30


@dataclass(frozen=True)
class Estimate:
    """A parameter or a derived quantity. What is not known is `None`."""

    value: float
    std_error: float | None = None
    interval: list[float] | None = None
    """The two ends of the 95% interval."""
    flags: list[str] = field(default_factory=list)
    """Any of `at_bound`, `not_identifiable` and `unused`."""
    profile: list[float | None] | None = None
    """The ends of the 95% profile interval, if the model's `[solver]` asks for one."""

    def __float__(self) -> float:
        return self.value


def _estimates(entries: Mapping[str, Mapping[str, Any]]) -> dict[str, Estimate]:
    def one(entry: Mapping[str, Any]) -> Estimate:
        value = float("nan") if entry["value"] is None else entry["value"]
        further = {key: copy.copy(entry[key]) for key in ("std_error", "interval", "flags", "profile") if key in entry}
        return Estimate(value, **further)

    return {name: one(entry) for name, entry in entries.items()}


class Result:
    """What a solver found. Every field of the command's JSON is an attribute, such as `loss`, `z0` or `optima`."""

    def __init__(self, fields: Mapping[str, Any], summary: str | None = None) -> None:
        """Takes what `to_dict` gives, or a result.json."""
        self._json = dict(fields)
        self._summary = summary

    @classmethod
    def _of(cls, printed: tuple[str, str]) -> Self:
        return cls(json.loads(printed[0]), printed[1])

    def __getattr__(self, name: str) -> Any:
        if name in self.__dict__.get("_json", ()):
            return self._json[name]
        raise AttributeError(f"this result has no {name!r}")

    def __dir__(self) -> list[str]:
        return sorted({*super().__dir__(), *self._json})

    @property
    def status(self) -> Status:
        """How far the result can be trusted. `reason` says why."""
        status: Status = self._json["status"]
        return status

    @property
    def success(self) -> bool:
        """Whether the status is `converged`."""
        return self.status == "converged"

    @property
    def reason(self) -> str:
        return str(self._json.get("reason", ""))

    @property
    def warnings(self) -> list[str]:
        return list(self._json.get("warnings", []))

    @cached_property
    def parameters(self) -> dict[str, Estimate]:
        return _estimates(self._json["parameters"])

    @cached_property
    def derived(self) -> dict[str, Estimate]:
        return _estimates(self._json.get("derived") or {})

    @property
    def values(self) -> dict[str, float]:
        """The parameters' values, as `set=` and `fix=` take them."""
        return {name: estimate.value for name, estimate in self.parameters.items()}

    @property
    def statistics(self) -> dict[str, Any] | None:
        """A fit's `points`, `free_parameters`, `rss`, `r_squared`, `log_likelihood`, `aic`, `bic` and `noise`."""
        return self._json.get("statistics")

    @property
    def chi2(self) -> float | None:
        """The sum of (residual / sigma)², if every sigma is stated."""
        return self._json.get("chi2")

    @property
    def correlation(self) -> NDArray[np.float64]:
        """In the order of `parameters`, with NaN where it is not known. Above 500 parameters none is."""
        rows, count = (self._json.get("uncertainty") or {}).get("correlation"), len(self.parameters)
        return np.array(rows, dtype=float) if rows else np.full((count, count), np.nan)

    @property
    def covariance(self) -> NDArray[np.float64]:
        """In the order of `parameters`, with NaN where it is not known."""
        errors = floats([estimate.std_error for estimate in self.parameters.values()])
        covariance = self.correlation * np.outer(errors, errors)
        np.fill_diagonal(covariance, errors**2)
        return covariance

    def to_dict(self) -> dict[str, Any]:
        """What the command prints with `--json`."""
        return copy.deepcopy(self._json)

    def table(self, what: str = "parameters") -> Table:
        """`parameters`, `derived`, `covariance` or `correlation`; of a fit also `fields`, `residuals`, `functions`."""
        if what in ("covariance", "correlation"):
            matrix, names = getattr(self, what), list(self.parameters)
            first = "name" + "_" * max((len(name) - 3 for name in names if name.rstrip("_") == "name"), default=0)
            return Table({first: texts(names), **dict(zip(names, matrix.T, strict=True))})
        if what not in ("parameters", "derived"):
            raise InputError(f"this result has no table {what!r}\nhelp: ask for 'parameters' or 'covariance'")
        estimates: dict[str, Estimate] = getattr(self, what)
        fixed, each = set(self._json.get("fixed", ())), estimates.values()
        low, high = (floats([one.interval[end] if one.interval else None for one in each]) for end in (0, 1))
        return Table(
            name=texts(list(estimates)),
            value=floats([one.value for one in each]),
            std_error=floats([one.std_error for one in each]),
            low=low,
            high=high,
            flags=texts([", ".join(one.flags + ["fixed"] * (name in fixed)) for name, one in estimates.items()]),
        )

    def to_frame(self, what: str = "parameters", library: Literal["pandas", "polars"] = "pandas") -> Any:
        """One of `table`'s tables as a data frame. In pandas, the names of parameters are the index."""
        table = self.table(what)
        if library not in ("pandas", "polars"):
            raise InputError(f"`library` must be 'pandas' or 'polars', not {library!r}")
        if library == "polars":
            return table.to_polars()
        is_named = what in ("parameters", "derived", "covariance", "correlation")
        return table.to_pandas().set_index(next(iter(table))) if is_named else table.to_pandas()

    def summary(self) -> str:
        """What the command prints in a terminal."""
        if self._summary is not None:
            return self._summary
        tables = [repr(self.table(what)) for what in ("parameters", "derived") if getattr(self, what)]
        notes = "\n".join(f"warning: {inert(warning)}" for warning in self._further_warnings())
        return "\n\n".join([f"{self.status}: {inert(self.reason)}", *tables, notes]).rstrip()

    def _further_warnings(self) -> list[str]:
        return [warning for warning in self.warnings if warning != self.reason]

    def __repr__(self) -> str:
        return self.summary()

    def _repr_html_(self) -> str:
        parts = [f"<p><strong>{escape(self.status)}</strong>: {escape(inert(self.reason))}</p>"]
        parts += [self.table(what)._repr_html_(_SHOWN) for what in ("parameters", "derived") if getattr(self, what)]
        known = {name: value for name, value in (self.statistics or {}).items() if isinstance(value, int | float)}
        if known:
            parts.append(Table({name: np.array([value]) for name, value in known.items()})._repr_html_())
        return "".join(parts + [f"<p>warning: {escape(inert(warning))}</p>" for warning in self._further_warnings()])
