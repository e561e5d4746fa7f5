"""The finished fits of a long run, on disk."""

import json
import os
from collections.abc import Mapping
from typing import Any

from ._arguments import Path
from ._errors import InputError

NAME = "fits.jsonl"
_FORMAT = 1


class Journal:
    """A header, and then a line for each fit: a digest of all that it was asked, and its result.

    So one folder may serve several runs, and a fit whose model or data have changed is never taken for finished.
    """

    def __init__(self, folder: Path) -> None:
        self._path = os.path.join(folder, NAME)
        self.finished: dict[str, dict[str, Any]] = {}
        try:
            os.makedirs(folder, exist_ok=True)
            with open(self._path, "a+b") as file:
                file.seek(0)
                content = file.read()
                if content:
                    self._read(content.splitlines())
                else:
                    file.write(json.dumps({"hjso": "fits", "format": _FORMAT}).encode())
                # A run that was killed may have left half a line.
                file.write(b"" if content.endswith(b"\n") else b"\n")
        except OSError as error:
            raise InputError(f"cannot write {self._path}: {error.strerror}\nhelp: choose another `out`") from None

    def _read(self, lines: list[bytes]) -> None:
        header, *entries = map(_parsed, lines)
        if header.get("hjso") != "fits":
            raise InputError(f"{self._path} was not written by hjso\nhelp: choose another `out`, or move that file")
        if header.get("format") != _FORMAT:
            raise InputError(f"{self._path} has format {header.get('format')}\nhelp: install a newer hjso")
        self.finished = {entry["key"]: entry["result"] for entry in entries if {"key", "result"} <= entry.keys()}

    def add(self, results: Mapping[str, dict[str, Any]]) -> None:
        with open(self._path, "a", encoding="ascii") as file:
            file.writelines(json.dumps({"key": key, "result": result}) + "\n" for key, result in results.items())


def _parsed(line: bytes) -> dict[str, Any]:
    try:
        entry = json.loads(line)
    except ValueError:
        return {}
    return entry if isinstance(entry, dict) else {}
