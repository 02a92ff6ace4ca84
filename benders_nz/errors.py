"""The errors that a user is meant to read, without a traceback."""

ILL_SCALED = "Look for numbers in the inputs that are far larger or smaller than the rest"


class InputError(ValueError):
    """Bad input. The message names the place and the remedy."""


class SolverError(RuntimeError):
    """The solver could not prove its answer, and so gives none."""
