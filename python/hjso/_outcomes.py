"""What one of many fits gives, and the name under which it is kept."""

import hashlib
from collections import Counter
from collections.abc import Sequence
from typing import Any

from ._model import Request
from ._result import FORMAT

Outcome = dict[str, Any]
"""Plain data with a `status` and a `reason`."""
SETTLED = ("converged", "doubtful")
"""The statuses of a fit whose values count among those of a run."""


def digest(request: Request) -> str:
    """Of all that decides a fit's result. Its files must be in memory."""
    contents = hashlib.sha256()

    def shape(part: object) -> object:
        """The `repr` of a large column would take longer than its fit."""
        if isinstance(part, bytes):
            contents.update(part)
            return len(part)
        return [shape(inner) for inner in part] if isinstance(part, list | tuple) else part

    asked = {key: shape(value) for key, value in request.wire().items() if key not in ("path", "folder")}
    contents.update(repr(asked).encode())
    return contents.hexdigest()[:32]


def failure(reason: object, status: str = "failed") -> Outcome:
    """A result without estimates."""
    return {"format": FORMAT, "status": status, "reason": str(reason), "loss": None, "warnings": [], "parameters": {}}


def reasons(outcomes: Sequence[Outcome]) -> str:
    """The commonest reason of some outcomes, to end a sentence."""
    reason, count = Counter(outcome["reason"].partition("\n")[0] for outcome in outcomes).most_common(1)[0]
    return f": {reason}" if count == len(outcomes) else f"; {count} of them because {reason}"
