"""From the name that a user gives to a method that can serve."""

from benders_nz.errors import InputError
from benders_nz.files.names import suggestion
from benders_nz.methods.interface import Method
from benders_nz.methods.registry import METHODS, method_class


def asked_method(name: str) -> type[Method]:
    if name not in METHODS:
        raise InputError(f"There is no method {name!r}. {suggestion(str(name), list(METHODS))}")
    return method_class(name)


def method_for_analysis(name: str, command: str) -> type[Method]:
    """An analysis makes its problems on the first rank alone."""
    if (method := asked_method(name)).on_every_rank:
        others = [other for other in METHODS if not method_class(other).on_every_rank]
        raise InputError(
            f"`{command}` cannot use the method {name}, which is only for `solve` and `compare`. "
            f"Use --method {', '.join(others[:-1])} or {others[-1]}."
        )
    return method
