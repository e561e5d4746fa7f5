"""SciPy's `eigsh` in shift-invert mode, for `cargo xtask bench eigen`."""

import time

from scipy.io import mmread
from scipy.sparse.linalg import eigsh

from protocol import serve


def smallest(path: str, count: int) -> dict[str, float | list[float]]:
    """Find the `count` smallest eigenpairs of a positive definite matrix, and time the reading and the solving."""
    start = time.perf_counter()
    matrix = mmread(path).tocsc()
    read = time.perf_counter()
    values, _ = eigsh(matrix, k=count, sigma=0.0)
    return {"reading": read - start, "solving": time.perf_counter() - read, "values": sorted(values.tolist())}


if __name__ == "__main__":
    serve(smallest)
