"""A PEtab problem that uses most of the format, and an independent simulation of any problem."""

from pathlib import Path
from typing import Any

import libsbml
import numpy as np
import petab.v1 as petab
import roadrunner
from petab.v1.math import sympify_petab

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


def simulation(problem: Any) -> Any:
    """The simulation table at the nominal parameters, by libRoadRunner."""
    table = problem.measurement_df.rename(columns={"measurement": "simulation"}).astype({"simulation": float})
    nominal = problem.parameter_df["nominalValue"].to_dict()
    for condition, rows in table.groupby("simulationConditionId"):
        own = problem.condition_df.loc[condition].drop("conditionName", errors="ignore").dropna()
        sbml = problem.model.sbml_document.clone()
        model = sbml.getModel()
        for name, value in (nominal | {name: nominal.get(value, value) for name, value in own.items()}).items():
            if model.getElementBySId(name) is not None:
                model.removeInitialAssignment(name)
                _set(model.createInitialAssignment(), Symbol=name, Math=repr(float(value)))
        runner = roadrunner.RoadRunner(libsbml.writeSBMLToString(sbml))
        runner.integrator.relative_tolerance, runner.integrator.absolute_tolerance = 1e-11, 1e-13
        runner.integrator.maximum_num_steps = 1_000_000
        now = 0.0
        for place, row in rows.sort_values("time").iterrows():
            if row["time"] > now:
                now = runner.oneStep(now, row["time"] - now)
            overrides = petab.split_parameter_replacement_list(row.get("observableParameters", np.nan))
            known = nominal | {"time": now}
            for k, override in enumerate(overrides, 1):
                known[f"observableParameter{k}_{row['observableId']}"] = nominal.get(override, override)
            formula = sympify_petab(problem.observable_df.loc[row["observableId"], "observableFormula"])
            for name in {symbol.name for symbol in formula.free_symbols} - known.keys():
                species = model.getSpecies(name)
                known[name] = runner[f"[{name}]" if species and not species.getHasOnlySubstanceUnits() else name]
            values = {symbol: known[symbol.name] for symbol in formula.free_symbols}
            table.loc[place, "simulation"] = float(formula.subs(values))
    return table
