"""A model with its tables, and all that one fit of it is asked."""

import os
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Any, NamedTuple, Self

from . import _native, _toml
from ._arguments import Path, assignments, finite, text, whole
from ._errors import InputError
from ._tables import File, Source, TableLike, source, wire

ModelLike = Path | Mapping[str, Any]
Data = TableLike | list[TableLike] | tuple[TableLike, ...] | None
Fix = Mapping[str, float | None] | Iterable[str] | str | None
# The command refuses a larger data file by its size, without reading it.
_LARGEST_FILE = 512 << 20


def _with_files(document: Mapping[str, Any], change: Callable[[Any], Any]) -> dict[str, Any]:
    """A copy in which each `file` of the data and the events is changed."""

    def entry(table: Any) -> Any:
        is_named = isinstance(table, Mapping) and table.get("file") is not None
        return {**table, "file": change(table["file"])} if is_named else table

    def entries(value: Any) -> Any:
        return [entry(table) for table in value] if isinstance(value, list | tuple) else entry(value)

    return {key: entries(value) if key in ("data", "events") else value for key, value in document.items()}


class Outline(NamedTuple):
    """What a model says of its tables."""

    data_files: list[str]
    event_files: list[str]
    headers: list[tuple[str, str]]
    """Each name with a header that `columns` gives it."""
    label_headers: list[str]


@lru_cache(maxsize=4)
def outline(model_text: str) -> Outline:
    return Outline(*_native.outline(model_text))


def _folder() -> str:
    """The working folder, which may have been removed."""
    try:
        return os.getcwd()
    except OSError:
        return ""


def held(table: Source, folder: str) -> Source:
    """A table in memory. A path that cannot be read stays, so that whoever needs it gets the command's message."""
    if isinstance(table, str):
        # A model written on Windows should also run elsewhere.
        for path in (os.path.join(folder, name) for name in (table, table.replace("\\", "/"))):
            if os.path.isfile(path) and os.path.getsize(path) <= _LARGEST_FILE:
                with suppress(OSError), open(path, "rb") as file:
                    return File(table, file.read())
    return table


@dataclass(frozen=True)
class Model:
    """The text of a model file, with the tables that stand in for its files."""

    text: str
    path: str | None = None
    """That of its file, if it has one."""
    tables: dict[str, Source] = field(default_factory=dict)
    """What each `file` of this name finds."""
    data: tuple[Source, ...] = ()
    """What replaces the files of its data, in order."""
    folder: str = field(default_factory=_folder)
    """The working folder in which it was given."""

    @classmethod
    def of(cls, model: "ModelLike | Model", data: Data = None) -> "Model":
        if isinstance(model, Model):
            plain = model
        elif isinstance(model, Mapping):
            plain = cls._of_dict(model)
        elif isinstance(model, str) and "\n" in model and "=" in model:
            plain = cls(text(model))
        elif isinstance(model, str | os.PathLike):
            plain = cls(_native.read_text(os.fsdecode(model)), os.fsdecode(model))
        else:
            raise InputError(f"a model is a path or a dict with the keys of a model file, not a {type(model).__name__}")
        if data is None:
            return plain
        if isinstance(data, list | tuple):
            if not data:
                raise InputError("`data` is an empty list\nhelp: leave it out to use the model's own files")
            return replace(plain, data=tuple(source(table, f"data[{k}]") for k, table in enumerate(data)))
        return replace(plain, data=(source(data, "data"),))

    @classmethod
    def _of_dict(cls, document: Mapping[str, Any]) -> "Model":
        tables: dict[str, Source] = {}

        def name(file: object) -> object:
            if isinstance(file, str | os.PathLike):
                return file
            key = f"<table {len(tables) + 1}>"
            tables[key] = source(file, key)
            return key

        return cls(_toml.dumps(_with_files(document, name)), tables=tables)

    def portable(self) -> Self:
        """The same with the files that it reads in memory, so that it gives the same bits on a machine without them."""
        own, home = outline(self.text), os.path.join(self.folder, os.path.dirname(self.path or ""))
        # What replaces a data file also stands in for it where events name it.
        replaced = own.data_files if self.data else []
        names = [name for name in dict.fromkeys(own.data_files + own.event_files) if name not in replaced]
        files = {name: self.tables.get(name) or held(name, home) for name in names}
        tables: dict[str, Source] = {name: file for name, file in files.items() if not isinstance(file, str)}
        return replace(self, tables=tables, data=tuple(held(table, self.folder) for table in self.data))


def holdings(fix: Fix) -> list[tuple[str, float | None]]:
    if fix is None:
        return []
    if hasattr(fix, "items"):
        return [(text(name), None if value is None else finite(f"fix[{name!r}]", value)) for name, value in fix.items()]
    if not isinstance(fix, Iterable):
        raise InputError("`fix` takes names, or a dict of names and values, as in fix={'a': 1.25}")
    return [(text(name), None) for name in ([fix] if isinstance(fix, str) else fix)]


@dataclass(frozen=True)
class Request:
    """One fit or simulation. Running it again gives the same bits."""

    model: Model
    seed: int = 0
    set: list[tuple[str, float]] = field(default_factory=list)
    fix: list[tuple[str, float | None]] = field(default_factory=list)
    at: Source | None = None
    starts: int | None = None
    start: int | None = None
    """One start alone: the model's own if 0, and otherwise that one of the seed's random starts."""
    simulates: bool = False

    @classmethod
    def of(cls, model: Model, seed: int, set: Mapping[str, float] | None, fix: Fix) -> Self:
        return cls(model, whole("seed", seed, 0), assignments("set", set), holdings(fix))

    def portable(self) -> Self:
        at = None if self.at is None else held(self.at, self.model.folder)
        return replace(self, model=self.model.portable(), at=at)

    def wire(self) -> dict[str, Any]:
        # Messages name a path as it was given, unless the working folder has changed since.
        folder = "" if self.model.folder == _folder() else self.model.folder

        def table(table: Source) -> object:
            return os.path.join(folder, table) if isinstance(table, str) else wire(table)

        return {
            **{key: value for key, value in vars(self).items() if key != "model"},
            "text": self.model.text,
            "path": None if self.model.path is None else os.path.join(folder, self.model.path),
            "folder": folder,
            "tables": [(name, table(one)) for name, one in self.model.tables.items()],
            "data": [table(one) for one in self.model.data],
            "at": None if self.at is None else table(self.at),
        }
