"""The parameter table."""

import math
from typing import Any

from .._run import caution
from .cells import cell
from .refusals import invalid, unsupported

# Published optima lie on their bounds only to the digits that were kept on the log scale.
_ROUNDING = 1e-9
# The natural logarithm of the base of each logarithmic scale.
_BASES = {"log": 1.0, "log10": math.log(10)}


def parameter(name: str, row: Any) -> dict[str, Any]:
    """An estimated parameter, as a model file states it."""
    scale = cell(row, "parameterScale", "lin")
    low, high = float(cell(row, "lowerBound", -math.inf)), float(cell(row, "upperBound", math.inf))
    prior, support = _prior(name, row, scale)
    low, high = max(low, support[0]), min(high, support[1])
    if low > high:
        raise invalid(f"the prior of `{name}` lies outside its bounds")
    start = _start(name, cell(row, "nominalValue"), low, high, is_positive=scale != "lin" or "log_sd" in prior)
    if low == high:
        return {"start": start, "fixed": True}
    bounds = {key: end for key, end in (("min", low), ("max", high)) if math.isfinite(end)}
    return (
        {"start": start, **bounds} | ({} if scale == "lin" else {"scale": "log"}) | ({"prior": prior} if prior else {})
    )


def _prior(name: str, row: Any, scale: str) -> tuple[dict[str, float], tuple[float, float]]:
    """Its Gaussian part, which may be empty, and the range outside which it is zero."""
    kind, values = cell(row, "objectivePriorType", "parameterScaleUniform"), cell(row, "objectivePriorParameters")
    is_uniform, everywhere = kind in ("uniform", "parameterScaleUniform"), (-math.inf, math.inf)
    if not is_uniform and kind not in ("normal", "logNormal", "parameterScaleNormal"):
        raise unsupported(f"a {kind} prior on `{name}`")
    if values is None and is_uniform:
        return {}, everywhere
    try:
        first, second = map(float, str(values).split(";"))
    except ValueError:
        raise invalid(f"the {kind} prior of `{name}` needs two numbers as its objectivePriorParameters") from None
    base = _BASES.get(scale) if kind.startswith("parameterScale") else None
    if is_uniform:
        return {}, (first, second) if base is None else (_unscaled(first, scale), _unscaled(second, scale))
    if kind == "logNormal":
        # This is a density of the parameter itself, and its factor 1/x moves the peak.
        return {"log_mean": first - second**2, "log_sd": second}, (0.0, math.inf)
    if base is None:
        return {"mean": first, "sd": second}, everywhere
    return {"log_mean": base * first, "log_sd": base * second}, everywhere


def _unscaled(value: float, scale: str) -> float:
    try:
        return math.exp(value) if scale == "log" else math.pow(10, value)
    except OverflowError:
        return math.inf


def _start(name: str, nominal: Any, low: float, high: float, is_positive: bool) -> float:
    middle = math.sqrt(low * high) if is_positive and low > 0 else (low + high) / 2
    wanted = float(nominal if nominal is not None else middle if math.isfinite(middle) else 1.0)
    start = min(max(wanted, low), high)
    if is_positive and start <= 0:
        start = min(1.0, high)
    if nominal is not None and not math.isclose(start, wanted, rel_tol=_ROUNDING):
        caution([f"`{name}` starts at {start:g}, since its bounds, scale or prior exclude the nominal {wanted:g}"])
    return start
