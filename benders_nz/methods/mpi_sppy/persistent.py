"""HiGHS as a persistent Pyomo solver, with as much of that interface as mpi-sppy's methods use.

mpi-sppy does not see Pyomo's own HiGHS interface as persistent. That one also captures the file descriptors in every
solve, and heeds neither our clock nor signals.
"""

import math
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import Any

import numpy as np
from pyomo.core import Constraint, Objective, Var, value
from pyomo.opt import SolutionStatus, SolverFactory, SolverResults, TerminationCondition
from pyomo.repn import generate_standard_repn
from pyomo.solvers.plugins.solvers.persistent_solver import PersistentSolver

from benders_nz.errors import SolverError
from benders_nz.lp.highs import Solver
from benders_nz.lp.program import Program
from benders_nz.lp.quadratic import solve_quadratic
from benders_nz.methods.mpi_sppy.bundles import Infeasible
from benders_nz.methods.mpi_sppy.tracker import Tracker
from benders_nz.parallel.stop import Stopped
from benders_nz.problem.compile import matrix_of

_NAME = "benders_nz_highs"

_Terms = tuple[tuple[int, float], ...]


@contextmanager
def solver_name(tracker: Tracker) -> Iterator[str]:
    """mpi-sppy makes its solvers by name."""
    SolverFactory.register(_NAME)(lambda: PersistentHighs(tracker))
    try:
        yield _NAME
    finally:
        SolverFactory.unregister(_NAME)


class PersistentHighs(PersistentSolver):
    """The objective is minimised, and its only quadratic terms are squares."""

    def __init__(self, tracker: Tracker) -> None:
        # Pyomo's cut generator looks up the sign of the duals by this name.
        super().__init__(type="highs")
        self._tracker = tracker

    def has_capability(self, capability: str) -> bool:
        return capability in ("linear", "integer", "quadratic_objective")

    def set_instance(self, model: Any) -> None:
        self._model, self._variables = model, list(model.component_data_objects(Var))
        self._column = {id(variable): column for column, variable in enumerate(self._variables)}
        constraints = list(model.component_data_objects(Constraint, active=True))
        rows = [self._linear(constraint) for constraint in constraints]
        self._row = {constraint: number for number, constraint in enumerate(constraints)}
        self._height = len(rows)
        self._added: dict[Any, _Terms] = {}
        self._spare: dict[_Terms, int] = {}
        lower, upper = np.array([_ends(*variable.bounds) for variable in self._variables]).T
        self._integer = np.array([variable.is_integer() for variable in self._variables])
        row_lower, row_upper = np.array([row[1:] for row in rows]).reshape(-1, 2).T
        matrix = matrix_of([dict(row[0]) for row in rows], len(lower))
        self._program = Program(np.zeros(len(lower)), lower, upper, matrix, row_lower, row_upper, self._integer)
        # Half the gap is left for the cuts.
        gaps = {"mip_rel_gap": self._tracker.options.gap / 2, "mip_abs_gap": 0.0} if self._integer.any() else {}
        self._solver = Solver.mixed_integer(self._program, **gaps)
        self.set_objective(next(model.component_data_objects(Objective, active=True)))

    def set_objective(self, objective: Any) -> None:
        terms = generate_standard_repn(objective.expr)
        cost, self._squares = np.zeros((2, len(self._variables)))
        cost[[self._column[id(variable)] for variable in terms.linear_vars]] = terms.linear_coefs
        self._squares[[self._column[id(variable)] for variable, _ in terms.quadratic_vars]] = terms.quadratic_coefs
        self._program = replace(self._program, cost=cost, offset=value(terms.constant))
        self._solver.set_costs(np.arange(len(cost)), cost)

    def add_constraint(self, constraint: Any) -> None:
        """The L-shaped method fixes each plan by new rows. Where they take the old ones' place, the basis survives."""
        terms, lower, upper = self._linear(constraint)
        self._added[constraint] = terms
        if terms in self._spare:
            self._row[constraint] = self._spare.pop(terms)
            self._solver.set_row_bounds(np.array([self._row[constraint]]), np.array([lower]), np.array([upper]))
        else:
            self._row[constraint], self._height = self._height, self._height + 1
            self._solver.add_rows(matrix_of([dict(terms)], len(self._variables)), np.array([lower]), np.array([upper]))

    def remove_constraint(self, constraint: Any) -> None:
        self._spare[self._added.pop(constraint)] = self._row.pop(constraint)

    def solve(self, *_: Any, load_solutions: bool = True, **__: Any) -> SolverResults:
        """A caller that loads the solution itself is told of a stop or a failure by the results, not by an error."""
        results = SolverResults()
        if load_solutions:
            self._solve(results)
            self.load_vars()
        else:
            with suppress(Stopped, Infeasible, SolverError):
                self._solve(results)
        return results

    def load_vars(self) -> None:
        for variable, number in zip(self._variables, self._values, strict=True):
            variable.set_value(number, skip_validation=True)
        del self._values

    def load_duals(self) -> None:
        duals = self._solver.solution()[1]
        self._model.dual.clear()
        self._model.dual.update((constraint, duals[row]) for constraint, row in self._row.items())

    def _solve(self, results: SolverResults) -> None:
        clock = self._tracker.clock
        clock.check()
        self._tracker.solves += 1
        if self._squares.any():
            lp = self._program
            if (found := solve_quadratic(self._squares, lp.cost, lp.matrix, *lp.bounds, clock.remaining)) is None:
                raise SolverError("Clarabel could not solve one of mpi-sppy's subproblems.")
            values, bound = np.clip(found[0], lp.lower, lp.upper), -math.inf
        else:
            values = self._solve_linear()
            bound = self._program.objective(values)
            if self._integer.any():
                bound = self._solver.mip_bound + self._program.offset
        self._values = values.tolist()
        results.solver.termination_condition = TerminationCondition.optimal
        results.problem.lower_bound = bound
        results.solution.add().status = SolutionStatus.optimal

    def _solve_linear(self) -> Any:
        if self._spare:
            free = np.full(len(self._spare), np.inf)
            self._solver.set_row_bounds(np.sort(list(self._spare.values())), -free, free)
        self._solver.obey(self._tracker.clock)
        outcome = self._solver.settle("one of mpi-sppy's programs")
        if outcome == "infeasible":
            raise Infeasible
        if outcome == "unbounded":
            raise SolverError("One of mpi-sppy's programs is unbounded.")
        return np.array(self._solver.solution()[0])

    def _linear(self, constraint: Any) -> tuple[_Terms, float, float]:
        least, body, most = constraint.to_bounded_expression(evaluate_bounds=True)
        terms, (lower, upper) = generate_standard_repn(body, quadratic=False), _ends(least, most)
        columns = [self._column[id(variable)] for variable in terms.linear_vars]
        return tuple(zip(columns, terms.linear_coefs, strict=True)), lower - terms.constant, upper - terms.constant


def _ends(lower: float | None, upper: float | None) -> tuple[float, float]:
    return -math.inf if lower is None else float(lower), math.inf if upper is None else float(upper)
