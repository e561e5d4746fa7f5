"""Finds the few parameters of interest in a large model, with error bars.

    >>> import hjso
    >>> model = {"fields": ["y(t)"], "equations": ["y = A*exp(-k*t)"], "parameters": {"A": 1, "k": 1}}
    >>> result = hjso.fit(model, data={"t": [0, 1, 2, 3], "y": [8.1, 3.9, 2.0, 1.0]})
    >>> result.status, round(result.parameters["k"].value, 2)
    ('converged', 0.71)

`fit` and `simulate` take the model files of the `hjso` command, or dicts with their keys. `eigen` and `bsde` are its
other two solvers. `bootstrap`, `multistart` and `fit_many` make many fits, here or on a cluster.
"""

import importlib as _importlib
import typing as _typing

if _typing.TYPE_CHECKING:
    from ._bootstrap import BootstrapResult, bootstrap
    from ._bsde import bsde
    from ._compare import compare
    from ._eigen import EigenResult, eigen
    from ._errors import ConvergenceWarning, FitWarning, InputError
    from ._fit import FitResult, fit, simulate
    from ._from_petab import from_petab
    from ._many import fit_many
    from ._multistart import multistart
    from ._result import Estimate, Result
    from ._table import Table

__all__ = [
    "BootstrapResult",
    "ConvergenceWarning",
    "EigenResult",
    "Estimate",
    "FitResult",
    "FitWarning",
    "InputError",
    "Result",
    "Table",
    "bootstrap",
    "bsde",
    "compare",
    "eigen",
    "fit",
    "fit_many",
    "from_petab",
    "multistart",
    "simulate",
]

# Each name is imported when it is first used, so that the command starts without NumPy.
_MODULES = {
    "_bootstrap": ["BootstrapResult", "bootstrap"],
    "_bsde": ["bsde"],
    "_compare": ["compare"],
    "_eigen": ["EigenResult", "eigen"],
    "_errors": ["ConvergenceWarning", "FitWarning", "InputError"],
    "_fit": ["FitResult", "fit", "simulate"],
    "_from_petab": ["from_petab"],
    "_many": ["fit_many"],
    "_multistart": ["multistart"],
    "_result": ["Estimate", "Result"],
    "_table": ["Table"],
}

__version__: str

if not _typing.TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name == "__version__":
            return _importlib.import_module("importlib.metadata").version(__name__)
        for module, names in _MODULES.items():
            if name in names:
                globals()[name] = getattr(_importlib.import_module(f".{module}", __name__), name)
                return globals()[name]
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
