#!/usr/bin/env python3
"""Writes the data of the example models. It shares no code with hjso, and needs only the standard library."""

import math
import random
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from pathlib import Path

State = list[float]
Noise = Callable[[float], float]


def integrate(
    slope: Callable[[float, State], State], state: State, times: Iterable[float], step: float
) -> Iterator[tuple[float, State]]:
    """Yields the time and the state at each of `times`, by the classical Runge-Kutta method from time 0."""
    now = 0.0
    for time in times:
        count = math.ceil((time - now) / step)
        for k in range(count):
            h = (time - now) / count
            t = now + k * h
            a = slope(t, state)
            b = slope(t + h / 2, [y + h / 2 * d for y, d in zip(state, a, strict=True)])
            c = slope(t + h / 2, [y + h / 2 * d for y, d in zip(state, b, strict=True)])
            e = slope(t + h, [y + h * d for y, d in zip(state, c, strict=True)])
            state = [y + h / 6 * (p + 2 * q + 2 * r + s) for y, p, q, r, s in zip(state, a, b, c, e, strict=True)]
        now = time
        yield time, state


def pendulum(noise: Noise) -> Iterator[str]:
    def slope(_: float, y: State) -> State:
        return [y[1], -9.81 / 2.0 * math.sin(y[0]) - 0.25 * y[1]]

    yield "t,angle"
    for t, y in integrate(slope, [2.5, 0.0], [k / 10 for k in range(101)], 1e-3):
        yield f"{t:g},{y[0] + noise(0.03):.3f}"


def epidemic(noise: Noise) -> Iterator[str]:
    def slope(_: float, y: State) -> State:
        infections = 0.6 * y[0] * y[1] / 2500
        return [-infections, infections - 0.2 * y[1]]

    yield "day,infected"
    for t, y in integrate(slope, [2492.0, 8.0], range(4, 36), 1e-2):
        yield f"{t},{y[1] + noise(15):.0f}"


def rod(noise: Noise) -> Iterator[str]:
    cells = 100

    def slope(t: float, y: State) -> State:
        # The heated end on the left, and a mirror image beyond the insulated end on the right.
        u = [20 + 60 * (1 - math.exp(-t)) ** 2, *y, y[-2]]
        return [0.11 * (u[i - 1] - 2 * u[i] + u[i + 1]) * cells**2 - 0.3 * (u[i] - 20) for i in range(1, cells + 1)]

    yield "x,t,T"
    for t, y in integrate(slope, [20.0] * cells, [k / 4 for k in range(1, 25)], 4e-4):
        for cell in (20, 40, 70, 100):
            yield f"{cell / cells:g},{t:g},{y[cell - 1] + noise(0.2):.2f}"


def dose_response(noise: Noise) -> Iterator[str]:
    yield "dose,response,sd"
    for k in range(12):
        dose = float(f"{1e-5 / 3**k:.3g}")
        response = 4 + 92 / (1 + (3e-8 / dose) ** 1.3)
        sd = round(1 + 0.03 * response, 1)
        for _ in range(3):
            yield f"{dose:g},{response + noise(sd):.1f},{sd}"


for example in (pendulum, epidemic, rod, dose_response):
    rows = example(partial(random.Random(0).gauss, 0))
    Path(__file__).with_name(f"{example.__name__}.csv").write_text("\n".join(rows) + "\n")
