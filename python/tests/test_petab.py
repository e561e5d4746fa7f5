"""PEtab problems, against libRoadRunner and the likelihood of the petab package."""

import copy
import math
import os
from pathlib import Path
from typing import Any

import libsbml
import numpy as np
import petab.v1 as petab
import petab_problems as problems
import pytest
from petab_cases import AGREED, REFUSED, observed

import hjso

SHARED = sorted(Path(os.environ["HJSO_SHARED"]).glob("data/petab/*/*.yaml")) if "HJSO_SHARED" in os.environ else []
# Of the largest value. At Crauste's optimum one state all but blows up, and both simulators are then a tenth of this
# from SciPy's. Elsewhere they are far closer.
TOLERANCE = 1e-6


def assert_agrees_at_the_nominal_values(path: Path, is_known_to_petab: bool = True) -> None:
    model, problem = hjso.from_petab(path), problems.read(path)
    result, expected = hjso.fit(model, fix=list(model["parameters"]), warn=False), problems.simulation(problem)
    assert sorted(result.residuals["row"]) == list(range(len(expected)))
    simulated = expected["simulation"].to_numpy()[result.residuals["row"]]
    np.testing.assert_allclose(result.residuals["fitted"], simulated, rtol=0, atol=TOLERANCE * abs(simulated).max())
    if is_known_to_petab:
        table = expected.drop(columns="sigma")
        likelihood = petab.calculate_llh(problem.measurement_df, table, problem.observable_df, problem.parameter_df)
    else:
        # The package evaluates no noise formula that reads the model.
        scales = problem.observable_df.get("observableTransformation", {})
        rows = zip(problem.measurement_df["measurement"], expected.itertuples(), strict=True)
        likelihood = sum(
            petab.calculate_single_llh(value, row.simulation, scales.get(row.observableId, "lin"), "normal", row.sigma)
            for value, row in rows
        )
    assert result.statistics is not None
    assert result.statistics["log_likelihood"] == pytest.approx(likelihood, rel=10 * TOLERANCE)


def test_a_problem_that_uses_most_of_the_format(tmp_path: Path) -> None:
    assert_agrees_at_the_nominal_values(problems.write(tmp_path))


@pytest.mark.parametrize("path", SHARED, ids=lambda path: path.stem)
def test_a_published_problem(path: Path) -> None:
    assert_agrees_at_the_nominal_values(path)


@pytest.mark.parametrize("feature", AGREED)
def test_a_small_problem_agrees_with_libroadrunner(feature: str, tmp_path: Path) -> None:
    assert_agrees_at_the_nominal_values(problems.write_small(tmp_path, AGREED[feature]), is_known_to_petab=False)


@pytest.mark.parametrize("words", REFUSED)
def test_a_small_problem_is_refused_by_name(words: str, tmp_path: Path) -> None:
    with pytest.raises(hjso.InputError, match=words):
        hjso.from_petab(problems.write_small(tmp_path, REFUSED[words]))


def test_a_stoichiometry_follows_its_rule(tmp_path: Path) -> None:
    parts = {"more": "species C in cell = 0\nreaction -> m*C: cell\nrule m = time", "observables": observed("C")}
    result = hjso.fit(hjso.from_petab(problems.write_small(tmp_path, parts)), fix="k", warn=False)
    assert result.residuals["fitted"] == pytest.approx(np.square(problems.SMALL_TIMES) / 2, abs=TOLERANCE)


def test_a_nominal_value_beyond_its_bounds_is_moved_with_a_warning(tmp_path: Path) -> None:
    table = problems.SMALL_TABLES["parameters"].replace("0.7", "20")
    with pytest.warns(hjso.FitWarning, match="`k` starts at 10, .* nominal 20"):
        assert hjso.from_petab(problems.write_small(tmp_path, {"parameters": table}))["parameters"]["k"]["start"] == 10


def test_a_uniform_prior_on_the_parameter_scale_narrows_the_bounds(tmp_path: Path) -> None:
    header, row = problems.SMALL_TABLES["parameters"].splitlines()
    table = f"{header}|objectivePriorType|objectivePriorParameters\n{row}|parameterScaleUniform|-1;999"
    stated = hjso.from_petab(problems.write_small(tmp_path, {"parameters": table}))["parameters"]["k"]
    assert stated == {"start": 0.7, "min": 0.1, "max": 10, "scale": "log"}


def test_only_a_path_or_a_problem_is_read() -> None:
    with pytest.raises(hjso.InputError, match="path of its YAML file"):
        hjso.from_petab({"format_version": 1})


def test_priors_have_the_densities_that_petab_gives_them(tmp_path: Path) -> None:
    parameters = hjso.from_petab(problems.write(tmp_path))["parameters"]

    def cost(name: str, value: float) -> float:
        prior = parameters[name]["prior"]
        gap = (value - prior["mean"]) / prior["sd"] if "sd" in prior else None
        return float(((math.log(value) - prior["log_mean"]) / prior["log_sd"] if gap is None else gap) ** 2 / 2)

    densities: dict[str, Any] = {
        "k_in": lambda x: math.exp(-((math.log10(x) / 0.5) ** 2) / 2),
        "k_slow": lambda x: math.exp(-(((math.log(x) + 2) / 0.5) ** 2) / 2) / x,
        "A0": lambda x: math.exp(-(((x - 2) / 0.25) ** 2) / 2),
    }
    for name, density in densities.items():
        assert cost(name, 0.3) - cost(name, 1.7) == pytest.approx(math.log(density(1.7) / density(0.3)))
    assert (parameters["scale"]["min"], parameters["scale"]["max"], "half" in parameters) == (1, 3, False)


def test_the_parameters_of_simulated_measurements_are_found_again(tmp_path: Path) -> None:
    problem = petab.Problem.from_yaml(problems.write(tmp_path))
    exact = copy.copy(problem)
    exact.measurement_df = problem.measurement_df.assign(measurement=problems.simulation(problem)["simulation"])
    starts = {"k_in": 0.3, "k_slow": 0.5, "A0": 1.0, "scale": 2.5}
    result = hjso.fit(hjso.from_petab(exact), set=starts, fix={"sigma": 1e-3, "share": 1e-3}, warn=False)
    # The priors, and a noise that grows with the signal, pull a little.
    assert [result.values[name] for name in starts] == pytest.approx([0.8, 0.1, 2, 1.5], rel=0.02)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (("log10,normal", "log10,laplace"), "laplace noise on `oB`"),
        (("normal,2;0.25", "laplace,2;0.25"), "laplace prior on `A0`"),
        (("oB,low,9,", "oB,low,inf,"), "steady-state measurement of `oB`"),
        (("share*ot", "share*B"), "noise formula of `ot` that reads `B`"),
        (("format_version: 1", "format_version: 2.0.0"), "format version 2"),
        (("model.xml", "gone.xml"), "cannot read"),
        (("oB,low,9,", "oB,lwo,9,"), "not valid"),
    ],
)
def test_what_cannot_be_said_is_refused_by_name(tmp_path: Path, change: tuple[str, str], words: str) -> None:
    with pytest.raises(hjso.InputError, match=words):
        hjso.from_petab(problems.write(tmp_path, change=change))


def test_preequilibration_events_and_delays_are_refused_by_name(tmp_path: Path) -> None:
    problem = petab.Problem.from_yaml(problems.write(tmp_path))
    problem.measurement_df["preequilibrationConditionId"] = "low"
    with pytest.raises(hjso.InputError, match="preequilibration"):
        hjso.from_petab(problem)
    sbml = problems.document()
    sbml.getModel().getRule("clock").setMath(libsbml.parseL3Formula("delay(clock, 1)"))
    with pytest.raises(hjso.InputError, match="`delay`"):
        hjso.from_petab(problems.write(tmp_path, sbml))
    sbml.getModel().createEvent().setId("wash")
    with pytest.raises(hjso.InputError, match="event `wash`"):
        hjso.from_petab(problems.write(tmp_path, sbml))
