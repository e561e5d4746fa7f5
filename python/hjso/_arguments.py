"""Checks of plain arguments, so that a wrong one is an `InputError` that names it."""

import math
import numbers
import os
from collections.abc import Mapping

from ._errors import InputError

Path = str | os.PathLike[str]


def whole(name: str, value: object, least: int, most: int = 2**64 - 1) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or int(value) < least:
        raise InputError(f"`{name}` must be a whole number from {least} up, not {value!r}")
    if int(value) > most:
        raise InputError(f"`{name}` is {value}, and the limit is {most}")
    return int(value)


def finite(name: str, value: object) -> float:
    try:
        if not isinstance(value, bool) and isinstance(value, numbers.Real) and math.isfinite(value):
            return float(value)
    except OverflowError:
        pass
    raise InputError(f"`{name}` must be a finite number, not {value!r}")


def assignments(name: str, values: Mapping[str, float] | None) -> list[tuple[str, float]]:
    if values is None:
        return []
    # A series of pandas is no mapping, but has its items.
    if not hasattr(values, "items"):
        raise InputError(f"`{name}` takes a dict of names and values, as in {name}={{'N': 800}}")
    return [(text(key), finite(f"{name}[{key!r}]", value)) for key, value in values.items()]


def choice(name: str, value: object, options: tuple[str, ...]) -> None:
    if not isinstance(value, str) or value not in options:
        *others, last = map(repr, options)
        raise InputError(f"`{name}` must be {', '.join(others)} or {last}, not {value!r}")


def text(value: object) -> str:
    """As Rust takes it: without the lone surrogates that an undecodable file leaves in a string."""
    plain = str(value)
    return plain if plain.isascii() else plain.encode(errors="backslashreplace").decode()
