"""DeepXDE's side of the race to an accurate answer on the inverse Bratu problem: PyTorch, f64.

Imports and set-up are not timed. The clock starts at the first evaluation of the equation.
"""

import contextlib
import os
import sys
import time
from typing import Any

import numpy as np
import torch

from protocol import serve

os.environ["DDE_BACKEND"] = "pytorch"
with contextlib.redirect_stdout(sys.stderr):
    import deepxde as dde

    dde.config.set_default_float("float64")

# A second thread only slows tensors this small.
torch.set_num_threads(1)

MOST_ITERATIONS = 4000
# Ending a run early can hide a later excursion, and so can only make DeepXDE's time shorter.
ITERATIONS_TO_COUNT_AS_STAYING = 200


class Stayed(Exception):
    """Ends a run that has stayed within the threshold for long enough."""


class Watch:
    """Finds the time from which the iterates stay within a threshold. Trial points of a line search do not count."""

    def __init__(self, reference: list[float], threshold: float) -> None:
        self.reference, self.threshold = reference, threshold
        self.began: float | None = None
        self.entered: float | None = None
        self.stayed = 0
        self.latest: tuple[int, float, bool] | None = None

    def see(self, iteration: int, estimates: list[float]) -> None:
        now = time.perf_counter()
        self.began = self.began or now
        if self.latest and self.latest[0] != iteration:
            _, seconds, inside = self.latest
            self.stayed = self.stayed + 1 if inside else 0
            if self.stayed <= 1:
                self.entered = seconds if inside else None
            if self.stayed >= ITERATIONS_TO_COUNT_AS_STAYING:
                raise Stayed
        errors = (abs(estimate / true - 1) for estimate, true in zip(estimates, self.reference, strict=True))
        self.latest = iteration, now - self.began, all(error <= self.threshold for error in errors)


def race(
    seed: int, adam_steps: int, x: list[float], u: list[float], reference: list[float], threshold: float
) -> float | None:
    """Seconds until both parameters stay within `threshold` of `reference`, by Adam and then L-BFGS; None if never."""
    dde.config.set_random_seed(seed)
    lambdas = [dde.Variable(0.0), dde.Variable(0.0)]
    watch = Watch(reference, threshold)

    def equation(points: Any, field: Any) -> Any:
        first = model.opt.state.get(model.opt.param_groups[0]["params"][0], {})
        iteration = first["n_iter"] if "n_iter" in first else -1 - model.train_state.step
        watch.see(iteration, [value.item() for value in lambdas])
        return dde.grad.hessian(field, points) + lambdas[0] * torch.exp(lambdas[1] * field)

    points = np.reshape(x, (-1, 1))
    measurements = dde.icbc.PointSetBC(points, np.reshape(u, (-1, 1)))
    network = dde.nn.FNN([1, 20, 20, 1], "tanh", "Glorot uniform")
    network.apply_output_transform(lambda inputs, output: inputs * (1 - inputs) * output)
    model = dde.Model(dde.data.PDE(dde.geometry.Interval(0, 1), equation, [measurements], anchors=points), network)
    dde.optimizers.set_LBFGS_options(maxiter=MOST_ITERATIONS, gtol=0)
    stages = [("adam", 1e-3, adam_steps)] if adam_steps else []
    with contextlib.suppress(Stayed):
        for optimizer, rate, iterations in [*stages, ("L-BFGS", None, None)]:
            model.compile(optimizer, lr=rate, loss_weights=[1, 100**2], external_trainable_variables=lambdas, verbose=0)
            model.train(iterations=iterations, verbose=0)
    # An exception skips DeepXDE's own clearing of its cache of derivatives.
    dde.grad.clear()
    return watch.entered


if __name__ == "__main__":
    serve(race)
