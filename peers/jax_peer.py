"""JAX's side of the step benchmarks. Every timing is of many steps inside one compiled loop.

Arrays travel as files of little-endian f64 in a folder: `values` (the flat parameters), `samples` (points or
increments) and `measured` come in, and `gradient` goes out.
"""

import time
from collections.abc import Callable
from itertools import pairwise
from pathlib import Path
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

import jax_losses
from protocol import serve

jax.config.update("jax_enable_x64", True)
jax.config.update("jax_platforms", "cpu")

Step = Callable[[Array, Any], Any]
loops: dict[str, Callable[[], Any]] = {}


class Reader:
    """Cuts a file of numbers into arrays, in order."""

    def __init__(self, path: Path, dtype: Any) -> None:
        self.rest = np.fromfile(path, "<f8").astype(dtype)

    def take(self, *shape: int) -> Array:
        head, self.rest = np.split(self.rest, [np.prod(shape)])
        return jnp.asarray(head.reshape(shape))


def prepare_pinn(work: str, folder: str, widths: list[int], points: int, count: int) -> dict[str, Any]:
    """Compile `count` gradients, each followed by a tiny step so that none can be hoisted out of the loop."""
    values = Reader(Path(folder, "values"), np.float64)
    parameters = (
        values.take(2),
        [(values.take(rows, columns), values.take(columns)) for rows, columns in pairwise(widths)],
    )
    samples = Reader(Path(folder, "samples"), np.float64).take(points, widths[0])
    measured = Reader(Path(folder, "measured"), np.float64).take(points)

    def loss(parameters: Any) -> Array:
        return {"bratu": jax_losses.bratu, "burgers": jax_losses.burgers}[work](parameters, samples, measured)

    def step(_: Array, parameters: Any) -> Any:
        return jax.tree.map(lambda value, slope: value - 1e-9 * slope, parameters, jax.grad(loss)(parameters))

    return compile_loop(work, step, parameters, count) | evaluate(folder, loss, parameters)


def prepare_bsde(work: str, folder: str, widths: list[int], steps: int, paths: int, count: int) -> dict[str, Any]:
    """Compile `count` Adam steps, each on paths drawn inside the loop."""
    values = Reader(Path(folder, "values"), np.float32)
    parameters = (
        values.take(1),
        values.take(widths[0]),
        [values.take(steps - 1, rows, columns) for rows, columns in pairwise(widths)],
        [values.take(steps - 1, 1, width) for width in widths],
        [values.take(steps - 1, 1, width) for width in widths],
    )
    shape = steps, paths, widths[0]

    def step(index: Array, state: Any) -> Any:
        parameters, mean, square = state
        increments = jax.random.normal(jax.random.fold_in(jax.random.key(0), index), shape, jnp.float32) * steps**-0.5
        gradient = jax.grad(jax_losses.default_risk)(parameters, increments)
        mean = jax.tree.map(lambda old, new: 0.9 * old + 0.1 * new, mean, gradient)
        square = jax.tree.map(lambda old, new: 0.999 * old + 0.001 * new * new, square, gradient)
        rate = jnp.float32(8e-3 * jnp.sqrt(1 - 0.999 ** (index + 1)) / (1 - 0.9 ** (index + 1)))
        moved = jax.tree.map(lambda old, m, v: old - rate * m / (jnp.sqrt(v) + 1e-8), parameters, mean, square)
        return moved, mean, square

    zeros = jax.tree.map(jnp.zeros_like, parameters)
    given = Reader(Path(folder, "samples"), np.float32).take(*shape)
    compiled = compile_loop(work, step, (parameters, zeros, zeros), count)
    return compiled | evaluate(folder, jax_losses.default_risk, parameters, given)


def compile_loop(work: str, step: Step, start: Any, count: int) -> dict[str, Any]:
    began = time.perf_counter()
    loop = jax.jit(lambda state: jax.lax.fori_loop(0, count, step, state)).lower(start).compile()
    loops[work] = lambda: loop(start)
    return {"compile_seconds": time.perf_counter() - began}


def evaluate(folder: str, loss: Callable[..., Array], *arguments: Any) -> dict[str, Any]:
    """The loss and the gradient, for the check that both sides do the same work."""
    value, gradient = jax.jit(jax.value_and_grad(loss))(*arguments)
    parts = [np.ravel(part) for part in jax.tree.leaves(gradient)]
    np.concatenate(parts).astype("<f8").tofile(Path(folder, "gradient"))
    return {"loss": float(value), "parts": [part.size for part in parts]}


def seconds(work: str) -> float:
    """The time of one run of a prepared loop."""
    began = time.perf_counter()
    jax.block_until_ready(loops[work]())
    return time.perf_counter() - began


if __name__ == "__main__":
    serve(prepare_pinn, prepare_bsde, seconds)
