"""The observable table and the measurement table, as fields given outright and one long table."""

import math
from collections import Counter
from contextlib import suppress
from typing import Any

import sympy
from petab.v1.math import sympify_petab

from .cells import cell, entry
from .maths import as_number, from_sympy
from .names import Names
from .network import Network, ReadsState
from .refusals import invalid, unsupported

# With their spaces, these headers are no names of a model.
_TIME, _NAME, _VALUE, _SIGMA = "PEtab time", "PEtab observable", "PEtab measurement", "PEtab sigma"
LABEL = "PEtab condition"
"""The header of the column that names the experiments."""
# In a noise formula, the value of its observable. A number that the row gives is a symbol with a space too.
_OBSERVED = sympy.Symbol("the observable", real=True)

Overrides = tuple[float | str, ...]


def _overrides(row: Any, column: str) -> Overrides:
    value = cell(row, column)
    return () if value is None else tuple(entry(part) for part in str(value).split(";"))


def _formula(definition: Any, column: str, texts: dict[str, float | str]) -> Any:
    """A formula of the observable table, with these symbols replaced."""
    try:
        formula = sympify_petab(cell(definition, column, ""))
    except (TypeError, ValueError) as error:
        raise invalid(f"the {column} of `{definition.name}`: {error}") from None

    def new(value: float | str) -> Any:
        return sympy.Symbol(value, real=True) if isinstance(value, str) else sympy.Float(value, 17)

    return formula.xreplace(
        {symbol: new(texts[symbol.name]) for symbol in formula.free_symbols if symbol.name in texts}
    )


def _through_observable(noise: Any, formula: Any, state: str) -> Any:
    """The noise with the observable in place of a state, or `None`. Problems often repeat its formula there."""
    symbol = sympy.Symbol(state, real=True)
    if not formula.has(symbol):
        return None
    if not (repeated := noise.subs(formula, _OBSERVED)).has(symbol):
        return repeated
    # As fractions, the terms in other states cancel exactly.
    noise, formula = (sympy.nsimplify(one, rational=True) for one in (noise, formula))
    slope = formula.diff(symbol)
    if slope.has(symbol) or slope.is_zero or formula.has(sympy.Piecewise, sympy.sign):
        return None
    return sympy.expand(noise.subs(symbol, (_OBSERVED - formula.subs(symbol, 0)) / slope))


class Measurements:
    """An observable becomes one field for each way in which the rows fill its placeholders.

    The numbers that rows give to a noise formula do not count as such a way: they become columns.
    """

    def __init__(
        self, problem: Any, network: Network, fixed: dict[str, float], names: Names, fields: dict[str, str]
    ) -> None:
        """`fields` has the name of each observable's first field."""
        self._network, self._fixed, self._names, self._fields = network, fixed, names, fields
        self._ways: Counter[str] = Counter()
        self._headers: dict[str, str] = {}
        self._observables = problem.observable_df
        self.equations: dict[str, str] = {}
        self._noise: dict[str, dict[str, str]] = {}
        self._sigma: dict[str, str] = {}
        rows = problem.measurement_df.to_dict("records")
        self._table: dict[str, list[Any]] = {
            LABEL: [str(row["simulationConditionId"]) for row in rows],
            _TIME: [float(row["time"]) for row in rows],
            _NAME: [""] * len(rows),
            _VALUE: [float(row["measurement"]) for row in rows],
        }
        groups: dict[tuple[str, Overrides, tuple[str | None, ...]], dict[int, Overrides]] = {}
        for place, row in enumerate(rows):
            noise = _overrides(row, "noiseParameters")
            named = tuple(one if isinstance(one, str) else None for one in noise)
            groups.setdefault((row["observableId"], _overrides(row, "observableParameters"), named), {})[place] = noise
        for (observable, overrides, _), own in groups.items():
            self._add(observable, overrides, own)

    def entry(self, is_parted: bool) -> dict[str, Any]:
        """The `[data]` table, with its rows in the order of the measurement table."""
        settings = {"by": LABEL if is_parted else None, "sigma": self._sigma, "noise": self._noise}
        return {
            "file": {header: cells for header, cells in self._table.items() if is_parted or header != LABEL},
            "columns": {self._network.time: _TIME},
            "long": {"name": _NAME, "value": _VALUE},
            **{key: setting for key, setting in settings.items() if setting},
        }

    def _symbol(self, name: str) -> str:
        return self._network.time if name == "time" else self._network.symbol(name)

    def _column(self, header: str, cells: dict[int, float]) -> None:
        column = self._table.setdefault(header, [math.nan] * len(self._table[_TIME]))
        for place, value in cells.items():
            column[place] = value

    def _add(self, observable: str, overrides: Overrides, rows: dict[int, Overrides]) -> None:
        definition = self._observables.loc[observable]
        self._ways[observable] += 1
        way = self._ways[observable]
        field = self._fields[observable] if way == 1 else self._names.new(f"{observable}_{way}")
        placeholders = {f"observableParameter{k}_{observable}": one for k, one in enumerate(overrides, 1)}
        formula = _formula(definition, "observableFormula", placeholders)
        self.equations[field] = f"{field} = {as_number(from_sympy(formula, self._symbol))}"
        for place in rows:
            self._table[_NAME][place] = field

        if (distribution := cell(definition, "noiseDistribution", "normal")) != "normal":
            raise unsupported(f"{distribution} noise on `{observable}`")
        columns = {}
        for k, override in enumerate(next(iter(rows.values())), 1):
            placeholders[f"noiseParameter{k}_{observable}"] = override if isinstance(override, str) else f"noise {k}"
            if not isinstance(override, str):
                columns[f"noise {k}"] = {place: float(own[k - 1]) for place, own in rows.items()}
        noise = _formula(definition, "noiseFormula", placeholders | {observable: _OBSERVED.name})
        transformation = cell(definition, "observableTransformation", "lin")
        if transformation != "lin":
            self._noise[field] = {"distribution": "lognormal"}
        noise = noise * math.log(10) if transformation == "log10" else noise

        known = {
            name: dict.fromkeys(rows, self._fixed[name]) for name in map(str, noise.free_symbols) if name in self._fixed
        }
        if all(symbol.name in known or symbol.name in columns for symbol in noise.free_symbols):
            # Sigmas that are known give the result its chi2.
            self._column(_SIGMA, _sigmas(observable, noise, known | columns, list(rows)))
            self._sigma[field] = _SIGMA
        else:
            self._noise.setdefault(field, {})["sd"] = self._sd(observable, field, noise, formula, columns)

    def _sd(self, observable: str, field: str, noise: Any, formula: Any, columns: dict[str, dict[int, float]]) -> str:
        """An `sd` sees no field but its own."""

        def symbol(name: str) -> str:
            if name in columns:
                if name not in self._headers:
                    self._headers[name] = self._names.new(name.replace(" ", "Parameter"))
                self._column(self._headers[name], columns[name])
                return self._headers[name]
            if name in (_OBSERVED.name, "time"):
                return self._network.time if name == "time" else field
            try:
                return self._network.without_fields(name)
            except ReadsState:
                raise ReadsState(name) from None

        try:
            return as_number(from_sympy(noise, symbol))
        except ReadsState as first:
            (state,) = first.args
        with suppress(ReadsState):
            if (restated := _through_observable(noise, formula, state)) is not None:
                return as_number(from_sympy(restated, symbol))
        raise unsupported(f"a noise formula of `{observable}` that reads `{state}` apart from the observable")


def _sigmas(observable: str, noise: Any, cells: dict[str, dict[int, float]], places: list[int]) -> dict[int, float]:
    symbols = sorted(noise.free_symbols, key=str)
    sigma, sigmas = sympy.lambdify(symbols, noise, "math", dummify=True), {}
    for place in places:
        try:
            sigmas[place] = float(sigma(*(cells[symbol.name][place] for symbol in symbols)))
        except (ArithmeticError, TypeError, ValueError):
            sigmas[place] = math.nan
        if not 0 < sigmas[place] < math.inf:
            raise invalid(
                f"the noise of `{observable}` is {sigmas[place]:g} in row {place} of the measurements, from 0"
            )
    return sigmas
