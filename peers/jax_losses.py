"""The three benchmark losses, written for JAX to compile well."""

from typing import Any

import jax
import jax.numpy as jnp
from jax import Array

Layers = list[tuple[Array, Array]]


def derivatives(layers: Layers, points: Array) -> tuple[Array, list[Array], Array]:
    """A tanh network's output, its gradient by the inputs, and its second derivative by the first input.

    They are carried forward explicitly, as a user who wants speed would, and not left to nested `jax.grad`.
    """
    value, curvature = points, jnp.zeros_like(points)
    gradient = [jnp.broadcast_to(direction, points.shape) for direction in jnp.eye(points.shape[1])]
    for depth, (matrix, bias) in enumerate(layers):
        if depth > 0:
            value = jnp.tanh(value)
            sech2 = 1 - value * value
            curvature = sech2 * (curvature - 2 * value * gradient[0] ** 2)
            gradient = [sech2 * part for part in gradient]
        value, curvature = value @ matrix + bias, curvature @ matrix
        gradient = [part @ matrix for part in gradient]
    return value[:, 0], [part[:, 0] for part in gradient], curvature[:, 0]


def bratu(parameters: tuple[Array, Layers], points: Array, measured: Array) -> Array:
    """u_xx + lambda1 exp(lambda2 u) = 0, where u is x (1 - x) times the network, and the data weigh 100 squared."""
    lambdas, layers = parameters
    net, (net_x,), net_xx = derivatives(layers, points)
    x = points[:, 0]
    envelope = x * (1 - x)
    u = envelope * net
    u_xx = envelope * net_xx + (2 - 4 * x) * net_x - 2 * net
    equation = u_xx + lambdas[0] * jnp.exp(lambdas[1] * u)
    return jnp.mean(equation**2) + 100**2 * jnp.mean((u - measured) ** 2)


def burgers(parameters: tuple[Array, Layers], points: Array, measured: Array) -> Array:
    """u_t + a u u_x = nu u_xx, with data at the collocation points."""
    coefficients, layers = parameters
    u, (u_x, u_t), u_xx = derivatives(layers, points)
    equation = u_t + coefficients[0] * u * u_x - coefficients[1] * u_xx
    return jnp.mean(equation**2) + jnp.mean((u - measured) ** 2)


def default_risk(parameters: Any, increments: Array) -> Array:
    """DeepBSDE on Black-Scholes with default risk. The increments of W are [steps, paths, dimension]."""
    u0, z0, matrices, scales, shifts = parameters
    steps, paths, dimension = increments.shape
    dt = 1 / steps

    def move(prices: Array, increment: Array) -> tuple[Array, Array]:
        moved = prices * (1 + 0.02 * dt + 0.2 * increment)
        return moved, moved

    def normalise(layer: int, activations: Array) -> Array:
        centred = activations - activations.mean(axis=1, keepdims=True)
        spread = jax.lax.rsqrt(activations.var(axis=1, keepdims=True) + 1e-6)
        normalised: Array = centred * spread * scales[layer] + shifts[layer]
        return normalised

    def accrue(u: Array, gain: Array) -> tuple[Array, None]:
        intensity = jnp.clip(0.2 - 0.009 * (u - 50), 0.02, 0.2)
        return u + (intensity / 3 + 0.02) * u * dt + gain, None

    _, prices = jax.lax.scan(move, jnp.full((paths, dimension), 100, increments.dtype), increments)
    # The networks of all steps but the first run as one batched product.
    hidden = normalise(0, prices[:-1])
    for layer, matrix in enumerate(matrices[:-1], start=1):
        hidden = jax.nn.relu(normalise(layer, hidden @ matrix))
    z = normalise(len(matrices), hidden @ matrices[-1]) / dimension
    gains = jnp.concatenate([(z0 * increments[:1]).sum(axis=-1), (z * increments[1:]).sum(axis=-1)])
    terminal, _ = jax.lax.scan(accrue, jnp.broadcast_to(u0, (paths,)), gains)
    return jnp.mean((terminal - prices[-1].min(axis=-1)) ** 2)
