"""Joins the parts of a PEtab problem into the dict of a model."""

import copy
import os
from typing import Any

import petab.v1 as petab

from .._errors import InputError
from .checks import check
from .conditions import Conditions
from .measurements import LABEL, Measurements
from .names import Names
from .network import Network
from .parameters import parameter
from .refusals import unsupported

# By default the noise sets the error of a step, up to 1e-6. Published models may multiply that by a thousand, and their
# values are compared between simulators. This holds for the last stage of a fit alone, and so costs little.
_TOLERANCE = 1e-10


def _load(path: str | os.PathLike[str]) -> Any:
    # Given a text, the package would also fetch an address.
    name = os.path.abspath(path)
    try:
        files = petab.load_yaml(name)
        version, problems = str(files["format_version"]), files.get("problems", [])
        if version.split(".")[0] != "1":
            raise unsupported(f"the format version {version}")
        if len(problems) > 1 or any(len(own["sbml_files"]) > 1 for own in problems):
            raise unsupported("several models")
        for own in problems:
            own.pop("visualization_files", None)
        # The format allows a list here, and the package does not.
        folder, tables = os.path.dirname(name), files.pop("parameter_file")
        problem = petab.Problem.from_yaml(files, base_path=folder)
        paths = [os.path.join(folder, table) for table in (tables if isinstance(tables, list) else [tables])]
        problem.parameter_df = petab.get_parameter_df(paths)
        return problem
    except InputError:
        raise
    except Exception as error:
        cause = f"it lacks {error}" if isinstance(error, KeyError) else error
        raise InputError(f"cannot read the PEtab problem {os.fspath(path)}: {cause}") from error


def as_model(given: Any) -> dict[str, Any]:
    """From a path, or from a problem of the petab package."""
    problem = _load(given) if isinstance(given, str | os.PathLike) else copy.copy(given)
    if not isinstance(problem, petab.Problem):
        raise InputError(f"a PEtab problem is the path of its YAML file or a petab.v1.Problem, not {type(given)}")
    if problem.observable_df is not None:
        # Older problems write powers as Python does, which the package no longer parses.
        problem.observable_df = problem.observable_df.replace(r"\*\*", "^", regex=True)
    check(problem)
    try:
        return _translated(problem)
    except RecursionError:
        raise unsupported("a function or a rule that calls itself, or is nested hundreds deep") from None


def _translated(problem: Any) -> dict[str, Any]:
    sbml, rows = problem.model.sbml_model, problem.parameter_df.to_dict("index")
    identifiers = [element.getId() for element in sbml.getListOfAllElements() if element.isSetId()]
    names = Names([*identifiers, *rows, *problem.condition_df.columns])
    observables = {name: names.new(name) for name in problem.observable_df.index}
    estimated = {names.of(name): parameter(name, row) for name, row in rows.items() if int(row["estimate"])}
    fixed = {name: float(row["nominalValue"]) for name, row in rows.items() if not int(row["estimate"])}
    labels = list(dict.fromkeys(problem.measurement_df["simulationConditionId"]))

    conditions = Conditions(problem.condition_df, labels, names)
    network = Network(sbml, rows, conditions, names)
    measurements = Measurements(problem, network, fixed, names, observables)
    equations, initial = [*network.equations(), *measurements.equations.values()], list(network.conditions())

    data = [measurements.entry(is_parted=len(labels) > 1)]
    varying = {name: values for name, values in conditions.columns.items() if len(set(values)) > 1}
    if varying:
        table = {f"PEtab {name}": values for name, values in varying.items()}
        data.append({"file": {LABEL: [str(label) for label in labels], **table}, "by": LABEL})
    own = {
        name: {"column": f"PEtab {name}"} if name in varying else all_[0] for name, all_ in conditions.columns.items()
    }
    return {
        "fields": [f"{name}({network.time})" for name in [*network.fields, *measurements.equations]],
        "equations": equations,
        "conditions": initial,
        # Measurements at the start alone give time no range.
        **({} if problem.measurement_df["time"].astype(float).any() else {"domain": {network.time: [0, 1]}}),
        "constants": network.constants | {names.of(name): value for name, value in fixed.items()} | own,
        "parameters": estimated,
        "data": data,
        "solver": {"tolerance": _TOLERANCE},
    }
