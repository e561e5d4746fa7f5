"""A result, as plain data."""

import copy
import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import NDArray

from ._arguments import choice
from ._errors import InputError
from ._table import Table, escape, floats, inert, texts

Status = Literal["converged", "doubtful", "budget", "failed", "interrupted"]
# A notebook shows this many estimates from each end of a table.
_SHOWN = 30
# The versions of a result's JSON, and of what its pickle holds.
FORMAT, _PICKLE_FORMAT = 1, 1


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

    _TABLES: tuple[str, ...] = ("parameters", "derived", "covariance", "correlation")
    _summary: str | None = None
    """What the command prints in a terminal."""

    def __init__(self, fields: Mapping[str, Any]) -> None:
        """Takes what `to_dict` gives, or the contents of a result.json."""
        if not isinstance(fields, Mapping) or not {"format", "status", "parameters"} <= fields.keys():
            raise InputError("a result is made from the dict that `to_dict` gives, or that a result.json holds")
        if fields["format"] != FORMAT:
            raise InputError(f"this result has format {fields['format']!r}\nhelp: install a newer hjso")
        self._json = dict(fields)

    @classmethod
    def _of(cls, printed: tuple[str, str]) -> Self:
        result = cls(json.loads(printed[0]))
        result._summary = printed[1]
        return result

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_pickle_format": _PICKLE_FORMAT}

    def __setstate__(self, state: dict[str, Any]) -> None:
        if (version := state.get("_pickle_format")) != _PICKLE_FORMAT:
            raise InputError(f"this result was pickled in format {version}\nhelp: install a newer hjso")
        self.__dict__.update(state)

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

    def _table(self, what: str) -> Table:
        if what in ("covariance", "correlation"):
            matrix, names = getattr(self, what), list(self.parameters)
            first = "name" + "_" * max((len(name) - 3 for name in names if name.rstrip("_") == "name"), default=0)
            return Table({first: texts(names), **dict(zip(names, matrix.T, strict=True))})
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
        """A table as a data frame. In pandas, the names of parameters are the index.

        `what` is `parameters`, `derived`, `covariance` or `correlation`. A fit also has `fields`, `residuals` and
        `functions`, and a bootstrap `draws`.
        """
        choice("what", what, self._TABLES)
        choice("library", library, ("pandas", "polars"))
        is_named = what in Result._TABLES
        table = self._table(what) if is_named else getattr(self, what)
        if library == "polars":
            return table.to_polars()
        return table.to_pandas().set_index(next(iter(table))) if is_named else table.to_pandas()

    def _further_warnings(self) -> list[str]:
        return [warning for warning in self.warnings if warning != self.reason]

    def _remarks(self) -> list[str]:
        """The lines below the tables."""
        return [f"warning: {inert(warning)}" for warning in self._further_warnings()]

    def __repr__(self) -> str:
        if self._summary is not None:
            return self._summary
        tables = [repr(self._table(what)) for what in ("parameters", "derived") if getattr(self, what)]
        return "\n\n".join([f"{self.status}: {inert(self.reason)}", *tables, "\n".join(self._remarks())]).rstrip()

    def _repr_html_(self) -> str:
        parts = [f"<p><strong>{escape(self.status)}</strong>: {escape(inert(self.reason))}</p>"]
        parts += [self._table(what)._repr_html_(_SHOWN) for what in ("parameters", "derived") if getattr(self, what)]
        known = {name: value for name, value in (self.statistics or {}).items() if isinstance(value, int | float)}
        if known:
            parts.append(Table({name: np.array([value]) for name, value in known.items()})._repr_html_())
        return "".join(parts + [f"<p>{escape(remark)}</p>" for remark in self._remarks()])
