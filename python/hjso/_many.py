"""Many fits at once: of many data sets or models, and of one model from many starts."""

import os
import warnings
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from typing import Any

from ._arguments import Path, assignments, whole
from ._errors import ConvergenceWarning, InputError
from ._fit import FitResult, run
from ._jobs import SETTLED, Outcome, digest, failure, reasons, run_all
from ._model import Data, Fix, Model, ModelLike, Request, holdings
from ._result import Result
from ._run import Watch, conclude
from ._table import inert

# Two fits have found one optimum if twice their log-likelihoods differ by less than this, and each parameter by less
# than this share of its standard error.
_SAME_OBJECTIVE, _SAME_ERROR = 0.1, 0.5
# The 95% point of chi-squared with one degree of freedom: the data do not reject an optimum that is this close.
_RIVAL = 3.84


def _fit(request: Request, watch: Watch) -> Outcome:
    result = run(request, watch, warn=False)
    return result._json | {"objective": result._objective}


def _result(outcome: Outcome, request: Request, **further: Any) -> FitResult:
    """Its fields are found again when they are first asked for."""
    result = FitResult({key: value for key, value in outcome.items() if key != "objective"} | further)
    result._request = request
    return result


class _Fits:
    def prepare(self) -> Callable[[Any, Watch], Outcome]:
        return _fit


@dataclass(frozen=True)
class _Starts:
    request: Request

    def prepare(self) -> Callable[[Any, Watch], Outcome]:
        # The histories of a thousand starts would be most of what is sent back.
        return lambda start, watch: _fit(replace(self.request, start=start), watch) | {"history": []}


def fit_many(
    models: ModelLike | Iterable[ModelLike],
    data: Iterable[Data] | None = None,
    *,
    seed: int = 0,
    executor: Executor | None = None,
    out: Path | None = None,
    time_limit: float | None = None,
    set: Mapping[str, float] | None = None,
    fix: Fix = None,
    warn: bool = True,
) -> list[Result]:
    """Fits one model to each of many data sets, or many models, and returns a result for each, in order.

    A fit that is refused has the status `failed`, with the message as its `reason`. One warning counts the fits that
    did not converge.

    Args:
        models: One model as `fit` takes it, or a list of them.
        data: A list with the data of each fit.
        executor: Any `concurrent.futures.Executor`. By default, threads of this process.
        out: A folder that keeps the finished fits, so that a run that was stopped does not repeat them.
        time_limit: The seconds for each fit.
    """
    if isinstance(data, Mapping | str | os.PathLike) or hasattr(data, "columns"):
        raise InputError("`data` takes a list, with one table for each fit")
    tables = None if data is None else list(data)
    each: list[Any]
    if isinstance(models, Mapping | str | os.PathLike) or not isinstance(models, Iterable):
        each = [Model.of(models).portable()] * (1 if tables is None else len(tables))
    else:
        each = list(models)
    if tables is not None and len(tables) != len(each):
        raise InputError(f"there are {len(each)} models, and {len(tables)} data sets\nhelp: give one for each")
    shared = Request(Model(""), whole("seed", seed, 0), assignments("set", set), holdings(fix))

    def request(model: Any, table: Data) -> Request | InputError:
        try:
            return replace(shared, model=Model.of(model, table).portable())
        except InputError as error:
            return error

    requests = [request(model, table) for model, table in zip(each, tables or [None] * len(each), strict=True)]
    keys = [digest(one) if isinstance(one, Request) else "" for one in requests]
    outcomes = run_all(_Fits(), {k: r for k, r in zip(keys, requests, strict=True) if k}, executor, out, time_limit)

    def result(key: str, request: Request | InputError) -> Result:
        if isinstance(request, InputError):
            return Result(failure(request))
        return _result(outcomes[key], request) if "stop" in outcomes[key] else Result(outcomes[key])

    results = list(map(result, keys, requests))
    if warn and (amiss := [one._json for one in results if not one.success]):
        message = f"{len(amiss)} of {len(results)} fits did not converge{reasons(amiss)}"
        warnings.warn(inert(message), ConvergenceWarning, stacklevel=2)
    return results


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
    warn: bool = True,
) -> FitResult:
    """Fits a model from its own start and from random ones within the bounds, and returns the best fit.

    The result's `optima` lists where the starts ended, best first, and its `multistart` counts those that failed. The
    other arguments are those of `fit_many`.
    """
    request = Request(Model.of(model, data).portable(), whole("seed", seed, 0), assignments("set", set), holdings(fix))
    # A mistake in the model is raised here, and not counted once for each start.
    run(replace(request, start=0), Watch(time_limit=0), warn=False)
    name = digest(request)
    jobs = {f"{name} start {start}": start for start in range(whole("starts", starts, 1))}
    outcomes = run_all(_Starts(request), jobs, executor, out, time_limit)
    ends = sorted(((outcomes[key], start) for key, start in jobs.items()), key=lambda end: _rank(end[0]))
    best, start = ends[0]
    failed = [outcome for outcome, _ in ends if outcome["status"] not in SETTLED]
    settled = [outcome for outcome, _ in ends if outcome["status"] in SETTLED]
    optima, notes = _optima(settled), list(best["warnings"])
    if failed:
        notes.append(f"{len(failed)} of {starts} starts did not settle{reasons(failed)}")
    if rivals := sum(optimum["deviance"] < _RIVAL for optimum in optima[1:]):
        notes.append(f"{rivals + 1} optima fit about equally well; `optima` lists them")
    elif len(optima) > 1 and optima[0]["starts"] == 1:
        notes.append("only one start found the best optimum, so more starts may find a better one")
    counts = {"starts": starts, "failed": len(failed)}
    result = _result(best, replace(request, start=start), optima=optima, multistart=counts, warnings=notes)
    return conclude(result, None, warn)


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
