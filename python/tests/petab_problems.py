"""PEtab problems: one that uses most of the format, small ones to order, and an independent simulation of any."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import libsbml
import numpy as np
import petab.v1 as petab
import roadrunner
from petab.v1.math import sympify_petab
from petab.v1.models.sbml_model import SbmlModel

TABLES = {
    "conditions": """conditionId,dose,A,k_out,cell
low,1,,k_slow,2
high,4,A0,0.3,2
late,4,0.5,k_slow,3""",
    "observables": """observableId,observableFormula,noiseFormula,observableTransformation,noiseDistribution
oA,observableParameter1_oA*A + observableParameter2_oA,noiseParameter1_oA,lin,normal
oB,total^2/(1 + time),noiseParameter1_oB + noiseParameter2_oB*oB,log10,normal
ot,t + log(2 + clock),share*ot,log,normal""",
    "parameters": """parameterId,parameterScale,lowerBound,upperBound,nominalValue,estimate,\
objectivePriorType,objectivePriorParameters
k_in,log10,1e-3,1e3,0.8,1,parameterScaleNormal,0;0.5
k_slow,log,1e-3,1e3,0.1,1,logNormal,-2;0.5
A0,lin,0,10,2,1,normal,2;0.25
scale,log10,1e-2,1e2,1.5,1,uniform,1;3
sigma,lin,1e-3,1,0.2,1,,
share,lin,1e-3,1,0.1,1,,
half,lin,0,10,0.7,0,,""",
    "measurements": "observableId,simulationConditionId,time,measurement,observableParameters,noiseParameters\n"
    + "\n".join(
        f"{observable},{condition},{time},{1 + time / 7},{overrides},{noise}"
        for condition in ("low", "high", "late")
        for time in (0, 1.5, 4, 9)
        for observable, overrides, noise in (
            ("oA", "scale;0.25" if condition == "low" else "2;half", 0.1 + time / 100),
            ("oB", "", f"sigma;{time / 50}"),
            ("ot", "", ""),
        )
    ),
}
YAML = """format_version: 1
parameter_file: parameters.tsv
problems:
- condition_files: [conditions.tsv]
  measurement_files: [measurements.tsv]
  observable_files: [observables.tsv]
  sbml_files: [model.xml]
"""


def _set(element: Any, **values: Any) -> Any:
    for key, value in values.items():
        status = getattr(element, f"set{key}")(libsbml.parseL3Formula(value) if key == "Math" else value)
        assert status == libsbml.LIBSBML_OPERATION_SUCCESS, key
    return element


def document() -> Any:
    sbml = libsbml.SBMLDocument(3, 1)
    model = sbml.createModel()
    _set(model.createFunctionDefinition(), Id="saturating", Math="lambda(x, half, x/(half + x))")
    for name, size in (("cell", 1.0), ("nucleus", 0.25)):
        _set(model.createCompartment(), Id=name, Size=size, Constant=True)
    for name, compartment, start, is_amount, is_boundary in (
        ("A", "cell", {"InitialAmount": 3.0}, False, False),
        ("B", "nucleus", {"InitialConcentration": 1.0}, False, False),
        # Its name is the one that time would have.
        ("t", "nucleus", {"InitialConcentration": 2.0}, True, False),
        ("medium", "cell", {"InitialConcentration": 5.0}, False, True),
    ):
        species = _set(model.createSpecies(), Id=name, Compartment=compartment, Constant=False, **start)
        _set(species, HasOnlySubstanceUnits=is_amount, BoundaryCondition=is_boundary)
    for name in ("k_in", "k_out", "dose", "half", "twice", "total", "clock"):
        _set(model.createParameter(), Id=name, Value=0.5, Constant=name not in ("total", "clock"))
    _set(model.createInitialAssignment(), Symbol="twice", Math="2*k_in")
    _set(model.createInitialAssignment(), Symbol="B", Math="A/4 + twice")
    _set(model.createAssignmentRule(), Variable="total", Math="A + root(3, B) + log(2, 1 + t)")
    _set(model.createRateRule(), Variable="clock", Math="-clock^2 + (time > 3 && !(dose < 2))")
    for name, (source, used), (target, made), law in (
        ("uptake", ("medium", 1), ("A", 1), "cell*dose*medium*piecewise(0.2, time < 2, 0.05, time < 6, 0)"),
        ("binding", ("A", 2), ("B", 1), "cell*twice*saturating(A, 2*half)"),
        ("release", ("B", 1), ("t", 3), "nucleus*k_out*B*half"),
    ):
        reaction = _set(model.createReaction(), Id=name, Reversible=False, Fast=False)
        _set(reaction.createReactant(), Species=source, Stoichiometry=used, Constant=True)
        _set(reaction.createProduct(), Species=target, Stoichiometry=made, Constant=True)
        _set(reaction.createKineticLaw(), Math=law)
    _set(model.getReaction("release").getKineticLaw().createLocalParameter(), Id="half", Value=1.25)
    return sbml


def write(folder: Path, sbml: Any = None, change: tuple[str, str] = ("\t", "\t")) -> Path:
    """`change` replaces a text in every table."""
    libsbml.writeSBMLToFile(sbml or document(), str(folder / "model.xml"))
    for name, table in TABLES.items():
        (folder / f"{name}.tsv").write_text(table.replace(*change).replace(",", "\t") + "\n")
    (folder / "problem.yaml").write_text(YAML.replace(*change))
    return folder / "problem.yaml"


SMALL_MODEL = """compartment cell = 2
species A in cell = 3
species B in cell = 0.5
parameter k = 0.4
reaction A -> B: cell*k*A
"""
SMALL_TABLES = {
    "conditions": "conditionId\nc",
    "observables": "observableId|observableFormula|noiseFormula\ny|A + 2*B|0.5",
    "parameters": "parameterId|parameterScale|lowerBound|upperBound|nominalValue|estimate\nk|log10|0.01|10|0.7|1",
}
MEASURED = "observableId|simulationConditionId|time|measurement"
SMALL_TIMES = (0, 1, 2, 3.5)


def small_document(text: str, level: tuple[int, int]) -> Any:
    """From a line for each part. A species may be `boundary`, `constant` or `amount`, and start as `3 mol`."""
    sbml = libsbml.SBMLDocument(*level)
    model, ruled = sbml.createModel(), re.findall(r"^(?:rule|rate) (\w+)", text, re.MULTILINE)

    def with_math(element: Any, formula: str) -> Any:
        # Given the model, the parser lets its identifiers win over words such as `pi`.
        assert element.setMath(libsbml.parseL3FormulaWithModel(formula, model)) == 0, formula
        return element

    for line in filter(None, map(str.strip, text.splitlines())):
        head, _, value = line.partition(": " if line.startswith("reaction") else " = ")
        match head.split():
            case ["compartment", name]:
                _set(model.createCompartment(), Id=name, Size=float(value), Constant=name not in ruled)
            case ["parameter", name]:
                _set(model.createParameter(), Id=name, Value=float(value), Constant=name not in ruled)
            case ["species", name, "in", home, *kinds]:
                start = {"InitialAmount" if "mol" in value else "InitialConcentration": float(value.split()[0])}
                species = _set(model.createSpecies(), Id=name, Compartment=home, Constant="constant" in kinds, **start)
                _set(species, HasOnlySubstanceUnits="amount" in kinds, BoundaryCondition="boundary" in kinds)
            case ["function", name]:
                with_math(model.createFunctionDefinition(), value).setId(name)
            case ["rule", name]:
                with_math(model.createAssignmentRule(), value).setVariable(name)
            case ["rate", name]:
                with_math(model.createRateRule(), value).setVariable(name)
            case ["initial", name]:
                with_math(model.createInitialAssignment(), value).setSymbol(name)
            case ["algebraic", _]:
                with_math(model.createAlgebraicRule(), value)
            case ["conversion", name]:
                _set(model.getSpecies(name) or model, ConversionFactor=value)
            case ["reaction", *sides]:
                reaction = _set(model.createReaction(), Id=f"r{model.getNumReactions()}", Reversible=False)
                reaction.setFast(False)
                for place, term in enumerate(sides):
                    if term not in ("->", "+"):
                        count, _, name = term.rpartition("*")
                        is_used = place < sides.index("->")
                        reference = _set(
                            reaction.createReactant() if is_used else reaction.createProduct(), Species=name
                        )
                        _set(
                            reference, **{"Id": count} if count.isidentifier() else {"Stoichiometry": float(count or 1)}
                        )
                        reference.setConstant(count not in ruled)
                with_math(reaction.createKineticLaw(), value)
            case _:
                raise AssertionError(line)
    return sbml


def write_small(folder: Path, parts: Mapping[str, Any]) -> Path:
    """A decay, with the lines of `more` in its model, and any other part replaced.

    A table has `|` between its cells, and is a list if it stands in several files. By default each observable is
    measured in each condition.
    """
    sbml = small_document(parts.get("model", SMALL_MODEL) + parts.get("more", ""), parts.get("level", (3, 2)))
    (folder / "model.xml").write_text(libsbml.writeSBMLToString(sbml).replace(*parts.get("xml", ("", ""))))
    tables = {name: parts.get(name, table) for name, table in SMALL_TABLES.items()}
    conditions, observables = (
        [line.split("|")[0] for file in np.ravel(tables[name]) for line in file.splitlines()[1:]]
        for name in ("conditions", "observables")
    )
    rows = [f"{y}|{c}|{time}|{2 + time / 3}" for y in observables for c in conditions for time in SMALL_TIMES]
    tables["measurements"] = parts.get("measurements", "\n".join([MEASURED, *rows]))
    text = YAML.replace("parameters.tsv", "[parameters.tsv]").replace(*parts.get("yaml", ("", "")))
    for name, table in tables.items():
        files = {f"{name}{k}.tsv": file for k, file in enumerate(np.ravel(table))}
        for file, content in files.items():
            (folder / file).write_text(content.replace("|", "\t") + "\n")
        text = text.replace(f"{name}.tsv", ", ".join(files))
    (folder / "problem.yaml").write_text(text)
    return folder / "problem.yaml"


def read(path: Path) -> Any:
    """By the petab package alone, whose `from_yaml` takes no list of parameter files."""
    files = petab.load_yaml(path)
    own = files["problems"][0] | {"parameter_files": np.ravel(files["parameter_file"])}
    kinds = ("sbml", "condition", "measurement", "parameter", "observable")
    (model,), *tables = ([str(path.parent / name) for name in own[f"{kind}_files"]] for kind in kinds)
    return petab.Problem(
        model=SbmlModel.from_file(model),
        condition_df=petab.concat_tables(tables[0], petab.get_condition_df),
        measurement_df=petab.concat_tables(tables[1], petab.get_measurement_df),
        parameter_df=petab.get_parameter_df(tables[2]),
        observable_df=petab.concat_tables(tables[3], petab.get_observable_df),
    )


def simulation(problem: Any) -> Any:
    """The simulation table at the nominal parameters, by libRoadRunner, with the `sigma` of each row."""
    table = problem.measurement_df.rename(columns={"measurement": "simulation"}).astype({"simulation": float})
    nominal = problem.parameter_df["nominalValue"].to_dict()
    for condition, rows in table.groupby("simulationConditionId"):
        own = problem.condition_df.loc[condition].drop("conditionName", errors="ignore").dropna()
        sbml = problem.model.sbml_document.clone()
        model = sbml.getModel()
        plain = {parameter.getId(): parameter.getValue() for parameter in model.getListOfParameters()} | nominal
        given = nominal | {name: float(plain.get(value, value)) for name, value in own.items()}
        for name, value in given.items():
            if model.getElementBySId(name) is not None:
                model.removeInitialAssignment(name)
                _set(model.createInitialAssignment(), Symbol=name, Math=repr(float(value)))
        runner = roadrunner.RoadRunner(libsbml.writeSBMLToString(sbml))
        runner.integrator.relative_tolerance, runner.integrator.absolute_tolerance = 1e-13, 1e-15
        runner.integrator.maximum_num_steps = 1_000_000
        now = 0.0
        for place, row in rows.sort_values("time").iterrows():
            if row["time"] > now:
                now = runner.oneStep(now, row["time"] - now)
            name, known = row["observableId"], {"time": now}
            for kind in ("observableParameter", "noiseParameter"):
                for k, override in enumerate(petab.split_parameter_replacement_list(row.get(f"{kind}s", np.nan)), 1):
                    known[f"{kind}{k}_{name}"] = (plain | given).get(override, override)
            for column, target in (("observableFormula", "simulation"), ("noiseFormula", "sigma")):
                formula = sympify_petab(problem.observable_df.loc[name, column])
                for other in {symbol.name for symbol in formula.free_symbols} - known.keys():
                    species = model.getSpecies(other)
                    key = f"[{other}]" if species and not species.getHasOnlySubstanceUnits() else other
                    known[other] = given[other] if model.getElementBySId(other) is None else runner[key]
                value = float(formula.subs({symbol: known[symbol.name] for symbol in formula.free_symbols}))
                table.loc[place, target] = known[name] = value
    return table
