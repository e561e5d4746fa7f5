"""What is raised, and what is warned of."""


class InputError(ValueError):
    """A mistake in a model, its data or an argument. Nothing ran. The message is the command's."""


class FitWarning(UserWarning):
    """Something that a user should know of a fit or its input, such as what a result's `warnings` say."""


class ConvergenceWarning(FitWarning):
    """A result whose status is not `converged`."""


InputError.__module__ = FitWarning.__module__ = ConvergenceWarning.__module__ = "hjso"
