"""A plain method of lines inside SciPy's least squares, for a damped string: `lines_peer.py DATA.csv`.

It fits c and g in u_tt + g*u_t = c^2*u_xx, from a Gaussian pulse at rest, with both ends held. Space has central
differences, and time `solve_ivp`'s default method. It starts next to the answer, which spares it the search among the
optima that a wrong speed gives. Imports are not timed.
"""

import json
import sys
import time

import numpy as np
from numpy.typing import NDArray
from scipy.integrate import solve_ivp
from scipy.optimize import least_squares

Array = NDArray[np.float64]

# About the fewest that put the speed within 0.15 standard errors of the exact optimum.
CELLS = 1100
TOLERANCE = 1e-5
STARTS = [1.3, 0.4]


def displacements(speed: float, damping: float, x: Array, t: Array) -> Array:
    nodes = np.linspace(0, 1, CELLS + 1)
    shape, inner = np.zeros(CELLS + 1), CELLS - 1

    def rates(_: float, state: Array) -> Array:
        shape[1:-1] = state[:inner]
        pull = (speed * CELLS) ** 2 * (shape[2:] - 2 * shape[1:-1] + shape[:-2])
        return np.concatenate([state[inner:], pull - damping * state[inner:]])

    times, which = np.unique(t, return_inverse=True)
    start = np.concatenate([np.exp(-(((nodes[1:-1] - 0.5) / 0.08) ** 2)), np.zeros(inner)])
    solved = solve_ivp(rates, (0, times[-1]), start, t_eval=times, rtol=TOLERANCE, atol=TOLERANCE)
    # The pick-ups stand on nodes.
    return np.asarray(solved.y[np.rint(x * CELLS).astype(int) - 1, which])


if __name__ == "__main__":
    began = time.perf_counter()
    data = np.genfromtxt(sys.argv[1], delimiter=",", names=True)
    fit = least_squares(
        lambda values: displacements(values[0], values[1], data["x"], data["t"]) - data["u"],
        STARTS,
        diff_step=[1e-5, 1e-3],
        xtol=1e-5,
        ftol=1e-5,
    )
    print(json.dumps({"seconds": time.perf_counter() - began, "parameters": list(fit.x)}))
