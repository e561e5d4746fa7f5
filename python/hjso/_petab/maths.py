"""Writes SBML's and SymPy's formulas in the language of a model file."""

import itertools
import math
from collections.abc import Callable, Sequence
from typing import Any

import libsbml
import sympy

from .refusals import invalid, unsupported

Symbols = Callable[[str], str]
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
    "asec": "acos(1/{0})",
    "acsc": "asin(1/{0})",
    "acot": "atan(1/{0})",
    "asinh": "log({0} + sqrt({0}^2 + 1))",
    "acosh": "log({0} + sqrt({0}^2 - 1))",
    "atanh": "(log((1 + {0})/(1 - {0}))/2)",
    "factorial": "exp(lgamma({0} + 1))",
    "power": "({0}^{1})",
    "divide": "({0}/{1})",
}
_COMPARISONS = {"lt": "<", "leq": "<=", "gt": ">", "geq": ">=", "eq": "==", "neq": "!="}
_CONDITIONS = {*_COMPARISONS, "and", "or", "not", "xor", "implies", "ite"}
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
        pairs = itertools.pairwise(map(as_number, parts))
        return " and ".join(f"{left} {_COMPARISONS[name]} {right}" for left, right in pairs) or "0 < 1"
    each = [f"({_as_condition(part)})" for part in parts]
    if name == "not":
        return f"if({each[0]}, 1, 0) == 0"
    if name == "xor":
        return "*".join(["1", *(f"if({part}, -1, 1)" for part in each)]) + " < 0"
    if name in ("implies", "ite"):
        condition, then, otherwise, *_ = *each, "0 < 1"
        return f"if({condition}, if({then}, 1, 0), if({otherwise}, 1, 0)) == 1"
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


def _operands(node: Any) -> list[Any]:
    """libSBML reads a long sum or product as pairs within pairs, which would nest deeper than a model may."""
    kind, operands = node.getType(), [node.getChild(k) for k in range(node.getNumChildren())]
    while kind in (libsbml.AST_PLUS, libsbml.AST_TIMES) and operands and operands[0].getType() == kind:
        operands[:1] = [operands[0].getChild(k) for k in range(operands[0].getNumChildren())]
    return operands


def from_sbml(node: Any, names: Symbols, time: str, model: Any) -> str:
    """`model` holds the functions that the formula may call."""
    kind = node.getType()
    if kind == libsbml.AST_NAME_TIME:
        return time
    if kind == libsbml.AST_NAME:
        return names(node.getName())
    if node.isNumber() or node.isConstant():
        return number(node.getValue())
    if not node.hasCorrectNumberArguments():
        raise invalid(f"a wrong number of arguments in `{libsbml.formulaToL3String(node)}`")
    parts = [from_sbml(operand, names, time, model) for operand in _operands(node)]
    if kind != libsbml.AST_FUNCTION:
        return _apply(_SBML_OPERATORS.get(kind) or node.getName(), parts)
    function = model.getFunctionDefinition(node.getName())
    if function is None or not function.isSetBody() or function.getNumArguments() != len(parts):
        raise invalid(f"no function `{node.getName()}` of {len(parts)} arguments is defined")
    bound = {function.getArgument(k).getName(): part for k, part in enumerate(parts)}
    return from_sbml(function.getBody(), lambda name: bound.get(name) or names(name), time, model)


def from_sympy(formula: Any, names: Symbols) -> str:
    if formula.is_Symbol:
        return names(formula.name)
    if formula in (sympy.true, sympy.false):
        return "1" if formula else "0"
    if formula.is_number:
        if not formula.is_extended_real:
            raise invalid(f"a formula holds {formula}, which is no real number")
        return number(float(formula))
    kind = type(formula).__name__
    parts = [part for pair in formula.args for part in pair] if kind == "Piecewise" else formula.args
    return _apply(_SYMPY_NAMES.get(kind, kind.lower()), [from_sympy(part, names) for part in parts])
