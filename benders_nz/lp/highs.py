"""The one place that talks to HiGHS. It checks every status that comes back."""

import os
import tempfile
from itertools import chain
from typing import Any, Literal, NoReturn

import highspy
import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from benders_nz import tolerances
from benders_nz.errors import ILL_SCALED, SolverError
from benders_nz.lp.program import Program
from benders_nz.parallel.stop import Clock, Stopped
from benders_nz.problem.arrays import Bools, Floats

Outcome = Literal["optimal", "infeasible", "unbounded", "unknown"]

Places = NDArray[np.integer]

ILL_CONDITIONED_INTEGERS = (
    "The gap cannot be closed, because an integer variable has so large a coefficient that rounding it changes the "
    "cost. Make such bounds (in a study, the plants' potentials) no larger than need be, or ask for a wider gap."
)

_Model = highspy.HighsModelStatus
_ERROR = highspy.HighsStatus.kError
_OUTCOMES: dict[Any, Outcome] = {
    _Model.kOptimal: "optimal",
    _Model.kInfeasible: "infeasible",
    _Model.kUnbounded: "unbounded",
}
_COLD_WAYS: tuple[dict[str, Any], ...] = (
    {},
    {"presolve": "off"},
    {"simplex_strategy": 4},  # The primal simplex method.
    {"simplex_scale_strategy": 4},
    {"solver": "ipx"},
    {"user_objective_scale": -20},  # Round-off in the largest costs may be above the dual tolerance.
    # HiGHS's own tolerances. An answer is checked afterwards all the same.
    {"primal_feasibility_tolerance": 1e-7, "dual_feasibility_tolerance": 1e-7, "mip_feasibility_tolerance": 1e-6},
)
_STATUSES = np.array([getattr(highspy.HighsBasisStatus, name) for name in ("kLower", "kUpper", "kBasic")], dtype=object)
_INTERRUPTS = ("kCallbackSimplexInterrupt", "kCallbackIpmInterrupt", "kCallbackMipInterrupt")
# To notice signals, HiGHS must call Python at every pivot. That would slow a smaller LP, which ends soon anyway.
_ENTRIES_OF_A_LONG_SOLVE = 20_000
# The limit on pivots for each row and column. It is far more than any sound solve takes.
_PIVOTS_A_VARIABLE = 100


class Solver:
    """A program that stays in HiGHS between solves."""

    def __init__(self, program: Program, **options: Any) -> None:
        # The class under highspy's modelling layer, which adds only overhead to small solves.
        self._highs = highspy._core._Highs()
        self._clock = Clock()
        self._loaded: tuple[Floats, Floats, Floats] | None = None
        """The costs and bounds in HiGHS, if `load` set them last, so that it need pass only what differs."""
        width = len(program.cost)
        integer = np.zeros(width) if program.integer is None else program.integer
        self._has_integers, self._heeds_signals = bool(integer.any()), False
        self.configure(output_flag=False, threads=1, **options)
        if self._has_integers:
            # HiGHS drops a branch whose optimum misses a row by mere round-off, and its bound is then false.
            program = program.with_modest_rows()
        else:
            # Not for a MIP: branch and bound also uses this as its round-off, and may wrongly report infeasibility.
            self.configure(small_matrix_value=tolerances.SMALLEST_ENTRY)
        matrix = program.matrix
        self._check(
            self._highs.passModel(
                *(width, matrix.shape[0], matrix.nnz),
                *(int(highspy.MatrixFormat.kRowwise), int(highspy.ObjSense.kMinimize), program.offset),
                *(program.cost, program.lower, program.upper, program.row_lower, program.row_upper),
                *(matrix.indptr, matrix.indices, matrix.data, integer),
            )
        )
        self._limit_pivots()

    @staticmethod
    def tight(program: Program, **options: Any) -> "Solver":
        """A solver for the master and the small programs around it, whose plans must meet their rows closely."""
        return Solver(program, presolve="off", primal_feasibility_tolerance=tolerances.MASTER, **options)

    @staticmethod
    def mixed_integer(program: Program, **gaps: float) -> "Solver":
        return Solver(program, mip_feasibility_tolerance=tolerances.INTEGRALITY, **gaps)

    def configure(self, **options: Any) -> None:
        for name, value in options.items():
            if self._highs.setOptionValue(name, value) == _ERROR:
                raise SolverError(
                    f"HiGHS refused the option {name} = {value}. "
                    "Check that highspy and highspy-extras are installed at the same version."
                )

    def obey(self, clock: Clock, *, is_long: bool = False) -> None:
        """Make solves stop at the clock's time limit and, if they may be long, on a signal.

        HiGHS's own limit counts all the runs of one object, so it is moved on by the time that they took.
        """
        self._clock = clock
        is_long |= self._has_integers
        if not self._heeds_signals and (is_long or self._highs.getNumNz() >= _ENTRIES_OF_A_LONG_SOLVE):
            self._heeds_signals = True
            self._check(self._highs.setCallback(self._interrupt, None))
            for name in _INTERRUPTS:
                self._check(self._highs.startCallback(getattr(highspy.cb.HighsCallbackType, name)))
        self.configure(time_limit=self._highs.getRunTime() + clock.remaining)

    def run(self) -> Outcome:
        if self._highs.run() == _ERROR and self._highs.getModelStatus() == _Model.kNotset:
            # HiGHS has one pool of threads in a process, and refuses to run if other code made it another size.
            self.configure(threads=0)
            self._highs.run()
        status = self._highs.getModelStatus()
        if status == _Model.kModelEmpty:
            lp = self._highs.getLp()
            missed = max((*lp.row_lower_, *(-side for side in lp.row_upper_)), default=0)
            return "optimal" if missed <= tolerances.FEASIBILITY else "infeasible"
        if status in _OUTCOMES:
            return _OUTCOMES[status]
        if status == _Model.kMemoryLimit:
            raise MemoryError("HiGHS ran out of memory.")
        if status in (_Model.kTimeLimit, _Model.kInterrupt):
            raise Stopped(self._clock.reason_to_stop or "time_limit")
        return "unknown"

    def run_cold(self) -> Outcome:
        """Discard the basis, and try one set of options after another until the outcome is known."""
        outcome: Outcome = "unknown"
        for way in _COLD_WAYS:
            usual = {name: self._highs.getOptionValue(name)[1] for name in way}
            self._highs.clearSolver()
            self.configure(**way)
            try:
                if (outcome := self.run()) != "unknown":
                    break
            finally:
                self.configure(**usual)
        return outcome

    def settle(self, what: str) -> Outcome:
        """Solve, and confirm from a cold start any outcome other than an optimum."""
        if (outcome := self.run()) != "optimal" and (outcome := self.run_cold()) == "unknown":
            self.give_up(what)
        return outcome

    def give_up(self, what: str) -> NoReturn:
        handle, path = tempfile.mkstemp(prefix="benders-nz-", suffix=".mps")
        os.close(handle)
        self._highs.writeModel(path)
        raise SolverError(
            f"HiGHS could not prove an answer for {what}, even from a cold start. It is saved as {path}. {ILL_SCALED}."
        )

    def load(self, cost: Floats, lower: Floats, upper: Floats) -> None:
        """Replace all costs and bounds. The bounds are the columns', then the rows'."""
        width, (old_cost, old_lower, old_upper) = len(cost), self._loaded or (np.nan, np.nan, np.nan)
        priced = np.flatnonzero(cost != old_cost).astype(np.int32)
        moved = np.flatnonzero((lower != old_lower) | (upper != old_upper)).astype(np.int32)
        columns, rows = moved[moved < width], moved[moved >= width]
        self.set_costs(priced, cost[priced])
        self.set_bounds(columns, lower[columns], upper[columns])
        self.set_row_bounds(rows - np.int32(width), lower[rows], upper[rows])
        self._loaded = cost.copy(), lower.copy(), upper.copy()

    def set_costs(self, columns: Places, cost: Floats) -> None:
        self._loaded = None
        self._check(self._highs.changeColsCost(len(columns), columns, cost))

    def set_bounds(self, columns: Places, lower: Floats, upper: Floats) -> None:
        self._loaded = None
        self._check(self._highs.changeColsBounds(len(columns), columns, lower, upper))

    def set_row_bounds(self, rows: Places, lower: Floats, upper: Floats) -> None:
        self._loaded = None
        self._check(self._highs.changeRowsBounds(len(rows), rows, lower, upper))

    def set_entry(self, row: int, column: int, value: float) -> None:
        self._check(self._highs.changeCoeff(row, column, value))

    def add_rows(self, matrix: csr_array, lower: Floats, upper: Floats) -> None:
        self._check(
            self._highs.addRows(len(lower), lower, upper, matrix.nnz, matrix.indptr, matrix.indices, matrix.data)
        )
        self._limit_pivots()

    def add_columns(self, entries: csr_array) -> None:
        """Add a column for each row of `entries`. They are fixed at 0 until the next `load`."""
        count, self._loaded = entries.shape[0], None
        nothing = np.zeros(count)
        matrix = entries.nnz, entries.indptr, entries.indices, entries.data
        self._check(self._highs.addCols(count, nothing, nothing, nothing, *matrix))
        self._limit_pivots()

    def delete_rows(self, rows: Places) -> None:
        self._check(self._highs.deleteRows(len(rows), rows))

    @property
    def basis(self) -> Any:
        return self._highs.getBasis()

    @basis.setter
    def basis(self, basis: Any) -> None:
        self._check(self._highs.setBasis(basis))

    def start_from(self, reduced_costs: Floats, lower: Floats, upper: Floats) -> None:
        """Suggest a basis from a guess of the duals: the columns' reduced costs, and then the rows' duals.

        Any column or row whose dual is 0 may be basic.
        """
        at_upper = np.isfinite(upper) & ((reduced_costs < 0) | ~np.isfinite(lower))
        basic = (np.abs(reduced_costs) <= tolerances.DUAL_FEASIBILITY) & (lower < upper)
        self._suggest(_STATUSES[np.where(basic, 2, at_upper)])

    def adapt(self, basis: Any, had: Bools, has: Bools, basic: Bools) -> None:
        """Suggest a basis from that of another reduction of the same program, and from what is `basic` outside it.

        Each mask is of the whole program's columns, and then rows.
        """
        status = _STATUSES[2 * basic]
        status[had] = np.fromiter(chain(basis.col_status, basis.row_status), dtype=object)
        self._suggest(status[has])

    def _suggest(self, status: NDArray[np.object_]) -> None:
        """HiGHS chooses a basis among those that are called basic, and completes it."""
        basis, width = highspy.HighsBasis(), self._highs.getNumCol()
        basis.col_status, basis.row_status, basis.alien = status[:width].tolist(), status[width:].tolist(), True
        self.basis = basis

    def solution(self) -> tuple[list[float], list[float]]:
        """The columns' values and the rows' duals."""
        solution = self._highs.getSolution()
        return solution.col_value, solution.row_dual or [0.0] * self._highs.getNumRow()

    def dual_ray(self) -> Floats | None:
        """The rows' duals that prove infeasibility after a simplex solve, scaled so that the largest has size 1."""
        if not self._highs.getDualRayExist()[1]:
            return None
        ray = np.asarray(self._highs.getDualRay()[2])
        return ray / size if (size := np.abs(ray).max(initial=0)) else None

    @property
    def has_feasible_point(self) -> bool:
        return bool(self._highs.getInfo().primal_solution_status == highspy.kSolutionStatusFeasible)

    @property
    def mip_bound(self) -> float:
        return float(self._highs.getInfo().mip_dual_bound)

    def _limit_pivots(self) -> None:
        """HiGHS can cycle for ever. A run that is cut short has an unknown outcome, so another way is tried."""
        if not self._has_integers:
            size = self._highs.getNumRow() + self._highs.getNumCol()
            self.configure(simplex_iteration_limit=min(_PIVOTS_A_VARIABLE * (size + 1), highspy.kHighsIInf))

    def _interrupt(self, _kind: Any, _message: Any, _state: Any, reply: Any, _data: Any) -> None:
        reply.user_interrupt = self._clock.reason_to_stop is not None

    def _check(self, status: Any) -> None:
        if status == _ERROR:
            raise SolverError("HiGHS refused the problem's numbers. Look for one that is huge, or not a number.")
