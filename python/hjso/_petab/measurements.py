"""The observable table and the measurement table, as fields given outright and one long table."""

import math
from collections.abc import Collection
from typing import Any

import sympy
from petab.v1.math import sympify_petab

from .maths import as_number, from_sympy, unsupported
from .network import Network
from .parameters import LABEL, cell, entry

# With their spaces, these headers are no names of a model.
_TIME, _NAME, _VALUE, _SIGMA = "PEtab time", "PEtab observable", "PEtab measurement", "PEtab sigma"

Overrides = tuple[float | str, ...]


def _overrides(row: Any, column: str) -> Overrides:
    value = cell(row, column)
    return () if value is None else tuple(entry(part) for part in str(value).split(";"))


def _replaced(formula: Any, texts: dict[str, float | str]) -> Any:
    def new(value: float | str) -> Any:
        return sympy.Symbol(value, real=True) if isinstance(value, str) else sympy.Float(value, 17)

    return formula.xreplace(
        {symbol: new(texts[symbol.name]) for symbol in formula.free_symbols if symbol.name in texts}
    )


class Measurements:
    """An observable becomes one field for each way in which the rows fill its placeholders.

    The numbers that rows give to a noise formula do not count as such a way: they become columns.
    """

    def __init__(self, problem: Any, network: Network, fixed: dict[str, float], taken: Collection[str]) -> None:
        self._network, self._fixed, self._taken = network, fixed, set(taken)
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
            names = tuple(one if isinstance(one, str) else None for one in noise)
            groups.setdefault((row["observableId"], _overrides(row, "observableParameters"), names), {})[place] = noise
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
        definition, field, number = self._observables.loc[observable], observable, 1
        while field in self._taken:
            number += 1
            field = f"{observable}_{number}"
        self._taken.add(field)
        placeholders = {f"observableParameter{k}_{observable}": one for k, one in enumerate(overrides, 1)}
        formula = _replaced(sympify_petab(definition["observableFormula"]), placeholders)
        self.equations[field] = f"{field} = {as_number(from_sympy(formula, self._symbol))}"
        for place in rows:
            self._table[_NAME][place] = field
        if (distribution := cell(definition, "noiseDistribution", "normal")) != "normal":
            raise unsupported(f"{distribution} noise on `{observable}`")
        noise = _replaced(sympify_petab(definition["noiseFormula"]), placeholders | {observable: field})
        if any(symbol.name in self._network.fields for symbol in noise.free_symbols):
            noise = noise.subs(formula, sympy.Symbol(field, real=True))
        transformation = cell(definition, "observableTransformation", "lin")
        if transformation != "lin":
            self._noise[field] = {"distribution": "lognormal"}
        self._add_noise(observable, field, noise * math.log(10) if transformation == "log10" else noise, rows)

    def _add_noise(self, observable: str, field: str, noise: Any, rows: dict[int, Overrides]) -> None:
        first, columns = next(iter(rows.values())), {}
        placeholders: dict[str, float | str] = {}
        for k, override in enumerate(first):
            name = override if isinstance(override, str) else f"noiseParameter{k + 1}"
            placeholders[f"noiseParameter{k + 1}_{observable}"] = name
            if not isinstance(override, str):
                columns[name] = {place: float(own[k]) for place, own in rows.items()}
        noise = _replaced(noise, placeholders)
        symbols = sorted(noise.free_symbols, key=str)
        if all(symbol.name in columns or symbol.name in self._fixed for symbol in symbols):
            # Sigmas that are known give the result its chi2.
            sigma = sympy.lambdify(symbols, noise, "math")
            cells = [columns.get(symbol.name) or dict.fromkeys(rows, self._fixed[symbol.name]) for symbol in symbols]
            self._column(_SIGMA, {place: float(sigma(*(one[place] for one in cells))) for place in rows})
            self._sigma[field] = _SIGMA
            return
        if others := [symbol.name for symbol in symbols if symbol.name in self._network.fields]:
            raise unsupported(f"a noise formula of `{observable}` that reads `{others[0]}` apart from the observable")
        for name in columns.keys() & {symbol.name for symbol in symbols}:
            self._column(name, columns[name])
        text = from_sympy(noise, lambda name: name if name == field or name in columns else self._symbol(name))
        self._noise.setdefault(field, {})["sd"] = as_number(text)
