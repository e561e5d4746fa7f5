"""The `hjso` command."""

import os
import sys

from . import _native

# Rust's default of 2 MiB for a thread is too little for the kernels of a build without optimisation.
_STACK = 16 << 20


def main() -> int:
    os.environ.setdefault("RUST_MIN_STACK", str(_STACK))
    return _native.main(["hjso", *sys.argv[1:]])
