"""Writes SBML's and SymPy's formulas in the language of a model file."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import libsbml
import sympy

from .._errors import InputError

Names = Callable[[str], str]
"""Gives the text that stands for a symbol."""

_SAME = ("exp", "abs", "sin", "cos", "tan", "sinh", "cosh", "tanh", "asin", "acos", "atan", "sign", "min", "max")
_FUNCTIONS = {name: f"{name}({{all}})" for name in _SAME} | {
    "ln": "log({0})",
    "sec": "(1/cos({0}))",
    "csc": "(1/sin({0}))",
    "cot": "(1/tan({0}))",
    "sech": "(1/cosh({0}))",
    "csch": "(1/sinh({0}))",
    "coth": "(1/tanh({0}))",
    "asinh": "log({0} + sqrt({0}^2 + 1))",
    "acosh": "log({0} + sqrt({0}^2 - 1))",
    "atanh": "(log((1 + {0})/(1 - {0}))/2)",
    "factorial": "gamma({0} + 1)",
    "power": "({0}^{1})",
    "divide": "({0}/{1})",
}
_COMPARISONS = {"lt": "<", "leq": "<=", "gt": ">", "geq": ">=", "eq": "==", "neq": "!="}
_CONDITIONS = {*_COMPARISONS, "and", "or", "not", "xor"}
_SYMPY_NAMES = {
    "Add": "plus",
    "Mul": "times",
    "Pow": "power",
    "log": "ln",
    "StrictLessThan": "lt",
    "LessThan": "leq",
    "StrictGreaterThan": "gt",
    "GreaterThan": "geq",
    "Equality": "eq",
    "Unequality": "neq",
}
_SBML_OPERATORS = {
    libsbml.AST_PLUS: "plus",
    libsbml.AST_MINUS: "minus",
    libsbml.AST_TIMES: "times",
    libsbml.AST_DIVIDE: "divide",
    libsbml.AST_POWER: "power",
    libsbml.AST_FUNCTION_POWER: "power",
    libsbml.AST_FUNCTION_DELAY: "delay",
    libsbml.AST_FUNCTION_RATE_OF: "rateOf",
}


class Condition(str):
    """A text that is true or false, where any other is a number."""


def unsupported(what: str) -> InputError:
    return InputError(f"this PEtab problem has {what}, which hjso cannot express")


def number(value: float) -> str:
    if not math.isfinite(value):
        raise unsupported(f"the number {value} in a formula")
    return f"({float(value)!r})" if value < 0 else repr(float(value))


def as_number(text: str) -> str:
    return f"if({text}, 1, 0)" if isinstance(text, Condition) else text


def _as_condition(text: str) -> str:
    return text if isinstance(text, Condition) else f"{text} != 0"


def _condition(name: str, parts: Sequence[str]) -> str:
    if name in _COMPARISONS:
        return f" {_COMPARISONS[name]} ".join(map(as_number, parts))
    each = [f"({_as_condition(part)})" for part in parts]
    if name == "not":
        return f"if({each[0]}, 1, 0) == 0"
    if name == "xor":
        return "*".join(f"if({part}, -1, 1)" for part in each) + " < 0"
    return f" {name} ".join(each) or ("0 < 1" if name == "and" else "1 < 0")


def _piecewise(parts: Sequence[str]) -> str:
    """The parts are a value and its condition, in turn, and perhaps one more value for all other cases."""
    text = as_number(parts[-1]) if len(parts) % 2 else "0"
    for value, condition in reversed(list(zip(parts[::2], parts[1::2], strict=False))):
        text = f"if({_as_condition(condition)}, {as_number(value)}, {text})"
    return text


def _apply(name: str, parts: Sequence[str]) -> str:
    """The operation of this MathML name. Its result needs no further brackets, and nor must its parts."""
    if name in _CONDITIONS:
        return Condition(_condition(name, parts))
    if name == "piecewise":
        return _piecewise(parts)
    parts = [as_number(part) for part in parts]
    match name.replace("arc", "a"), parts:
        case "plus", _:
            return f"({' + '.join(parts) or '0'})"
        case "times", _:
            return f"({'*'.join(parts) or '1'})"
        case "minus", [only]:
            return f"(-{only})"
        case "minus", _:
            return f"({' - '.join(parts)})"
        case "min" | "max", [only]:
            return only
        case "log", [*base, argument]:
            return f"(log({argument})/log({base[0] if base else 10}))"
        case "root", [*degree, argument]:
            return f"({argument}^(1/{degree[0] if degree else 2}))"
        case known, _ if known in _FUNCTIONS:
            return _FUNCTIONS[known].format(*parts, all=", ".join(parts))
    raise unsupported(f"the function `{name}`")


def from_sbml(node: Any, names: Names, time: str, model: Any) -> str:
    """`model` holds the functions that the formula may call."""
    kind = node.getType()
    if kind == libsbml.AST_NAME_TIME:
        return time
    if kind == libsbml.AST_NAME:
        return names(node.getName())
    if node.isNumber() or node.isConstant():
        return number(node.getValue())
    parts = [from_sbml(node.getChild(k), names, time, model) for k in range(node.getNumChildren())]
    if kind != libsbml.AST_FUNCTION:
        return _apply(_SBML_OPERATORS.get(kind) or node.getName(), parts)
    function = model.getFunctionDefinition(node.getName())
    if function is None or function.getNumArguments() != len(parts):
        raise unsupported(f"the function `{node.getName()}`")
    bound = {function.getArgument(k).getName(): part for k, part in enumerate(parts)}
    return from_sbml(function.getBody(), lambda name: bound.get(name) or names(name), time, model)


def from_sympy(formula: Any, names: Names) -> str:
    if formula.is_Symbol:
        return names(formula.name)
    if formula in (sympy.true, sympy.false):
        return "1" if formula else "0"
    if formula.is_number:
        return number(float(formula))
    kind = type(formula).__name__
    parts = [part for pair in formula.args for part in pair] if kind == "Piecewise" else formula.args
    return _apply(_SYMPY_NAMES.get(kind, kind.lower()), [from_sympy(part, names) for part in parts])
