"""A PEtab problem as a model."""

from typing import Any

from ._arguments import Path
from ._table import extra


def from_petab(problem: Path | Any) -> dict[str, Any]:
    """Reads a PEtab problem of version 1, and returns a dict for `fit` that holds its data.

    Conditions become experiments, and observables fields. The starts are the nominal values.

    Args:
        problem: The path of its YAML file, or a `petab.v1.Problem`.

    Raises:
        InputError: If it is not valid, or has something that a model cannot express. The message names that.
    """
    for module in ("libsbml", "petab"):
        extra(module, "petab")
    from ._petab.problem import as_model

    return as_model(problem)
