"""How a coefficient depends on the lengths of steps, which decides whether its term may be summed over them."""

from collections.abc import Callable, Collection, Iterator
from typing import Any

from benders_nz.problem.pyomo_start import pyo
from benders_nz.problem.terms import is_plain


def is_linear_in(number: Any, varies: Callable[[Any], bool]) -> bool:
    """Whether summing this operation over the steps equals applying it to its operands' sums."""
    if isinstance(number, pyo.expr.SumExpression | pyo.expr.NegationExpression):
        return True
    if isinstance(number, pyo.expr.DivisionExpression):
        return not varies(number.args[1])
    return isinstance(number, pyo.expr.ProductExpression) and not all(map(varies, number.args))


def addends(number: Any, varies: Callable[[Any], bool]) -> Iterator[Any]:
    """The terms of an expression that vary by step. Each is summed over its own steps."""
    if varies(number) and is_linear_in(number, varies):
        for argument in number.args:
            yield from addends(argument, varies)
    elif varies(number):
        yield number


def weights(number: Any, lengths: Collection[int]) -> list[int] | None:
    """The `id`s of the lengths to whose product the number is proportional, or None if it depends on them otherwise."""
    if is_plain(number) or not number.is_expression_type():
        return [id(number)] if id(number) in lengths else []
    parts = [found for argument in number.args if (found := weights(argument, lengths)) is not None]
    if len(parts) < len(number.args):
        return None
    if isinstance(number, pyo.expr.ProductExpression | pyo.expr.NegationExpression):
        return [length for part in parts for length in part]
    if isinstance(number, pyo.expr.SumExpression):
        return parts[0] if all(part == parts[0] for part in parts) else None
    if isinstance(number, pyo.expr.DivisionExpression):
        return None if parts[1] else parts[0]
    return None if any(parts) else []
