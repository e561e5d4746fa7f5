"""The finished fits of a long run, on disk."""

import json
import os
from collections.abc import Mapping
from typing import Any

from ._arguments import Path
from ._errors import InputError
from ._run import caution

NAME = "fits.jsonl"
_FORMAT = 1
_HEADER = json.dumps({"hjso": "fits", "format": _FORMAT}).encode() + b"\n"


class Journal:
    """A header, and then a line for each fit: a digest of all that it was asked, and its result.

    So one folder may serve several runs, and a fit whose model or data have changed is never taken for finished.
    """

    def __init__(self, folder: Path) -> None:
        if not isinstance(folder, str | os.PathLike):
            raise InputError(f"`out` is the path of a folder, and cannot be {folder!r}")
        self._path, self._is_broken = os.path.join(folder, NAME), False
        self.finished: dict[str, dict[str, Any]] = {}
        try:
            os.makedirs(folder, exist_ok=True)
            with open(self._path, "a+b") as file:
                file.seek(0)
                content = file.read()
                # A run that was killed may have left half a line, even of the header.
                if _HEADER.startswith(content):
                    file.write(_HEADER[len(content) :])
                else:
                    self._read(content.splitlines())
                    file.write(b"" if content.endswith(b"\n") else b"\n")
        except InputError:
            raise
        except (OSError, ValueError) as error:
            cause = getattr(error, "strerror", error)
            raise InputError(f"cannot write {self._path}: {cause}\nhelp: choose another `out`") from None

    def _read(self, lines: list[bytes]) -> None:
        header, *entries = map(_parsed, lines)
        if header.get("hjso") != "fits":
            raise InputError(f"{self._path} was not written by hjso\nhelp: choose another `out`, or move that file")
        if header.get("format") != _FORMAT:
            raise InputError(f"{self._path} has format {header.get('format')}\nhelp: install a newer hjso")
        self.finished = {entry["key"]: entry["result"] for entry in entries if _is_whole(entry)}

    def add(self, results: Mapping[str, dict[str, Any]]) -> None:
        """A full disk costs the record, and not the run."""
        if self._is_broken:
            return
        lines = "".join(json.dumps({"key": key, "result": result}) + "\n" for key, result in results.items())
        try:
            # In one piece, so that runs which share the folder do not mix their lines.
            with open(self._path, "ab") as file:
                file.write(lines.encode())
        except OSError as error:
            self._is_broken = True
            caution([f"cannot write {self._path}: {error.strerror}; the run goes on, but keeps no further fit there"])


def _is_whole(entry: dict[str, Any]) -> bool:
    result = entry.get("result")
    return isinstance(entry.get("key"), str) and isinstance(result, dict) and {"status", "reason"} <= result.keys()


def _parsed(line: bytes) -> dict[str, Any]:
    try:
        entry = json.loads(line)
    except ValueError:
        return {}
    return entry if isinstance(entry, dict) else {}
