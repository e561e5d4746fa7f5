"""Fits of many data sets, or of many models."""

import os
from collections.abc import Iterable, Mapping
from concurrent.futures import Executor
from dataclasses import replace
from typing import Any

from ._arguments import Path
from ._errors import ConvergenceWarning, InputError
from ._fit import FitResult, run
from ._jobs import Plan
from ._model import Data, Fix, Model, ModelLike, Request
from ._outcomes import Outcome, digest, failure, reasons
from ._run import Watch, caution, reraise
from ._workers import Runner


def fit_one(request: Request, watch: Watch) -> Outcome:
    result = run(request, watch, warn=False)
    # The history would be nine tenths of what is sent back and stored.
    return result._json | {"history": [], "objective": result._objective, "summary": result._summary}


def as_result(outcome: Outcome, request: Request) -> FitResult:
    """Its fields are found again when they are first asked for."""
    result = FitResult({key: value for key, value in outcome.items() if key not in ("objective", "summary")})
    result._request, result._summary = request, outcome.get("summary")
    return result


class _Fits:
    def prepare(self) -> Runner:
        return fit_one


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
    progress: bool | None = None,
    warn: bool = True,
) -> list[FitResult]:
    """Fits one model to each of many data sets, or many models, and returns a result for each, in order.

    A fit that is refused has the status `failed`, with the message as its `reason`. One warning counts the fits that
    did not converge.

    Args:
        models: One model as `fit` takes it, or a list of them.
        data: A list with the data of each fit.
        executor: Any `concurrent.futures.Executor`. By default, threads of this process.
        out: A folder that keeps the finished fits, so that a run that was stopped does not repeat them.
        time_limit: The seconds for each fit.
        progress: Whether to count the finished fits on standard error; by default, in a terminal or a notebook.

    Raises:
        KeyboardInterrupt: On Ctrl-C. Its attribute `result` is the list, in which the fits that were not made have the
            status `interrupted`.
    """
    shared, plan = Request.of(Model(""), seed, set, fix), Plan(executor, out, time_limit, progress)
    requests, keys, jobs, outcomes = [], [], {}, {}
    for place, (model, table) in enumerate(_pairs(models, data)):
        try:
            request = replace(shared, model=Model.of(model, table).portable())
            key = digest(request)
            jobs[key] = request
        except InputError as error:
            request, key = shared, f"refused {place}"
            outcomes[key] = failure(error)
        requests.append(request)
        keys.append(key)
    made, exception = plan.run(_Fits(), jobs)
    outcomes |= dict(zip(jobs, made, strict=True))
    results = [as_result(outcomes[key], request) for key, request in zip(keys, requests, strict=True)]
    reraise(exception, results)
    if warn and (amiss := [one._json for one in results if not one.success]):
        caution([f"{len(amiss)} of {len(results)} fits did not converge{reasons(amiss)}"], ConvergenceWarning)
    return results


def _is_list(given: object) -> bool:
    """Whether it holds several models or tables, where a dict or a frame is one."""
    is_one = isinstance(given, Mapping | str | os.PathLike) or hasattr(given, "columns")
    return isinstance(given, Iterable) and not is_one


def _pairs(models: Any, data: Any) -> Iterable[tuple[Any, Data]]:
    """The model and the data of each fit."""
    if type(data).__name__.endswith("GroupBy"):
        raise InputError("`data` takes tables without their keys\nhelp: give [rows for _, rows in groups]")
    if data is not None and not _is_list(data):
        raise InputError("`data` takes a list, with one table for each fit")
    if not _is_list(models):
        model = Model.of(models).portable()
        return ((model, table) for table in ([None] if data is None else data))
    each = list(models)
    tables = [None] * len(each) if data is None else list(data)
    if len(tables) != len(each):
        raise InputError(f"there are {len(each)} models, and {len(tables)} data sets\nhelp: give one for each")
    return zip(each, tables, strict=True)
