"""The two reasons for which a problem is refused."""

from .._errors import InputError


def unsupported(what: str) -> InputError:
    return InputError(f"this PEtab problem has {what}, which hjso cannot express")


def invalid(why: object) -> InputError:
    return InputError(f"this PEtab problem is not valid: {why}")
