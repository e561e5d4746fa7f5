"""The `hjso` command."""

import sys

from . import _native


def main() -> int:
    return _native.main(["hjso", *sys.argv[1:]])
