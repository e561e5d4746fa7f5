"""Joins the parts of a PEtab problem into the dict of a model."""

import math
import os
from typing import Any

import petab.v1 as petab

from .._errors import InputError
from .maths import unsupported
from .measurements import Measurements
from .network import Network
from .parameters import LABEL, Conditions, cell, parameter


def load(path: str | os.PathLike[str]) -> Any:
    """Reads and checks the files."""
    # Given a text, the package would also fetch an address.
    name = os.path.abspath(path)
    try:
        version = str(petab.load_yaml(name)["format_version"])
        problem = petab.Problem.from_yaml(name) if version.split(".")[0] == "1" else None
    except Exception as error:
        raise InputError(f"cannot read the PEtab problem {os.fspath(path)}: {error}") from error
    if problem is None:
        raise unsupported(f"the format version {version}")
    if problem.observable_df is not None:
        # Older problems write powers as Python does, which the package no longer parses.
        problem.observable_df = problem.observable_df.replace(r"\*\*", "^", regex=True)
    return problem


def _check(problem: Any) -> None:
    if problem.model is None or problem.model.type_id != "sbml":
        raise unsupported("a model that is not SBML")
    if problem.mapping_df is not None or problem.extensions_config:
        raise unsupported("a mapping table or an extension")
    try:
        petab.check_parameter_df(problem.parameter_df)
        petab.check_observable_df(problem.observable_df)
        petab.check_measurement_df(problem.measurement_df, problem.observable_df)
        petab.assert_measurement_conditions_present_in_condition_table(problem.measurement_df, problem.condition_df)
    except (AssertionError, KeyError, TypeError, ValueError) as error:
        raise InputError(f"this PEtab problem is not valid: {error}") from error
    for row in problem.measurement_df.to_dict("records"):
        if (before := cell(row, "preequilibrationConditionId")) is not None:
            raise unsupported(f"preequilibration, in the condition `{before}`")
        if math.isinf(float(row["time"])):
            raise unsupported(f"a steady-state measurement of `{row['observableId']}`")


def as_model(problem: Any) -> dict[str, Any]:
    _check(problem)
    sbml, rows = problem.model.sbml_model, problem.parameter_df.to_dict("index")
    estimated = {name: parameter(name, row) for name, row in rows.items() if int(row["estimate"])}
    fixed = {name: float(row["nominalValue"]) for name, row in rows.items() if name not in estimated}
    labels = list(dict.fromkeys(problem.measurement_df["simulationConditionId"]))
    taken = {*rows, *(element.getId() for element in sbml.getListOfAllElements() if element.isSetId())}
    observables = set(problem.observable_df.index)

    conditions = Conditions(problem.condition_df, labels, taken | observables)
    network = Network(sbml, {name: name for name in rows} | conditions.texts, taken | observables)
    measurements = Measurements(problem, network, fixed, taken | conditions.columns.keys())
    equations = [*network.equations(), *measurements.equations.values()]
    initial = network.conditions()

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
        "constants": network.constants | fixed | own,
        "parameters": estimated,
        "data": data,
    }
