"""The parameter table and the condition table."""

import math
from collections.abc import Collection
from typing import Any

from .maths import unsupported

LABEL = "PEtab condition"
"""The header of the column that names the experiments. With its space, it is no name of a model."""


def cell(row: Any, column: str, default: Any = None) -> Any:
    """What a row of a table holds in a column that may be absent or empty."""
    value = row.get(column)
    return default if value is None or value == "" or (isinstance(value, float) and math.isnan(value)) else value


def entry(value: Any) -> float | str:
    """A number, or the name of a parameter."""
    try:
        return float(value)
    except ValueError:
        return str(value).strip()


def parameter(name: str, row: Any) -> dict[str, Any]:
    """An estimated parameter, as a model file states it."""
    scale = cell(row, "parameterScale", "lin")
    low, high = float(cell(row, "lowerBound", -math.inf)), float(cell(row, "upperBound", math.inf))
    kind, values = cell(row, "objectivePriorType", "parameterScaleUniform"), cell(row, "objectivePriorParameters")
    stated: dict[str, Any] = {} if scale == "lin" else {"scale": "log"}
    if values is not None:
        first, second = map(float, str(values).split(";"))
        base = {"lin": None, "log": 1.0, "log10": math.log(10)}[scale] if kind.startswith("parameterScale") else None
        match kind, base:
            case "uniform" | "parameterScaleUniform", _:
                ends = (first, second) if base is None else (math.exp(base * first), math.exp(base * second))
                low, high = max(low, ends[0]), min(high, ends[1])
            case "normal" | "parameterScaleNormal", None:
                stated["prior"] = {"mean": first, "sd": second}
            case "parameterScaleNormal", float(factor):
                stated["prior"] = {"log_mean": factor * first, "log_sd": factor * second}
            case "logNormal", _:
                # This is a density of the parameter itself, and its factor 1/x moves the peak.
                stated["prior"] = {"log_mean": first - second**2, "log_sd": second}
            case _:
                raise unsupported(f"a {kind} prior on `{name}`")
    middle = math.sqrt(low * high) if scale != "lin" and low > 0 else (low + high) / 2
    start = float(cell(row, "nominalValue", middle if math.isfinite(middle) else 1.0))
    if scale != "lin" and start <= 0 and low <= 0:
        start = min(1.0, high)
    bounds = {key: end for key, end in (("min", low), ("max", high)) if math.isfinite(end)}
    return {"start": min(max(start, low), high), **bounds, **stated}


class Conditions:
    """What differs between conditions, as constants of each experiment."""

    def __init__(self, table: Any, labels: list[str], taken: Collection[str]) -> None:
        self._taken = set(taken)
        self._marks: dict[tuple[float, ...], str] = {}
        self.columns: dict[str, list[float]] = {}
        """Each constant, with its value in each condition."""
        self.texts: dict[str, str] = {}
        """The formula for each name that the table sets. `{default}` is the model's own value."""
        for name in table.columns.drop("conditionName", errors="ignore"):
            self.texts[name] = self._text(name, [entry(cell(table.loc[label], name, "{default}")) for label in labels])

    def _constant(self, name: str, values: list[float]) -> str:
        while name in self._taken:
            name += "_"
        self._taken.add(name)
        self.columns[name] = values
        return name

    def _text(self, name: str, entries: list[float | str]) -> str:
        """Where conditions name different parameters, each is multiplied by a constant that is 1 or 0."""
        numbers = [0.0 if isinstance(one, str) else one for one in entries]
        names = dict.fromkeys(one for one in entries if isinstance(one, str))
        terms = [self._constant(f"{name}_value", numbers)] if any(numbers) or not names else []
        for other in names:
            marks = tuple(float(one == other) for one in entries)
            if not all(marks) and marks not in self._marks:
                self._marks[marks] = self._constant(f"in_conditions{len(self._marks) + 1}", list(marks))
            terms.append(other if all(marks) else f"{self._marks[marks]}*{other}")
        return terms[0] if len(terms) == 1 and "*" not in terms[0] else f"({' + '.join(terms)})"
