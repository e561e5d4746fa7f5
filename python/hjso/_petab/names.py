"""The names that a problem's identifiers get in a model."""

from collections.abc import Iterable

# What no model may declare, and then what the formulas written here use, which a declared name would hide.
_WORDS = {
    *("pi", "exp", "log", "sqrt", "sin", "cos", "tan", "sinh", "cosh", "tanh", "atan", "abs", "min", "max"),
    *("if", "and", "or", "asin", "acos", "sign", "lgamma"),
}


class Names:
    """An identifier keeps its name, unless that is a word of the language. No name is given twice."""

    def __init__(self, identifiers: Iterable[str]) -> None:
        own = set(identifiers)
        self.taken = own | _WORDS
        self._changed = {word: self.new(word) for word in sorted(own & _WORDS)}

    def of(self, identifier: str) -> str:
        return self._changed.get(identifier, identifier)

    def new(self, wish: str) -> str:
        """A name for something that the problem has none for."""
        while wish in self.taken:
            wish += "_"
        self.taken.add(wish)
        return wish
