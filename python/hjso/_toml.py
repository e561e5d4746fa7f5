"""Writes a dict as the TOML that the command reads, with a line for each item, so that a message can point at one."""

import datetime
import json
import numbers
import os
import re
from collections.abc import Mapping

import numpy as np

from ._arguments import text
from ._errors import InputError

# Deeper than any model nests, and far from Python's own limit.
_DEEPEST = 20


def dumps(document: Mapping[str, object]) -> str:
    """A key whose value is `None` is left out."""
    lines = []
    for key, value in _items(document):
        if isinstance(value, Mapping) and (items := _items(value)):
            lines += [f"{key}.{inner} = {_value(item, f'{key}.{inner}', 1)}" for inner, item in items]
        else:
            lines.append(f"{key} = {_value(value, key, 0)}")
    return "\n".join(lines) + "\n"


def _items(table: Mapping[str, object]) -> list[tuple[str, object]]:
    def key(name: object) -> str:
        return name if isinstance(name, str) and re.fullmatch(r"[A-Za-z0-9_-]+", name) else _string(name)

    return [(key(name), value) for name, value in table.items() if value is not None]


def _string(value: object) -> str:
    return json.dumps(text(value), ensure_ascii=False).replace("\x7f", "\\u007f")


def _value(value: object, place: str, depth: int) -> str:
    if depth > _DEEPEST:
        raise InputError(f"`{place}` is nested more than {_DEEPEST} deep, or holds itself")
    if isinstance(value, np.datetime64):
        return _string(value)
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, bool):
        return "true" if value else "false"
    if isinstance(value, numbers.Integral):
        return str(value)
    if isinstance(value, numbers.Real):
        return repr(float(value))
    if isinstance(value, str | os.PathLike):
        return _string(os.fspath(value))
    if isinstance(value, datetime.date):
        return _string(value.isoformat())
    if isinstance(value, Mapping):
        return "{ " + ", ".join(f"{key} = {_value(item, place, depth + 1)}" for key, item in _items(value)) + " }"
    if isinstance(value, list | tuple | range):
        items = [_value(item, place, depth + 1) for item in value]
        if depth == 0 and sum(map(len, items)) > 60:
            return "[\n" + "".join(f"  {item},\n" for item in items) + "]"
        return "[" + ", ".join(items) + "]"
    raise InputError(f"`{place}` holds a {type(value).__name__}; a model holds text, numbers, lists and dicts")
