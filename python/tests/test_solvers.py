"""Eigenvalues and high-dimensional equations."""

import pickle
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pytest
import scipy.io
import scipy.linalg
import scipy.sparse

import hjso

Check = Callable[..., None]


def test_dense_and_sparse_matrices_agree_with_lapack() -> None:
    stiffness = scipy.sparse.diags([-1.0, 2.0, -1.0], [-1, 0, 1], shape=(40, 40))
    mass = np.diag(np.linspace(1, 2, 40))
    exact = np.linalg.eigvalsh(stiffness.toarray())
    for matrix in (stiffness.tocsr(), stiffness.toarray().astype(int), stiffness.toarray().tolist()):
        assert hjso.eigen(matrix).value == pytest.approx(exact[-1], rel=1e-12)
    assert hjso.eigen(stiffness, near=2.5).value == pytest.approx(exact[np.abs(exact - 2.5).argmin()], rel=1e-12)
    result = pickle.loads(pickle.dumps(hjso.eigen(stiffness, which="smallest", mass=mass, count=3)))
    values = [entry["value"] for entry in result.eigenvalues]
    assert values == pytest.approx(scipy.linalg.eigvalsh(stiffness.toarray(), mass)[:3], rel=1e-10)
    assert stiffness @ result.vectors == pytest.approx(mass @ result.vectors * values, abs=1e-8)


def test_rows_stay_rows_in_any_memory_order() -> None:
    matrix = np.asfortranarray([[2.0, 5.0], [0.0, 1.0]])
    assert hjso.eigen(matrix).vectors[1, 0] == pytest.approx(0, abs=1e-9)


def test_a_matrix_gives_the_commands_numbers(examples: Path, same_as_command: Check) -> None:
    file = examples / "springs.mtx"
    for matrix in (file, scipy.io.mmread(file)):
        same_as_command(hjso.eigen(matrix, which="smallest"), "eigen", file, "--smallest")


@pytest.mark.parametrize(
    ("matrix", "arguments", "words"),
    [
        (np.ones((2, 3)), {}, "square"),
        (np.eye(2) * 1j, {}, "real numbers"),
        ([[1, 2], [3]], {}, "differ in length"),
        ([[np.nan]], {}, "finite"),
        (scipy.sparse.coo_array(([1.0], ([0], [0])), shape=(3 * 10**10,) * 2), {}, "the limit is 2000000"),
        (np.ma.masked_equal(np.eye(2), 0), {}, "masked"),
        (np.eye(2), {"which": "middle"}, "`which`"),
        (np.eye(2), {"which": "largest", "near": 1}, "either"),
        (np.eye(2), {"count": 3}, "count"),
        (np.eye(2), {"mass": np.eye(3)}, "mass"),
    ],
)
def test_a_bad_matrix_or_request_is_named(matrix: Any, arguments: dict[str, Any], words: str) -> None:
    with pytest.raises(hjso.InputError, match=words):
        hjso.eigen(matrix, **arguments)


def test_a_bsde_meets_its_closed_form_with_the_commands_numbers(tmp_path: Path, same_as_command: Check) -> None:
    problem = {"dimension": 1, "horizon": 1.0, "steps": 2, "start": 0.0, "diffusion": "2", "terminal": "x[1]^2 + 20"}
    # Two steps hedge a parabola poorly, which draws a warning.
    result = hjso.bsde(problem, tolerance=0.02, warn=False)
    estimate = result.parameters["u0"]
    assert estimate.std_error is not None and abs(estimate.value - 24) < 4 * estimate.std_error and len(result.z0) == 1
    file = tmp_path / "problem.toml"
    file.write_text("".join(f"{key} = {value!r}\n" for key, value in problem.items()))
    same_as_command(result, "bsde", file, "--tolerance", 0.02)
