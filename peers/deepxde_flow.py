"""DeepXDE's side of the race on unsteady Navier-Stokes from velocities alone: `deepxde_flow.py DATA.csv A NU SECONDS`.

The network and the training are those of DeepXDE's own inverse example for these equations: six tanh layers of 50, in
f32; 1,000 random points beside the measured ones; both parameters from zero; 10,000 steps of Adam at a rate of 1e-3,
and as many at 1e-4. Training ends when both parameters are first within 1% of A and NU, or after SECONDS. Imports and
set-up are not timed.
"""

import contextlib
import json
import math
import os
import sys
import time
from typing import Any

import numpy as np

os.environ["DDE_BACKEND"] = "pytorch"
with contextlib.redirect_stdout(sys.stderr):
    import deepxde as dde

THRESHOLD = 0.01
STAGES = [(1e-3, 10_000), (1e-4, 10_000)]


class Ended(Exception):
    """Ends the training."""


def race(path: str, truth: list[float], allowed: float) -> dict[str, Any]:
    table: Any = np.genfromtxt(path, delimiter=",", names=True, dtype=np.float32)
    points = np.column_stack([table[name] for name in "xyt"])
    low, high = points.min(axis=0), points.max(axis=0)
    dde.config.set_random_seed(0)
    advection, viscosity = dde.Variable(0.0), dde.Variable(0.0)
    result: dict[str, Any] = {"arrived": False, "steps": 0}
    began = math.inf

    def equations(inputs: Any, fields: Any) -> list[Any]:
        nonlocal began
        began = min(began, time.perf_counter())
        found = [advection.item(), viscosity.item()]
        arrived = all(abs(value / true - 1) <= THRESHOLD for value, true in zip(found, truth, strict=True))
        result.update(arrived=arrived, steps=result["steps"] + 1, parameters=found, seconds=time.perf_counter() - began)
        if arrived or result["seconds"] > allowed:
            raise Ended

        def slope(field: int, axis: int) -> Any:
            return dde.grad.jacobian(fields, inputs, i=field, j=axis)

        def momentum(field: int) -> Any:
            carried = sum(fields[:, axis : axis + 1] * slope(field, axis) for axis in range(2))
            spread = sum(dde.grad.hessian(fields, inputs, component=field, i=axis, j=axis) for axis in range(2))
            return slope(field, 2) + advection * carried + slope(2, field) - viscosity * spread

        return [slope(0, 0) + slope(1, 1), momentum(0), momentum(1)]

    window = dde.geometry.Rectangle(low[:2], high[:2])
    domain = dde.geometry.GeometryXTime(window, dde.geometry.TimeDomain(low[2], high[2]))
    measured = [dde.icbc.PointSetBC(points, table[name][:, None], component=k) for k, name in enumerate("uv")]
    data = dde.data.TimePDE(
        domain, equations, measured, num_domain=700, num_boundary=200, num_initial=100, anchors=points
    )
    model = dde.Model(data, dde.nn.FNN([3, *[50] * 6, 3], "tanh", "Glorot uniform"))
    with contextlib.suppress(Ended):
        for rate, steps in STAGES:
            model.compile("adam", lr=rate, external_trainable_variables=[advection, viscosity], verbose=0)
            model.train(iterations=steps, verbose=0)
    return result


if __name__ == "__main__":
    with contextlib.redirect_stdout(sys.stderr):
        answer = race(sys.argv[1], [float(value) for value in sys.argv[2:4]], float(sys.argv[4]))
    print(json.dumps(answer))
