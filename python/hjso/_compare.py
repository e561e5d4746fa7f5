"""Several models of the same measurements, side by side."""

from collections.abc import Iterable, Mapping

import numpy as np

from ._errors import InputError
from ._fit import FitResult
from ._result import Result
from ._table import Table, floats, texts


def compare(*results: Result | Iterable[Result] | Mapping[str, Result], **named: Result) -> Table:
    """Tabulates fits of the same measurements, the one with the lowest AIC first.

    Give them by name, `compare(one_rate=a, two_rates=b)`, as a dict, or in order, which numbers them from 1.
    `delta_aic` is the AIC above the lowest, and `weight` is Akaike's: each model's share of exp(-delta_aic / 2).

    Raises:
        InputError: If a result has no likelihood, or the fits are not of the same measurements.
    """
    fits: list[tuple[str, object]] = []
    for given in (*results, named):
        if isinstance(given, Mapping):
            fits += [(str(name), result) for name, result in given.items()]
        else:
            listed = list(given) if isinstance(given, Iterable) and not isinstance(given, Result) else [given]
            fits += [(str(number), result) for number, result in enumerate(listed, len(fits) + 1)]
    checked = [(name, _with_likelihood(name, result)) for name, result in fits]
    if not checked:
        raise InputError("there are no results to compare")
    for name, result in checked[1:]:
        if not _have_same_data(checked[0][1], result):
            raise InputError(
                f"the fits {checked[0][0]!r} and {name!r} are of different measurements\n"
                "help: AIC compares models only on the same rows, in the same units"
            )
    ranked = sorted(
        ((result.statistics or {}, name, result) for name, result in checked), key=lambda row: row[0]["aic"]
    )
    table = Table(model=texts([row[1] for row in ranked]), status=texts([row[2].status for row in ranked]))
    table["aic"] = floats([row[0]["aic"] for row in ranked])
    table["delta_aic"] = table["aic"] - table["aic"][0]
    table["weight"] = np.exp(-table["delta_aic"] / 2) / np.exp(-table["delta_aic"] / 2).sum()
    for key in ("bic", "log_likelihood", "rss", "r_squared"):
        table[key] = floats([row[0].get(key) for row in ranked])
    for key in ("free_parameters", "points"):
        table[key] = np.array([row[0][key] for row in ranked])
    return table


def _with_likelihood(name: str, result: object) -> Result:
    if not isinstance(result, Result):
        raise InputError(f"{name!r} is a {type(result).__name__}, and no result")
    if (result.statistics or {}).get("aic") is None:
        raise InputError(f"the result {name!r} has no AIC\nhelp: it needs a finished fit to data that leaves residuals")
    return result


def _have_same_data(one: Result, other: Result) -> bool:
    if isinstance(one, FitResult) and isinstance(other, FitResult):
        return np.array_equal(np.sort(one.residuals["measured"]), np.sort(other.residuals["measured"]))
    return bool((one.statistics or {})["points"] == (other.statistics or {})["points"])
