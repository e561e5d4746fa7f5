"""How `cargo xtask bench` talks to a peer: one line of JSON in, one line of JSON out."""

import contextlib
import json
import sys
from collections.abc import Callable
from typing import Any


def serve(*calls: Callable[..., Any]) -> None:
    """Answer each request `{"call": NAME, ...}` with the result of the function of that name, until the input ends."""
    by_name = {call.__name__: call for call in calls}
    for line in sys.stdin:
        request = json.loads(line)
        with contextlib.redirect_stdout(sys.stderr):
            answer = by_name[request.pop("call")](**request)
        print(json.dumps(answer, allow_nan=False), flush=True)
