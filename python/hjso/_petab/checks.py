"""Refuses what is no valid problem, and what is no system of ODEs, before any of it is translated.

The linter of the petab package only logs its findings, and also rejects problems whose meaning is plain.
"""

import math
import re
from collections import Counter
from typing import Any

import libsbml
import petab.v1 as petab

from .cells import cell, entry
from .refusals import invalid, unsupported

# libSBML reads on after these, without the part that it could not make sense of.
_LOSSY = (libsbml.LIBSBML_CAT_XML, libsbml.LIBSBML_CAT_MATHML_CONSISTENCY)
# The packages that change what a model's equations are.
_PACKAGES = ("arrays", "distrib", "dyn", "multi", "qual", "spatial")


def check(problem: Any) -> None:
    for part in ("model", "parameter_df", "condition_df", "observable_df", "measurement_df"):
        if getattr(problem, part) is None:
            raise invalid(f"it has no {part.replace('_df', ' table')}")
    if problem.model.type_id != "sbml":
        raise unsupported("a model that is not SBML")
    if problem.mapping_df is not None or problem.extensions_config:
        raise unsupported("a mapping table or an extension")
    model = problem.model.sbml_model
    _check_document(problem.model.sbml_document)
    _check_model(model)
    _check_tables(problem)
    _check_measurements(problem.measurement_df)
    _check_overrides(problem, model)


def _check_document(document: Any) -> None:
    for error in map(document.getError, range(document.getNumErrors())):
        if error.isFatal() or (error.isError() and error.getCategory() in _LOSSY):
            raise invalid(f"line {error.getLine()} of the SBML model: {error.getShortMessage()}")
    if document.getModel() is None:
        raise invalid("its SBML file holds no model")
    namespaces = document.getNamespaces()
    for address in map(namespaces.getURI, range(namespaces.getLength())):
        for package in _PACKAGES:
            if address.startswith("http://www.sbml.org/sbml/level3/") and f"/{package}/" in address:
                raise unsupported(f"the SBML package `{package}`")


def _check_model(model: Any) -> None:
    for event in model.getListOfEvents():
        raise unsupported(f"the SBML event `{event.getId()}`" if event.isSetId() else "an SBML event")
    if any(rule.isAlgebraic() for rule in model.getListOfRules()):
        raise unsupported("an algebraic rule")
    if (parts := model.getPlugin("comp")) is not None and parts.getNumSubmodels():
        raise unsupported("an SBML submodel")
    for species in model.getListOfSpecies():
        if model.getCompartment(species.getCompartment()) is None:
            raise invalid(f"the species `{species.getId()}` is in no compartment of the model")
    rules = [rule.getVariable() for rule in model.getListOfRules()]
    assignments = [one.getSymbol() for one in model.getListOfInitialAssignments()]
    for kind, targets in (("rule", rules), ("initial assignment", assignments)):
        for name, count in Counter(targets).items():
            if count > 1:
                raise invalid(f"`{name}` has more than one {kind}")
            if not _is_quantity(model, name):
                raise invalid(f"the {kind} for `{name}` sets nothing that the model declares")
    for reaction in model.getListOfReactions():
        if reaction.isSetFast() and reaction.getFast():
            raise unsupported(f"the fast reaction `{reaction.getId()}`")
        for reference in (*reaction.getListOfReactants(), *reaction.getListOfProducts()):
            name, species = reference.getSpecies(), model.getSpecies(reference.getSpecies())
            if species is None:
                raise invalid(f"the reaction `{reaction.getId()}` has the unknown species `{name}`")
            if not species.getBoundaryCondition() and (species.getConstant() or name in rules):
                raise invalid(f"the reaction `{reaction.getId()}` changes `{name}`, which is constant or has a rule")


def _is_quantity(model: Any, name: str) -> bool:
    finders = (model.getParameter, model.getSpecies, model.getCompartment, model.getSpeciesReference)
    return any(find(name) is not None for find in finders)


def _check_tables(problem: Any) -> None:
    for table in (problem.parameter_df, problem.condition_df, problem.observable_df):
        for name in table.index[table.index.duplicated()]:
            raise invalid(f"the {table.index.name} `{name}` has more than one row")
    try:
        petab.check_parameter_df(problem.parameter_df)
        petab.check_observable_df(problem.observable_df)
        petab.check_measurement_df(problem.measurement_df, problem.observable_df)
        petab.assert_measurement_conditions_present_in_condition_table(problem.measurement_df, problem.condition_df)
    except (AssertionError, AttributeError, KeyError, TypeError, ValueError) as error:
        raise invalid(error) from error


def _check_measurements(table: Any) -> None:
    if table.empty:
        raise invalid("it has no measurement")
    for place, row in enumerate(table.to_dict("records")):
        where = f"`{row['observableId']}` in row {place} of the measurements, from 0,"
        if (before := cell(row, "preequilibrationConditionId")) is not None:
            raise unsupported(f"preequilibration, in the condition `{before}`")
        time = entry(cell(row, "time", ""))
        if time == math.inf:
            raise unsupported(f"a steady-state measurement of `{row['observableId']}`")
        if isinstance(time, str) or not time >= 0:
            raise invalid(f"{where} has the time {time!r}, and a simulation starts at 0")
        if not math.isfinite(float(row["measurement"])):
            raise invalid(f"{where} has no finite value")


def _check_overrides(problem: Any, model: Any) -> None:
    """Each of these would otherwise be ignored, or be read in one of two ways."""
    parameters = problem.parameter_df.index
    for name in parameters:
        if model.getRule(name) is not None or model.getSpecies(name) is not None or model.getReaction(name) is not None:
            raise invalid(f"the parameter table has `{name}`, which is a species, a reaction or the target of a rule")
    table = problem.condition_df.drop(columns="conditionName", errors="ignore")
    formulas = problem.observable_df[["observableFormula", "noiseFormula"]].to_numpy().ravel()
    overrides = problem.measurement_df.filter(["observableParameters", "noiseParameters"]).to_numpy().ravel()
    named = {word for text in {*formulas, *overrides} for word in re.findall(r"\w+", str(text))}
    for name in table.columns:
        if name in parameters:
            raise invalid(f"`{name}` is in both the parameter table and the condition table")
        if not _is_quantity(model, name) and name not in named:
            raise invalid(f"the condition table sets `{name}`, which neither the model nor an observable has")
        if (rule := model.getRule(name)) is not None and rule.isAssignment():
            raise invalid(f"the condition table sets `{name}`, which has an assignment rule")
        for label, row in table[[name]].to_dict("index").items():
            value = entry(cell(row, name, 0.0))
            if isinstance(value, float) and not math.isfinite(value):
                raise unsupported(f"the value {value} for `{name}` in the condition `{label}`")
            if isinstance(value, str) and value not in parameters and value != name:
                is_plain = model.getParameter(value) is not None and model.getRule(value) is None
                if not is_plain or value in table.columns:
                    raise invalid(f"the condition `{label}` sets `{name}` to `{value}`, which is no plain parameter")
