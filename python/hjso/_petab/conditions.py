"""The condition table."""

from typing import Any

from .cells import cell, entry
from .maths import Symbols
from .names import Names


class Conditions:
    """What differs between conditions, as constants of each experiment."""

    def __init__(self, table: Any, labels: list[Any], names: Names) -> None:
        self._names = names
        self._marks: dict[tuple[float, ...], str] = {}
        self._values: dict[str, str] = {}
        self.columns: dict[str, list[float]] = {}
        """Each constant that the formulas so far have named, with its value in each condition."""
        rows = table.to_dict("index")
        # An empty cell leaves the model's own value, which is that of its own name.
        self.entries = {
            name: [entry(cell(rows[label], name, name)) for label in labels]
            for name in table.columns.drop("conditionName", errors="ignore")
        }
        """What the table sets, with a number or a name for each condition."""

    def text(self, name: str, symbols: Symbols) -> str:
        """Where conditions name different parameters, each is multiplied by a constant that is 1 or 0."""
        entries = self.entries[name]
        numbers = [0.0 if isinstance(one, str) else one for one in entries]
        others = dict.fromkeys(one for one in entries if isinstance(one, str))
        terms = []
        if any(numbers) or not others:
            if name not in self._values:
                self._values[name] = self._constant(f"{name}_value", numbers)
            terms.append(self._values[name])
        for other in others:
            marks = tuple(float(one == other) for one in entries)
            if all(marks):
                return symbols(other)
            if marks not in self._marks:
                self._marks[marks] = self._constant(f"in_conditions{len(self._marks) + 1}", list(marks))
            terms.append(f"{self._marks[marks]}*{symbols(other)}")
        return f"({' + '.join(terms)})" if others else terms[0]

    def _constant(self, wish: str, values: list[float]) -> str:
        name = self._names.new(wish)
        self.columns[name] = values
        return name
