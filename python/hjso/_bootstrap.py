"""Standard errors and intervals from fits of simulated data."""

from collections.abc import Mapping
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._arguments import Path, whole
from ._errors import InputError
from ._fit import FitResult, run
from ._jobs import MOST_JOBS, Plan
from ._model import Data, Fix, Model, ModelLike, Request
from ._outcomes import SETTLED, Outcome, digest, reasons
from ._run import Watch, conclude
from ._table import Table, floats
from ._workers import Runner

# The draws that fail are not a random part. With more than this share, they could be all that lies beyond an interval.
_MOST_FAILED = 0.05
# As for a fit, whose correlations are left out above this many parameters.
_MOST_CORRELATED = 500


class BootstrapResult(FitResult):
    """A fit whose standard errors, intervals and correlations are those of its draws."""

    _TABLES = (*FitResult._TABLES, "draws")
    draws: Table
    """A column for each parameter and derived quantity, and a row for each draw that settled."""

    def _remarks(self) -> list[str]:
        return [f"The errors are those of {self.bootstrap['draws']} bootstrap draws.", *super()._remarks()]


@dataclass(frozen=True)
class _Draws:
    request: Request
    first: FitResult | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        """A solution cannot be sent, but the same request gives it again."""
        return _Draws, (self.request,)

    def prepare(self) -> Runner:
        first = self.first or run(self.request, Watch(), warn=False)

        def draw(number: int, watch: Watch) -> Outcome:
            whole = first._redraw(number, watch)._json
            estimates = whole["parameters"] | (whole.get("derived") or {})
            values = {name: estimate["value"] for name, estimate in estimates.items()}
            return {key: whole[key] for key in ("status", "reason", "stop")} | {"values": values}

        return draw


def bootstrap(
    model: ModelLike,
    data: Data = None,
    *,
    draws: int = 200,
    seed: int = 0,
    executor: Executor | None = None,
    out: Path | None = None,
    time_limit: float | None = None,
    set: Mapping[str, float] | None = None,
    fix: Fix = None,
    progress: bool | None = None,
    warn: bool = True,
) -> BootstrapResult:
    """Fits a model, and then `draws` data sets that the fit and its noise model could have given.

    The result has the values of the first fit. Its standard errors are the standard deviations of the draws, and its
    intervals run from their 2.5% to their 97.5% point. Its `bootstrap` counts the draws that failed. The other
    arguments are those of `fit_many`; `time_limit` is for each draw.
    """
    request = Request.of(Model.of(model, data).portable(), seed, set, fix)
    draws, plan = whole("draws", draws, 2, MOST_JOBS), Plan(executor, out, time_limit, progress)
    first = run(request, Watch(progress=progress), warn=False)
    result = BootstrapResult(first.to_dict())
    result._request, result._fitted, result.draws = request, first._fitted, Table()
    if first.status not in SETTLED:
        result._json["bootstrap"] = {"draws": 0, "failed": 0}
        result._json["warnings"].append("no draw was made, since the fit itself did not settle")
        return conclude(result, None, warn)
    if first.statistics is None:
        raise InputError("a bootstrap draws new measurements, and this model has none\nhelp: give it data")

    key = digest(request)
    outcomes, exception = plan.run(_Draws(request, first), {f"{key} draw {number}": number for number in range(draws)})
    made = [outcome for outcome in outcomes if outcome["status"] != "interrupted"]
    settled = [outcome["values"] for outcome in made if outcome["status"] in SETTLED]
    failed = [outcome for outcome in made if outcome["status"] not in SETTLED]
    names = [*first.parameters, *first.derived]
    result.draws = Table({name: floats([values.get(name) for values in settled]) for name in names})
    _summarise(result._json, result.draws)
    result._json["bootstrap"] = {"draws": len(made), "failed": len(failed)}
    if failed:
        note = f"{len(failed)} of {len(made)} draws did not settle, and are left out{reasons(failed)}"
        result._json["warnings"].append(note)
        if first.success and len(failed) > _MOST_FAILED * draws:
            result._json |= {"status": "doubtful", "reason": note}
    if len(made) < draws:
        result._json |= {"status": "interrupted", "reason": f"the run was stopped after {len(made)} of {draws} draws"}
    return conclude(result, exception, warn)


def _summarise(whole: dict[str, Any], draws: Table) -> None:
    """Puts what the draws show in place of the errors of the first fit."""
    known: dict[str, NDArray[np.float64]] = {}
    for name, estimate in (whole["parameters"] | (whole.get("derived") or {})).items():
        values = draws[name]
        # A parameter that the data do not determine stays where each draw starts it, which would look like precision.
        is_open = {"not_identifiable", "unused"} & {*estimate["flags"]} or name in whole.get("fixed", ())
        if is_open or len(values) < 2 or not np.isfinite(values).all():
            estimate |= {"std_error": None, "interval": None}
            continue
        low, high = np.quantile(values, [0.025, 0.975], method="weibull")
        estimate |= {"std_error": float(values.std(ddof=1)), "interval": [float(low), float(high)]}
        if estimate["std_error"] > 0:
            known[name] = (values - values.mean()) / (estimate["std_error"] * np.sqrt(len(values) - 1))
    names = list(whole["parameters"])

    def correlation(first: str, second: str) -> float | None:
        return float(np.clip(known[first] @ known[second], -1, 1)) if first in known and second in known else None

    rows = [[correlation(first, second) for second in names] for first in names if len(names) <= _MOST_CORRELATED]
    whole["uncertainty"] = (whole.get("uncertainty") or {}) | {"correlation": rows}
