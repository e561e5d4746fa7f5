"""Fits an ODE model file as it is commonly done: CVODES with forward sensitivities, inside SciPy's least squares.

Usage: cvodes_peer.py MODEL.toml [RESULT.json]

It prints `chi2` at its optimum, and the `seconds` of the search alone. Given a result of `hjso fit`, it does not fit,
and prints `chi2` at that result's parameters. It reads explicit first-order equations, conditions at t = 0, outputs
given outright, and a column of standard deviations for each output.
"""

import ast
import csv
import json
import operator
import sys
import time
import tomllib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import casadi
import numpy as np
from scipy.optimize import least_squares

OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: operator.pow,
    ast.USub: operator.neg,
}
FUNCTIONS = ("exp", "log", "sqrt", "sin", "cos", "tanh")
CVODES = {
    "reltol": 1e-8,
    "abstol": 1e-10,
    "max_num_steps": 20_000,
    "disable_internal_warnings": True,
    "show_eval_warnings": False,
}
MOST_SOLVES = 300
# Each residual of a solve that has failed.
PENALTY = 1e6


def build(node: ast.expr, symbols: dict[str, Any]) -> Any:
    """The CasADi expression for a parsed formula."""
    match node:
        case ast.Constant(value=int() | float() as number):
            return casadi.SX(float(number))
        case ast.Name(id=name):
            return symbols[name]
        case ast.UnaryOp(op=sign, operand=inner):
            return OPERATORS[type(sign)](build(inner, symbols))
        case ast.BinOp(left=left, op=join, right=right):
            return OPERATORS[type(join)](build(left, symbols), build(right, symbols))
        case ast.Call(func=ast.Name(id=name), args=[argument]) if name in FUNCTIONS:
            return getattr(casadi, name)(build(argument, symbols))
    raise ValueError(f"cannot read {ast.unparse(node)}")


class Model:
    """A model file, with its parameters on the scales that it states."""

    def __init__(self, path: Path) -> None:
        file = tomllib.loads(path.read_text())
        self.parameters: dict[str, dict[str, Any]] = file["parameters"]
        self.sigmas: dict[str, str] = file["data"]["sigma"]
        with (path.parent / file["data"]["file"]).open(newline="") as table:
            self.rows = list(csv.DictReader(table))
        self.formulas: dict[str, ast.expr] = {}
        for line in file["equations"] + file["conditions"]:
            left, _, right = line.rpartition("=")
            self.formulas[left.strip()] = ast.parse(right.strip().replace("^", "**"), mode="eval").body
        self.states = [name.removesuffix("_t") for name in self.formulas if name.endswith("_t")]
        self.is_log = np.array([own.get("scale") == "log" for own in self.parameters.values()])

    def scaled(self, values: list[float]) -> Any:
        point = np.array(values, dtype=float)
        point[self.is_log] = np.log(point[self.is_log].clip(min=1e-300))
        return point

    def column(self, key: str, default: float) -> Any:
        return self.scaled([own.get(key, default) for own in self.parameters.values()])

    def needs(self, formula: str) -> set[str]:
        """The states on which a formula depends, however indirectly."""
        found: set[str] = set()
        pending = [formula]
        while pending:
            names = {node.id for node in ast.walk(self.formulas[pending.pop()]) if isinstance(node, ast.Name)}
            new = names.intersection(self.states) - found
            found |= new
            pending += [f"{state}_t" for state in new]
        return found

    def groups(self) -> list[tuple[set[str], list[str]]]:
        """Sets of states that can be integrated apart, each with the outputs that it gives."""
        groups: list[tuple[set[str], list[str]]] = []
        for output in self.sigmas:
            states, outputs = self.needs(output), [output]
            for other in [group for group in groups if group[0] & states]:
                groups.remove(other)
                states, outputs = states | other[0], other[1] + outputs
            groups.append((states, outputs))
        return groups

    def residuals(self, point: Any, states: list[str], outputs: list[str]) -> list[Any]:
        """The weighted residuals of one group's outputs, as functions of `point`."""
        clock, x, p = casadi.SX.sym("t"), casadi.SX.sym("x", len(states)), casadi.SX.sym("p", len(self.parameters))
        symbols = {"t": clock} | {name: x[k] for k, name in enumerate(states)}
        symbols |= {name: casadi.exp(p[k]) if self.is_log[k] else p[k] for k, name in enumerate(self.parameters)}

        def stack(names: list[str]) -> Any:
            return casadi.vertcat(*(build(self.formulas[name], symbols) for name in names))

        measured = {output: [row for row in self.rows if row[output]] for output in outputs}
        grid = sorted({0.0} | {float(row["t"]) for rows in measured.values() for row in rows})
        system = {"t": clock, "x": x, "p": p, "ode": stack([f"{state}_t" for state in states])}
        start = casadi.Function("start", [p], [stack([f"{state}(t=0)" for state in states])])
        path = casadi.integrator("path", "cvodes", system, 0.0, grid, CVODES)(x0=start(point), p=point)["xf"]
        pieces = []
        for output, rows in measured.items():
            times, values, sigmas = ([float(row[key]) for row in rows] for key in ("t", output, self.sigmas[output]))
            observe = casadi.Function("observe", [clock, x, p], [stack([output])]).map(len(rows))
            fitted = observe(casadi.DM(times).T, path[:, [grid.index(own) for own in times]], point).T
            pieces.append((fitted - casadi.DM(values)) / casadi.DM(sigmas))
        return pieces


def main(arguments: list[str]) -> None:
    model = Model(Path(arguments[0]))
    count = len(model.parameters)
    point = casadi.MX.sym("point", count)
    groups = (model.residuals(point, sorted(states), outputs) for states, outputs in model.groups())
    stacked = casadi.vertcat(*(piece for group in groups for piece in group))
    values = casadi.Function("values", [point], [stacked])

    def misfit(at: Any) -> Any:
        try:
            return np.nan_to_num(np.asarray(values(at)).ravel(), nan=PENALTY)
        except RuntimeError:
            return np.full(stacked.shape[0], PENALTY)

    if len(arguments) > 1:
        found = json.loads(Path(arguments[1]).read_text())["parameters"]
        residuals = misfit(model.scaled([found[name]["value"] for name in model.parameters]))
        print(json.dumps({"chi2": float(residuals @ residuals)}))
        return
    # Forward mode is asked for by name, since CasADi might choose adjoints, which are far slower here.
    slopes = casadi.Function("slopes", [point], [casadi.jtimes(stacked, point, casadi.DM.eye(count))])
    bounds = (model.column("min", -np.inf), model.column("max", np.inf))
    began = time.perf_counter()
    fit = least_squares(
        misfit, model.column("start", 1.0), lambda at: np.asarray(slopes(at)), bounds, max_nfev=MOST_SOLVES
    )
    print(json.dumps({"chi2": 2 * float(fit.cost), "seconds": time.perf_counter() - began}))


if __name__ == "__main__":
    main(sys.argv[1:])
