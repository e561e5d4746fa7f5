"""PEtab problems, against libRoadRunner and the likelihood of the petab package."""

import copy
import math
import os
import runpy
from pathlib import Path
from typing import Any

import libsbml
import numpy as np
import petab.v1 as petab
import pytest

import hjso

PROBLEMS = runpy.run_path(str(Path(__file__).with_name("petab_problems.py")))
SHARED = sorted(Path(os.environ["HJSO_SHARED"]).glob("data/petab/*/*.yaml")) if "HJSO_SHARED" in os.environ else []


def assert_agrees_at_the_nominal_values(path: Path, tolerance: float) -> None:
    model, problem = hjso.from_petab(path), petab.Problem.from_yaml(path)
    result, expected = hjso.fit(model, fix=list(model["parameters"]), warn=False), PROBLEMS["simulation"](problem)
    assert sorted(result.residuals["row"]) == list(range(len(expected)))
    simulated = expected["simulation"].to_numpy()[result.residuals["row"]]
    np.testing.assert_allclose(result.residuals["fitted"], simulated, rtol=0, atol=tolerance * abs(simulated).max())
    likelihood = petab.calculate_llh(problem.measurement_df, expected, problem.observable_df, problem.parameter_df)
    assert result.statistics is not None
    assert result.statistics["log_likelihood"] == pytest.approx(likelihood, rel=10 * tolerance)


def test_a_problem_that_uses_most_of_the_format(tmp_path: Path) -> None:
    # Both integrators are a hundred times closer than this.
    assert_agrees_at_the_nominal_values(PROBLEMS["write"](tmp_path), 1e-5)


@pytest.mark.parametrize("path", SHARED, ids=lambda path: path.stem)
def test_a_published_problem(path: Path) -> None:
    # At Crauste's optimum one state all but blows up, which multiplies the error of every step.
    assert_agrees_at_the_nominal_values(path, 2e-3 if path.stem.startswith("Crauste") else 1e-5)


def test_priors_have_the_densities_that_petab_gives_them(tmp_path: Path) -> None:
    parameters = hjso.from_petab(PROBLEMS["write"](tmp_path))["parameters"]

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
    problem = petab.Problem.from_yaml(PROBLEMS["write"](tmp_path))
    exact = copy.copy(problem)
    exact.measurement_df = problem.measurement_df.assign(measurement=PROBLEMS["simulation"](problem)["simulation"])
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
        hjso.from_petab(PROBLEMS["write"](tmp_path, change=change))


def test_preequilibration_events_and_delays_are_refused_by_name(tmp_path: Path) -> None:
    problem = petab.Problem.from_yaml(PROBLEMS["write"](tmp_path))
    problem.measurement_df["preequilibrationConditionId"] = "low"
    with pytest.raises(hjso.InputError, match="preequilibration"):
        hjso.from_petab(problem)
    sbml = PROBLEMS["document"]()
    sbml.getModel().getRule("clock").setMath(libsbml.parseL3Formula("delay(clock, 1)"))
    with pytest.raises(hjso.InputError, match="`delay`"):
        hjso.from_petab(PROBLEMS["write"](tmp_path, sbml))
    sbml.getModel().createEvent().setId("wash")
    with pytest.raises(hjso.InputError, match="event `wash`"):
        hjso.from_petab(PROBLEMS["write"](tmp_path, sbml))
