"""Fits of one model from many starts."""

from collections.abc import Mapping
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from typing import Any

from ._arguments import Path, whole
from ._fit import FitResult, run
from ._jobs import MOST_JOBS, Plan
from ._many import as_result, fit_one
from ._model import Data, Fix, Model, ModelLike, Request
from ._outcomes import SETTLED, Outcome, digest, reasons
from ._run import Watch, conclude
from ._workers import Runner

# Two fits have found one optimum if twice their log-likelihoods differ by less than this, and each parameter by less
# than this share of its standard error.
_SAME_OBJECTIVE, _SAME_ERROR = 0.1, 0.5
# The 95% point of chi-squared with one degree of freedom: the data do not reject an optimum that is this close.
_RIVAL = 3.84


@dataclass(frozen=True)
class _Starts:
    request: Request

    def prepare(self) -> Runner:
        def fit_from(start: int, watch: Watch) -> Outcome:
            # The text of one start says nothing of the others.
            return fit_one(replace(self.request, start=start), watch) | {"summary": None}

        return fit_from


def multistart(
    model: ModelLike,
    data: Data = None,
    *,
    starts: int = 100,
    seed: int = 0,
    executor: Executor | None = None,
    out: Path | None = None,
    time_limit: float | None = None,
    set: Mapping[str, float] | None = None,
    fix: Fix = None,
    progress: bool | None = None,
    warn: bool = True,
) -> FitResult:
    """Fits a model from its own start and from random ones within the bounds, and returns the best fit.

    The result's `optima` lists where the starts ended, best first, and its `multistart` counts those that failed. The
    other arguments are those of `fit_many`.
    """
    request = Request.of(Model.of(model, data).portable(), seed, set, fix)
    starts, plan = whole("starts", starts, 1, MOST_JOBS), Plan(executor, out, time_limit, progress)
    # A mistake in the model is raised here, and not counted once for each start.
    run(replace(request, start=0), Watch(time_limit=0), warn=False)
    key = digest(request)
    outcomes, exception = plan.run(_Starts(request), {f"{key} start {start}": start for start in range(starts)})
    ranked = sorted(range(starts), key=lambda start: _rank(outcomes[start]))
    made = [outcomes[start] for start in ranked if outcomes[start]["status"] != "interrupted"]
    settled = [outcome for outcome in made if outcome["status"] in SETTLED]
    failed = [outcome for outcome in made if outcome["status"] not in SETTLED]
    best, optima = outcomes[ranked[0]], _optima(settled)
    notes = [f"{len(failed)} of {len(made)} starts did not settle{reasons(failed)}"] if failed else []
    if settled and any(_is_better(outcome, best) for outcome in failed):
        notes.append("a start that did not settle had reached a better fit than this one")
    if rivals := sum(optimum["deviance"] < _RIVAL for optimum in optima[1:]):
        notes.append(f"{rivals + 1} optima fit about equally well; `optima` lists them")
    elif len(optima) > 1 and optima[0]["starts"] == 1:
        notes.append("only one start found the best optimum, so more starts may find a better one")
    counts = {"starts": len(made), "failed": len(failed)}
    best = best | {"optima": optima, "multistart": counts, "warnings": best["warnings"] + notes}
    if len(made) < starts:
        best |= {"status": "interrupted", "reason": f"the run was stopped after {len(made)} of {starts} starts"}
    return conclude(as_result(best, replace(request, start=ranked[0])), exception, warn)


def _is_better(one: Outcome, other: Outcome) -> bool:
    """Only likelihoods compare."""
    is_known = one.get("objective") is not None and other.get("objective") is not None
    return is_known and bool(one["objective"] < other["objective"] - _SAME_OBJECTIVE)


def _score(outcome: Outcome) -> float:
    """A fit without data, or with none to spare, has only its loss."""
    return next((float(outcome[key]) for key in ("objective", "loss") if outcome.get(key) is not None), float("inf"))


def _rank(outcome: Outcome) -> tuple[bool, float]:
    return outcome["status"] not in SETTLED, _score(outcome)


def _optima(outcomes: list[Outcome]) -> list[dict[str, Any]]:
    """The distinct ends of some fits, which are in order."""

    def is_same(first: Outcome, other: Outcome) -> bool:
        # A parameter that the data do not determine has no error, and may end anywhere.
        known = [(name, one) for name, one in first["parameters"].items() if one["std_error"]]
        gaps = (abs(other["parameters"][name]["value"] - one["value"]) / one["std_error"] for name, one in known)
        return _score(other) - _score(first) < _SAME_OBJECTIVE and all(gap < _SAME_ERROR for gap in gaps)

    groups: list[list[Outcome]] = []
    for outcome in outcomes:
        if (group := next((group for group in groups if is_same(group[0], outcome)), None)) is None:
            groups.append([outcome])
        else:
            group.append(outcome)
    return [
        {
            "parameters": {name: one["value"] for name, one in group[0]["parameters"].items()},
            "deviance": _score(group[0]) - _score(outcomes[0]),
            "starts": len(group),
        }
        for group in groups
    ]
