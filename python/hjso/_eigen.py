"""Certified eigenvalues."""

import os
from typing import Any, Literal, Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native
from ._arguments import Path, choice, finite, whole
from ._errors import InputError
from ._result import Result
from ._run import Progress, Watch, conclude


class Sparse(Protocol):
    """A sparse matrix or array of SciPy."""

    def tocoo(self) -> Any: ...


MatrixLike = ArrayLike | Sparse | Path


class EigenResult(Result):
    """A `Result` whose parameter is `lambda`. With `count`, `eigenvalues` lists each `value` and `error_bound`."""

    vectors: NDArray[np.float64]
    """An eigenvector in each column, up to the first eigenvalue that is complex."""

    @property
    def value(self) -> float:
        """The eigenvalue, or the first of several."""
        return self.parameters["lambda"].value

    @property
    def vector(self) -> NDArray[np.float64] | None:
        """Its eigenvector, if it is real."""
        return self.vectors[:, 0] if self.vectors.size else None


def wire(matrix: Any, name: str) -> object:
    if isinstance(matrix, str | os.PathLike):
        return os.fsdecode(matrix)
    if np.ma.is_masked(matrix):
        raise InputError(f"`{name}` has masked entries\nhelp: give them values, as with `.filled(0)`")
    entries = matrix.tocoo() if hasattr(matrix, "tocoo") else None
    try:
        values = np.asarray(matrix if entries is None else entries.data)
    except ValueError:
        raise InputError(f"the rows of `{name}` differ in length") from None
    shape = values.shape if entries is None else entries.shape
    if values.dtype.kind not in "fiub":
        raise InputError(f"`{name}` must be an array or a sparse matrix of real numbers, not of {values.dtype}")
    if len(shape) != 2 or shape[0] != shape[1]:
        raise InputError(f"`{name}` must be a square matrix, but its shape is {shape}")
    places = [] if entries is None else [entries.row, entries.col]
    return (int(shape[0]), *(index.astype(np.int64).tobytes() for index in places), values.astype(float).tobytes())


def eigen(
    matrix: MatrixLike,
    which: Literal["largest", "smallest"] | None = None,
    *,
    near: float | None = None,
    mass: MatrixLike | None = None,
    count: int | None = None,
    seed: int = 0,
    time_limit: float | None = None,
    progress: Progress = None,
    warn: bool = True,
) -> EigenResult:
    """Finds eigenvalues of a real matrix and certifies that they are the ones asked for, as `hjso eigen` does.

    Args:
        matrix: A NumPy array, a sparse matrix of SciPy, or the path of a Matrix Market file.
        which: By real part. The default is the largest.
        near: In place of `which`, the number to which the eigenvalue is nearest.
        mass: The matrix M of the problem A·v = λ·M·v.
        count: How many to find. A repeated one counts as often as it occurs.

    The other arguments, and what is raised, are those of `fit`.
    """
    if which is not None:
        choice("which", which, ("largest", "smallest"))
    if which is not None and near is not None:
        raise InputError("give either `which` or `near`")
    wish = (
        which == "smallest",
        None if near is None else finite("near", near),
        None if count is None else whole("count", count, 1),
        whole("seed", seed, 0),
    )
    matrices = wire(matrix, "matrix"), None if mass is None else wire(mass, "mass")
    with Watch(time_limit, progress) as watch:
        printed, vectors, exception = _native.eigen(*matrices, wish, watch)
    result = EigenResult._of(printed)
    result.vectors = np.column_stack([np.frombuffer(vector) for vector in vectors]) if vectors else np.empty((0, 0))
    return conclude(result, exception, warn)
