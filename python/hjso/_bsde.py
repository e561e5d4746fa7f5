"""High-dimensional equations."""

from collections.abc import Mapping

from . import _native
from ._arguments import assignments, finite, whole
from ._model import Model, ModelLike
from ._result import Result
from ._run import Progress, Watch, conclude


def bsde(
    problem: ModelLike,
    *,
    steps: int | None = None,
    tolerance: float | None = None,
    set: Mapping[str, float] | None = None,
    seed: int = 0,
    time_limit: float | None = None,
    progress: Progress = None,
    warn: bool = True,
) -> Result:
    """Solves a high-dimensional equation for its value at the start, as `hjso bsde` does.

    The result's parameter is `u0`, and its `z0` lists z at time 0.

    Args:
        problem: The path of a problem file, its text, or a dict with its keys.
        steps: The number of time steps, in place of the problem's.
        tolerance: That of `--tolerance`.
        set: Other values for constants.

    The other arguments, and what is raised, are those of `fit`.
    """
    file = Model.of(problem)
    choices = (
        None if steps is None else whole("steps", steps, 1),
        None if tolerance is None else finite("tolerance", tolerance),
        assignments("set", set),
        whole("seed", seed, 0),
    )
    with Watch(time_limit, progress) as watch:
        printed, exception = _native.bsde(file.path or "problem", file.text, choices, watch)
    return conclude(Result._of(printed), exception, warn)
