"""Pyomo expressions as terms by column, whose coefficients may differ between scenarios."""

from collections.abc import Mapping
from dataclasses import dataclass
from importlib import import_module
from typing import Any

import numpy as np

from benders_nz.errors import InputError
from benders_nz.problem.arrays import Floats, Ints
from benders_nz.problem.pyomo_start import pyo
from benders_nz.starting import Postponed

_repn = Postponed("pyomo.repn", lambda: import_module("pyomo.repn"))


@dataclass(frozen=True)
class Linear:
    """A linear expression. A coefficient is a float, or a Pyomo expression if it depends on a parameter's table."""

    constant: Any
    on_plan: dict[int, Any]
    on_recourse: dict[int, Any]


def is_plain(number: Any) -> bool:
    return number.__class__ is float or number.__class__ in pyo.native_numeric_types


@dataclass(frozen=True, eq=False)
class TermReader:
    """Reads expressions. Its keys are `id`s. A parameter's table has a row for each scenario, or one for all."""

    plan_column: Mapping[int, int]
    recourse_column: Mapping[int, int]
    tables: Mapping[int, Floats]

    def linear(self, expression: Any, owner: Any) -> Linear:
        # Most of what a result reads is a lone variable, which is not worth Pyomo's general analysis.
        inner = expression.expr if isinstance(expression, pyo.base.ExpressionData) else expression
        if id(inner) in self.recourse_column and not inner.fixed:
            return Linear(0.0, {}, {self.recourse_column[id(inner)]: 1.0})
        terms = _repn.generate_standard_repn(expression, compute_values=False, quadratic=False)
        if not terms.is_linear() and not self._rests_on_a_table(expression):
            # A square may have a coefficient that is 0 just now.
            terms = _repn.generate_standard_repn(expression, compute_values=True, quadratic=False)
        if not terms.is_linear():
            raise InputError(f"{owner} is not linear. Only linear models can be solved: reformulate it.")
        linear = Linear(self.simplify(terms.constant), {}, {})
        for variable, coefficient in zip(terms.linear_vars, terms.linear_coefs, strict=True):
            if id(variable) in self.plan_column:
                linear.on_plan[self.plan_column[id(variable)]] = self.simplify(coefficient)
            elif id(variable) in self.recourse_column:
                linear.on_recourse[self.recourse_column[id(variable)]] = self.simplify(coefficient)
            else:
                raise InputError(f"{owner} has {variable}, which is not a Var of this model. Declare it on the model.")
        return linear

    def _rests_on_a_table(self, expression: Any) -> bool:
        return any(id(parameter) in self.tables for parameter in pyo.expr.identify_mutable_parameters(expression))

    def simplify(self, number: Any) -> Any:
        """Evaluate the number now, unless it depends on a parameter's table."""
        return number if is_plain(number) or self.parameters(number) else self.evaluate(number, slice(0, 1))

    def evaluate(self, number: Any, scenarios: Ints | slice) -> Any:
        if is_plain(number):
            return number
        if number.is_expression_type():
            return number._apply_operation([self.evaluate(argument, scenarios) for argument in number.args])
        table = self.tables.get(id(number))
        return pyo.value(number) if table is None else table[scenarios] if len(table) > 1 else table

    def parameters(self, number: Any) -> set[int]:
        """The `id`s of the parameters in this number that have a table."""
        if is_plain(number):
            return set()
        if number.is_expression_type():
            return set().union(*map(self.parameters, number.args))
        return {id(number)} & self.tables.keys()

    def bounds(self, variable: Any) -> tuple[Any, Any]:
        least, most = (variable.value, variable.value) if variable.fixed else (variable.lower, variable.upper)
        return -np.inf if least is None else self.simplify(least), np.inf if most is None else self.simplify(most)
