"""Fits and simulations: what goes in, and what comes out."""

import datetime
import os
import pickle
import re
import shutil
import tomllib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import polars as pl
import pytest

import hjso

Check = Callable[..., None]
LINE = {"fields": ["y(x)"], "equations": ["y = a + b*x"], "parameters": {"a": 0, "b": 1}}
POINTS: dict[str, list[float]] = {"x": [0, 1, 2, 3, 4], "y": [1.1, 2.9, 5.2, 7.1, 8.8]}
DECAY = {
    "fields": ["y(t)"],
    "equations": ["y_t = -k*y"],
    "conditions": ["y(t=0) = y0"],
    "parameters": {"k": 1.0, "y0": 1.0},
}
FADING: dict[str, list[float]] = {"t": [0, 1, 2, 3], "y": [8.1, 3.9, 2.05, 0.98]}


def test_a_line_has_the_textbook_values_and_covariance() -> None:
    result = hjso.fit(LINE, data=POINTS)
    design = np.vander(POINTS["x"], 2, increasing=True)
    assert result.status == "converged"
    assert list(result.values.values()) == pytest.approx([1.1, 1.96], abs=1e-7)
    assert result.covariance == pytest.approx(0.092 / 3 * np.linalg.inv(design.T @ design), rel=1e-6)
    assert result.to_frame("covariance").loc["b", "b"] == pytest.approx(result.to_frame().loc["b", "std_error"] ** 2)
    assert result.to_frame("residuals", "polars")["residual"].to_list() == pytest.approx(
        [0, -0.16, 0.18, 0.12, -0.14], abs=1e-6
    )


@pytest.mark.parametrize("example", ["pendulum", "subjects"])
def test_a_file_and_its_dict_give_the_commands_numbers(
    example: str, examples: Path, same_as_command: Check, monkeypatch: pytest.MonkeyPatch
) -> None:
    monkeypatch.chdir(examples)
    file = f"{example}.toml"
    for model in (file, tomllib.loads(Path(file).read_text())):
        same_as_command(hjso.fit(model, seed=1), "fit", file, "--seed", 1)


def test_every_kind_of_table_gives_the_bits_of_the_file(examples: Path, same_as_command: Check) -> None:
    model, file = examples / "epidemic.toml", examples / "epidemic.csv"
    frame = pd.read_csv(file)
    result = hjso.fit(model, data=frame, fix={"I0": 8}, set={"N": 2400})
    same_as_command(result, "fit", model, "--fix", "I0=8", "--set", "N=2400")
    arrays = {name: np.asarray(cells) for name, cells in frame.items()}
    for table in (pl.read_csv(file), arrays, frame.set_index("day"), frame.to_records(), frame.astype("Int64"), file):
        assert hjso.fit(model, data=table, fix={"I0": 8}, set={"N": 2400}).parameters == result.parameters


def test_dates_labels_and_gaps_arrive_from_every_library() -> None:
    model = LINE | {"parameters": {"a": {"start": 0, "each": True}, "b": 1}, "data": {"by": "run", "time_unit": "day"}}
    days = [datetime.datetime(2024, 2, 27) + datetime.timedelta(days=day) for day in (0, 1, 2, 3)] * 2
    plain: dict[str, list[Any]] = {
        "run": ["<b>"] * 4 + ["7"] * 4,
        "x": days,
        "y": [1.1, 2.8, 5.1, None, 10, 12, 14, 16],
    }
    frame = pd.DataFrame(plain)
    zoned = frame.assign(x=frame["x"].dt.tz_localize("UTC"), run=frame["run"].astype("category"))
    elapsed = frame.assign(x=frame["x"] - days[0])
    for table in (plain, frame, zoned, elapsed, pl.DataFrame(plain, strict=False)):
        result = hjso.fit(model, data=table)
        assert result.values == pytest.approx({"a[<b>]": 1, "a[7]": 10, "b": 2}, abs=1e-6)
    assert result.time_origin == "2024-02-27T00:00:00"
    for when in (10, "2024-03-08", datetime.date(2024, 3, 8), np.datetime64("2024-03-08")):
        assert result.predict(x=when, experiment=7)["y"] == pytest.approx([30], abs=1e-5)
    assert "<b>" not in result._repr_html_() + result.fields._repr_html_()


def test_masks_long_spans_and_columns_that_nothing_reads_are_not_misread() -> None:
    model, days = LINE | {"data": {"time_unit": "day"}}, np.arange(5).astype("m8[D]")
    gap = [False] * 4 + [True]
    dates = np.ma.array(np.datetime64("2024-01-01", "ns") + days, mask=gap)
    expected = hjso.fit(LINE, {name: cells[:4] for name, cells in POINTS.items()}).values
    assert hjso.fit(model, {"x": dates, "y": np.ma.array(POINTS["y"], mask=gap)}).values == expected
    # In nanoseconds, these would overflow.
    assert hjso.fit(model, POINTS | {"x": 100_000 * days}).values["b"] == pytest.approx(1.96e-5)
    nested = pl.DataFrame(POINTS).with_columns(pl.col("x").cast(pl.Int128), both=pl.struct("x", "y"))
    assert hjso.fit(LINE, nested).values == hjso.fit(LINE, POINTS).values


def test_a_prediction_reads_a_table_as_the_data_were_read() -> None:
    parameters = {"a": {"start": 0, "each": True}, "b": 1}
    model = LINE | {"parameters": parameters, "data": {"by": "run", "columns": {"x": "dose"}}}
    frame = pd.DataFrame({"dose": POINTS["x"], "y": POINTS["y"], "run": [b"a", b"a", b"b", b"b", b"b"]})
    result = hjso.fit(model, frame)
    for table in (frame, frame.rename(columns={"dose": "X"}).astype(object)):
        found = result.predict(at=table)
        assert found["experiment"].tolist() == list("aabbb")
        assert found["y"] == pytest.approx(result.residuals["fitted"])
    for points, words in (([1, None], "missing"), ([[1, 2], [3]], "differ in length"), (["one"], "must hold numbers")):
        with pytest.raises(hjso.InputError, match=words):
            result.predict(points)


def test_an_experiment_is_predicted_beyond_its_own_data() -> None:
    data = {"t": [*FADING["t"], 0, 4, 8], "y": [*FADING["y"], 8, 0.5, 0.03], "run": [1] * 4 + [2] * 3}
    result = hjso.fit(DECAY | {"data": {"by": "run"}}, data)
    exact = result.values["y0"] * np.exp(-6 * result.values["k"])
    assert result.predict(t=6, experiment=1)["y"] == pytest.approx([exact], rel=1e-4)


def test_columns_of_a_frame_serve_as_values_and_as_names() -> None:
    frame = hjso.fit(LINE, POINTS).to_frame()
    for fix in (frame["value"], np.array(["a", "b"])):
        held = hjso.fit(LINE, POINTS, set=frame["value"], fix=fix)
        assert (held.fixed, held.values) == (["a", "b"], frame["value"].to_dict())
    assert held.to_frame(library="polars")["std_error"].to_list() == [None, None]


def test_a_table_may_stand_for_any_file_of_a_dict() -> None:
    doses = {"file": {"t": [0, 1], "amount": [2.0, 3.0]}, "set": {"y": "y + amount"}}
    model = DECAY | {"events": [doses], "domain": {"t": [0, 2]}}
    result = hjso.simulate(model, set={"y0": 0, "k": 0.5}, at={"t": [2]})
    assert result["y"] == pytest.approx([2 * np.exp(-1) + 3 * np.exp(-0.5)], rel=1e-6)
    assert result.to_dict()["fields"]["t"] == [2]


def test_a_prediction_reaches_beyond_the_data_with_its_bands() -> None:
    result = hjso.fit(DECAY, data=FADING)
    times = np.array([5, 0.5, 3])
    found = result.predict(times)
    assert found["y"] == pytest.approx(result.values["y0"] * np.exp(-result.values["k"] * times), rel=1e-5)
    assert np.all(found["y_new_measurement_low"] < found["y_curve_low"]) and np.all(found["y_curve_low"] < found["y"])
    assert result.predict(pd.DataFrame({"t": [3]}))["y"] == pytest.approx(result.residuals["fitted"][-1:], rel=1e-6)


def test_a_pickled_result_needs_none_of_its_files(examples: Path, tmp_path: Path) -> None:
    for name in ("subjects.toml", "subjects.xlsx"):
        shutil.copy(examples / name, tmp_path)
    result = hjso.fit(tmp_path / "subjects.toml")
    shutil.rmtree(tmp_path)
    restored = pickle.loads(pickle.dumps(result))
    assert restored.to_dict() == result.to_dict() and repr(restored) == repr(result)
    assert np.array_equal(restored.fields["c"], result.fields["c"])
    assert np.array_equal(restored.predict(t=[5])["c"], result.predict(t=[5])["c"])
    assert hjso.Result(result.to_dict()).derived == result.derived


def test_a_result_of_a_newer_format_is_refused_by_name() -> None:
    result = hjso.fit(LINE, POINTS)
    with pytest.raises(hjso.InputError, match="has format 2"):
        hjso.Result(result.to_dict() | {"format": 2})
    with pytest.raises(hjso.InputError, match="pickled in format 2"):
        result.__setstate__(result.__getstate__() | {"_pickle_format": 2})
    with pytest.raises(hjso.InputError, match="to_dict"):
        hjso.Result({"a": 1})


def test_the_public_names_are_those_of_the_manual(examples: Path) -> None:
    def public(thing: object) -> set[str]:
        return {name for name in dir(thing) if not name.startswith("_")}

    manual = "".join((examples.parent / "docs" / page).read_text() for page in ("python.md", "cluster.md", "petab.md"))
    names = public(hjso) | public(hjso.BootstrapResult) | public(hjso.EigenResult)
    assert public(hjso) == set(hjso.__all__)
    assert {name for name in names if not re.search(rf"[`.]{name}\b", manual)} == set()


def test_models_are_ranked_by_aic_only_on_the_same_data() -> None:
    line, flat = hjso.fit(LINE, data=POINTS), hjso.fit(LINE, data=POINTS, fix={"b": 0}, warn=False)
    table = hjso.compare(flat=flat, line=line)
    assert table["model"].tolist() == ["line", "flat"] and table["weight"].sum() == pytest.approx(1)
    assert table["delta_aic"][1] == pytest.approx(5 * np.log(38.508 / 0.092) - 2, rel=1e-6)
    assert hjso.compare([flat, line])["model"].tolist() == hjso.compare(flat, line)["model"].tolist() == ["2", "1"]
    with pytest.raises(hjso.InputError, match="different measurements"):
        hjso.compare(line, hjso.fit(LINE, data=POINTS | {"y": [1, 3, 5.1, 7, 9]}))


def test_a_plot_has_a_panel_for_each_subject_with_both_bands(examples: Path) -> None:
    os.environ["MPLBACKEND"] = "Agg"
    figure = hjso.fit(examples / "subjects.toml").plot()
    assert [axis.get_title() for axis in figure.axes] == [f"c[S0{k}]" for k in range(1, 7)]
    assert {"95% band of the curve", "95% band of a new measurement"} < {t.get_text() for t in figure.legends[0].texts}
    surface = {"fields": ["u(x,y)"], "equations": ["u = a*x*y"], "parameters": {"a": 1}}
    result = hjso.fit(surface, data={"x": [1, 2, 3, 1], "y": [1, 1, 2, 3], "u": [2.1, 3.9, 12, 6]})
    assert len(result.plot().axes) == 2 and "u = a*x*y" in result.to_html()


def test_a_mistake_raises_the_commands_message(tmp_path: Path, command: Callable[..., Any]) -> None:
    file = tmp_path / "model.toml"
    file.write_text('fields = ["y(x)"]\nequations = ["y = slpoe*x"]\nparameters = { slope = 1 }\n')
    with pytest.raises(ValueError, match="did you mean `slope`") as raised:
        hjso.fit(file)
    assert f"error: {raised.value}\n" == command("fit", file).stderr


@pytest.mark.parametrize(
    ("model", "arguments", "words"),
    [
        (7, {}, "not a int"),
        ("missing.toml", {}, "no such file"),
        (LINE | {"parameters": {"a": object()}}, {}, "`parameters.a` holds a object"),
        (LINE | {"equatoins": []}, {}, "did you mean `equations`"),
        (LINE, {"data": 5}, "cannot be a int"),
        (LINE, {"data": {"x": [1, 2], "y": [1]}}, "`y` has 1 rows"),
        (LINE, {"data": {"x": [1, 2], "y": [[1], [2]]}}, "not a number"),
        (LINE, {"data": {"x": [1, 2], "y": np.ones((2, 2))}}, "shape"),
        (LINE, {"data": {"x": [1, 2], "y": [1, np.inf]}}, "row 1"),
        (LINE, {"data": {"x": [], "y": []}}, "no rows"),
        (LINE, {"data": []}, "empty list"),
        (LINE, {"data": POINTS | {"x": np.arange(5).astype("m8[M]")}}, "no fixed length"),
        (LINE, {"seed": -1}, "`seed`"),
        (LINE, {"time_limit": float("nan")}, "`time_limit`"),
        (LINE, {"set": {"a": "1"}}, "finite number"),
        (LINE, {"data": POINTS, "fix": "c"}, "`c`"),
    ],
)
def test_bad_input_is_named(model: Any, arguments: dict[str, Any], words: str) -> None:
    with pytest.raises(hjso.InputError, match=words):
        hjso.fit(model, **arguments)


def test_a_fit_that_does_not_converge_returns_and_warns_at_its_caller() -> None:
    with pytest.warns(hjso.ConvergenceWarning, match="doubtful") as caught:
        result = hjso.fit(LINE | {"equations": ["y = a*b*x"], "parameters": {"a": 1, "b": 1}}, data=POINTS)
    assert result.parameters["a"].flags == ["not_identifiable"] and caught[0].filename == __file__
    with pytest.warns(hjso.ConvergenceWarning, match="time limit"):
        assert hjso.fit(DECAY, data=FADING, time_limit=0).status == "budget"
