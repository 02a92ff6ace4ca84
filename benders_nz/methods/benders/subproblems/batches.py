"""One subproblem, kept in HiGHS and solved for scenario after scenario."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from benders_nz import tolerances
from benders_nz.lp.forcing import ReducingSolver
from benders_nz.lp.highs import Solver
from benders_nz.lp.program import Program, earnings_of
from benders_nz.methods.benders.messages import CutRequest
from benders_nz.methods.benders.subproblems.bounds import ParametricBounds, times
from benders_nz.parallel.stop import Clock
from benders_nz.problem.arrays import Bools, Floats, Ints, Part, Problem
from benders_nz.problem.scaling import cost_unit

# The problem is scaled already. For a re-solve of a few pivots, cheap pricing beats steepest edge.
_WARM: dict[str, Any] = {
    "presolve": "off",
    "solver": "simplex",
    "simplex_scale_strategy": 0,
    "simplex_dual_edge_weight_strategy": 1,
    "dual_feasibility_tolerance": tolerances.MASTER,
}
_BY_ROW = 1
"""HiGHS's pricing row by row, however dense the pivot's row is."""


class Unbounded(Exception):
    """The cost is unbounded below, if there is any feasible plan at all."""


class NeedsBounds(Exception):
    """The solve needs the far bounds put back. If none were left out, the user is shown this error's message."""


@dataclass(frozen=True, eq=False)
class Solved:
    """A row for each scenario. Where one is infeasible, its multipliers are the proof of that."""

    feasible: Bools
    values: Floats
    cost: Floats
    earnings: Floats
    """The size of the cost's negative terms."""
    usage: Floats
    multipliers: Floats
    bound: Floats
    """What the multipliers prove: the optimum, or else the depth of the infeasibility."""
    entries: Floats
    bounds: ParametricBounds
    """These bounds and the `entries` turn the multipliers into cuts."""


@dataclass(frozen=True, eq=False)
class _Batch:
    """Scenarios' LPs and their solutions, a row each. Bounds are the columns', then the rows'."""

    entries: Floats
    unit: float
    cost: Floats
    lower: Floats
    upper: Floats
    values: Floats
    duals: Floats
    feasible: Bools


@dataclass(frozen=True, eq=False)
class _Entries:
    """The uncertain entries of one part: their places among all the entries, and in the part."""

    place: Ints
    row: Ints
    column: Ints


class SubproblemSolver:
    def __init__(self, subproblem: Problem, rows: Ints, name: str) -> None:
        """`rows` are the places of its rows in the whole problem, and `name` is that of its first column."""
        self.bounds = bounds = ParametricBounds(subproblem, rows)
        self._name = f"the subproblem with {name}"
        scenarios, self._width, self._size = subproblem.scenarios, len(subproblem.recourse), bounds.size

        def entries(part: Part, row: Ints) -> _Entries:
            place = np.flatnonzero(scenarios.part == part)
            return _Entries(place, row[place], scenarios.column[place])

        self._on_cost, self._on_usage = entries(Part.COST, scenarios.row), entries(Part.COUPLING, scenarios.row)
        self._on_matrix = entries(Part.RECOURSE, np.searchsorted(bounds.kept_rows, scenarios.row))
        self._cost = subproblem.recourse.cost
        self._usage = scenarios.without(Part.COUPLING, subproblem.coupling_rows.on_recourse).toarray()
        self._transposed = csr_array(bounds.matrix.T)

    @cached_property
    def _solver(self) -> Solver:
        nothing = np.zeros(self._size)
        return Solver(self._program(nothing[: self._width], nothing, nothing, self.bounds.matrix), **_WARM)

    def solve(self, request: CutRequest, entries: Floats, bases: list[Any], clock: Clock) -> Solved:
        """Solve a scenario for each row of `entries`, from its basis in `bases`, which is then replaced.

        One without a basis starts from the last one's. No answer of HiGHS's is used before it is checked here.
        """
        width, size = self._width, self._size
        limits = self.bounds.limits(request.plan, request.anchored, entries)
        slots = self.bounds.slots(limits)
        lower, upper = slots[:, :size], -slots[:, size:]
        crossing = lower - upper
        crossed = crossing.max(axis=1) > tolerances.FEASIBILITY
        cost, priced = self._costs(request, entries)
        # A price may be next to nothing, and must not make the real costs look huge.
        unit = max(cost_unit(priced[0]), cost_unit(cost[0]) if request.with_cost and cost[0].any() else 0.0)
        values, duals = np.zeros(cost.shape), np.zeros((len(entries), size - width))
        batch = _Batch(entries, unit, priced / unit, lower, np.maximum(lower, upper), values, duals, ~crossed)

        unsolved = self._solve_warm(batch, bases, clock)
        slot_duals, proven = self._examine(batch)
        if len(unproven := np.flatnonzero(batch.feasible & (unsolved | ~proven))):
            for scenario in unproven.tolist():
                self._solve_cold(batch, scenario, clock)
                bases[scenario] = None
            slot_duals, proven = self._examine(batch)
            for scenario in unproven[~proven[unproven]]:
                Solver(self._scenario_program(batch, scenario)).give_up(self._name)

        for scenario in np.flatnonzero(crossed).tolist():
            worst = crossing[scenario].argmax()
            slot_duals[scenario] = 0
            slot_duals[scenario, [worst, size + worst]] = 1
        multipliers = self.bounds.multipliers(slot_duals, limits)
        multipliers *= np.where(batch.feasible, unit, 1.0)[:, None]
        np.clip(values, batch.lower[:, :width], batch.upper[:, :width], out=values)
        usage = self._usage_of(values, entries)
        bound = np.vecdot(multipliers, limits)
        total, earnings = np.vecdot(cost, values), earnings_of(cost, values)
        return Solved(batch.feasible, values, total, earnings, usage, multipliers, bound, entries, self.bounds)

    def _solve_warm(self, batch: _Batch, bases: list[Any], clock: Clock) -> Bools:
        """The hot loop. Returns the scenarios that are still to be settled."""
        solver, width, on_matrix = self._solver, self._width, self._on_matrix
        unsolved = np.zeros(len(bases), dtype=bool)
        if not len(scenarios := np.flatnonzero(batch.feasible).tolist()):
            return unsolved
        solver.obey(clock)
        solver.load(batch.cost[scenarios[0]], batch.lower[scenarios[0]], batch.upper[scenarios[0]])

        # From here on, pass only what differs between scenarios, in the type that HiGHS takes without a copy.
        varying = self.bounds.varying.astype(np.int32)
        columns, rows = varying[varying < width], varying[varying >= width] - width
        column_lower, column_upper = batch.lower.take(columns, axis=1), batch.upper.take(columns, axis=1)
        row_lower, row_upper = batch.lower.take(width + rows, axis=1), batch.upper.take(width + rows, axis=1)
        priced = np.union1d(self._on_cost.column, self._on_usage.column)
        places = list(zip(on_matrix.place.tolist(), on_matrix.row.tolist(), on_matrix.column.tolist(), strict=True))
        for scenario in scenarios:
            clock.check()
            if len(columns) and scenario != scenarios[0]:
                solver.set_bounds(columns, column_lower[scenario], column_upper[scenario])
            if len(rows) and scenario != scenarios[0]:
                solver.set_row_bounds(rows, row_lower[scenario], row_upper[scenario])
            if len(priced) and scenario != scenarios[0]:
                solver.set_costs(priced, batch.cost[scenario, priced])
            for place, row, column in places:
                solver.set_entry(row, column, batch.entries[scenario, place])
            if bases[scenario] is not None:
                solver.basis = bases[scenario]
            if (outcome := solver.run()) == "optimal":
                batch.values[scenario], batch.duals[scenario] = solver.solution()
                bases[scenario] = solver.basis
            elif outcome == "infeasible" and (ray := self._proof_of_infeasibility(batch, scenario)) is not None:
                batch.feasible[scenario], batch.duals[scenario] = False, ray
            else:
                unsolved[scenario] = True
        return unsolved

    def _proof_of_infeasibility(self, batch: _Batch, scenario: int) -> Floats | None:
        """The dual ray from the warm solve, if it proves infeasibility. It is far cheaper than an elastic LP."""
        if (ray := self._solver.dual_ray()) is None:
            return None
        program = replace(self._scenario_program(batch, scenario), cost=np.zeros(self._width))
        ray *= np.isfinite(np.where(ray > 0, program.row_lower, program.row_upper))
        return ray if program.dual_bound(ray, tolerances.MASTER) > tolerances.FEASIBILITY else None

    def _solve_cold(self, batch: _Batch, scenario: int, clock: Clock) -> None:
        """Solve a scenario that failed its check from a cold start. It may turn out infeasible or unbounded."""
        elastic = Solver(self._scenario_program(batch, scenario).elastic(), presolve="off")
        elastic.obey(clock)
        elastic.settle(f"the feasibility of {self._name}")
        values, duals = elastic.solution()
        if (violation := sum(values[self._width :])) > tolerances.FEASIBILITY:
            batch.feasible[scenario], batch.duals[scenario] = False, duals
            return
        batch.lower[scenario, self._width :] -= 2 * violation
        batch.upper[scenario, self._width :] += 2 * violation
        program = self._scenario_program(batch, scenario)
        solver = Solver(program, presolve="off", dual_feasibility_tolerance=tolerances.MASTER)
        solver.obey(clock)
        outcome = solver.settle(self._name)
        if outcome == "unbounded" and (self._usage.any() or len(self._on_usage.place)):
            raise NeedsBounds(
                f"With prices in place of the constraints that span scenarios, {self._name} is unbounded. "
                "Give bounds to the variables in those constraints, or use --method extensive."
            )
        if outcome == "unbounded":
            raise Unbounded
        if outcome != "optimal":
            solver.give_up(self._name)
        batch.values[scenario], batch.duals[scenario] = solver.solution()

    def _examine(self, batch: _Batch) -> tuple[Floats, Bools]:
        """The slots' duals, and a mask of the scenarios whose optimum or infeasibility those prove."""
        activity, charge = times(batch.values, self.bounds.matrix), times(batch.duals, self._transposed)
        if len((on := self._on_matrix).place):
            np.add.at(activity.T, on.row, (batch.entries[:, on.place] * batch.values[:, on.column]).T)
            np.add.at(charge.T, on.column, (batch.entries[:, on.place] * batch.duals[:, on.row]).T)
        reduced_costs = batch.cost * batch.feasible[:, None] - charge
        slot_duals = np.maximum(np.hstack([reduced_costs, batch.duals, -reduced_costs, -batch.duals]), 0)
        level = np.hstack([batch.values, activity])
        room = np.hstack([level - batch.lower, batch.upper - level])
        absent = np.isinf(room)
        stray = np.where(absent, slot_duals, 0).max(axis=1)
        room[absent] = slot_duals[absent] = 0

        size = np.abs(level).sum(axis=1)
        round_off = tolerances.ROUND_OFF * np.abs(charge).max(axis=1, initial=0)
        dual_feasible = stray <= tolerances.DUAL_FEASIBILITY + round_off
        primal_feasible = room.min(axis=1) >= -tolerances.FEASIBILITY - tolerances.ROUND_OFF * size
        slack, allowed = np.vecdot(slot_duals, room), tolerances.DUAL_FEASIBILITY * (1 + size)
        if (slack > allowed).any():
            terms = np.vecdot(np.abs(batch.duals), times(np.abs(batch.values), abs(self.bounds.matrix)))
            allowed += tolerances.SMALLEST_GAP * (terms + np.vecdot(np.abs(batch.cost), np.abs(batch.values)))
        return slot_duals, dual_feasible & (~batch.feasible | (primal_feasible & (slack <= allowed)))

    def _scenario_program(self, batch: _Batch, scenario: int) -> Program:
        on, matrix = self._on_matrix, self.bounds.matrix
        if len(on.place):
            matrix = matrix + csr_array((batch.entries[scenario, on.place], (on.row, on.column)), shape=matrix.shape)
        return self._program(batch.cost[scenario], batch.lower[scenario], batch.upper[scenario], matrix)

    def _program(self, cost: Floats, lower: Floats, upper: Floats, matrix: csr_array) -> Program:
        width = self._width
        return Program(cost, lower[:width], upper[:width], matrix, lower[width:], upper[width:])

    def _costs(self, request: CutRequest, entries: Floats) -> tuple[Floats, Floats]:
        """Each scenario's costs, and what the request minimises."""
        cost = np.empty((len(entries), self._width))
        cost[:] = self._cost
        cost[:, self._on_cost.column] = entries[:, self._on_cost.place]
        priced = request.with_cost * cost + request.prices @ self._usage
        if len((on := self._on_usage).place):
            np.add.at(priced.T, on.column, (request.prices[on.row] * entries[:, on.place]).T)
        return cost, priced

    def _usage_of(self, values: Floats, entries: Floats) -> Floats:
        usage = values @ self._usage.T
        if len((on := self._on_usage).place):
            np.add.at(usage.T, on.row, (entries[:, on.place] * values[:, on.column]).T)
        return usage


class LargeSubproblemSolver(SubproblemSolver):
    """For LPs that cost far more than a call to HiGHS. A guess of the rows' duals may stand in for a basis."""

    def __init__(self, subproblem: Problem, rows: Ints, name: str) -> None:
        super().__init__(subproblem, rows, name)
        self._reducing = ReducingSolver(**_WARM, simplex_price_strategy=_BY_ROW)

    def _solve_warm(self, batch: _Batch, bases: list[Any], clock: Clock) -> Bools:
        unsolved = np.zeros(len(bases), dtype=bool)
        for scenario in np.flatnonzero(batch.feasible).tolist():
            clock.check()
            if isinstance(start := bases[scenario], np.ndarray):
                start = start[self.bounds.kept_rows] / batch.unit
            if found := self._reducing.solve(self._scenario_program(batch, scenario), start, clock):
                batch.values[scenario], batch.duals[scenario], bases[scenario] = found
            unsolved[scenario] = not found
        return unsolved
