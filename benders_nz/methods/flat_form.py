"""A problem as one scaled linear program, as the extensive form and the barrier method solve it."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from benders_nz import tolerances
from benders_nz.lp.program import Program, earnings_of
from benders_nz.lp.sharing import NO_SHARING, Sharing
from benders_nz.methods.gap_measure import GapMeasure
from benders_nz.methods.solution import Operation, Solution, Status
from benders_nz.parallel.communicator import Communicator
from benders_nz.problem.arrays import Floats, Problem, Rows
from benders_nz.problem.far_bounds import without_far_bounds
from benders_nz.problem.flatten import flatten
from benders_nz.problem.scaling import Scaling, choose_scaling, cost_unit, entry_counts, least_cost

_BINS_AN_OCTAVE, _LAST_BIN, _POOLED_SIZES = 4, 800, 10_000
_WEIGHT_WITHOUT_ENTRIES = 1e-6


def entries_of(problem: Problem) -> int:
    """The count of columns, rows and matrix entries in all the problem's scenarios together."""
    rows = problem.recourse_rows
    return (len(problem.recourse) + len(rows) + rows.on_plan.nnz + rows.on_recourse.nnz) * len(problem.scenarios)


def all_rows(flat: Problem) -> Rows:
    return flat.plan_rows + flat.coupling_rows + flat.recourse_rows


def linear_program(flat: Problem, sharing: Sharing = NO_SHARING) -> tuple[Program, float]:
    """A flattened problem without its integrality, and the unit of its costs."""
    program = Program.of((flat.plan + flat.recourse).with_whole_bounds(), all_rows(flat))
    cost = sharing.columns.once(program.cost)
    unit = cost_unit(_pooled(sharing.comm, cost))
    # A bound is far only if it is so in every piece.
    sharing.rows.combine(program.row_lower, np.maximum)
    sharing.rows.combine(program.row_upper, np.minimum)
    return replace(program, cost=cost / unit, offset=flat.constant / unit, sharing=sharing), unit


def _pooled(comm: Communicator, numbers: Floats) -> Floats:
    """A few sizes with about the same least, median and greatest as those of all the pieces' numbers together."""
    if comm.size == 1:
        return np.abs(numbers)
    sizes = np.abs(numbers[np.isfinite(numbers) & (numbers != 0)])
    bins = np.round(_BINS_AN_OCTAVE * np.log2(sizes)).clip(-_LAST_BIN, _LAST_BIN).astype(np.int64)
    counts = comm.combine(np.bincount(bins + _LAST_BIN, minlength=2 * _LAST_BIN + 1).astype(float))
    copies = np.ceil(counts * min(1, _POOLED_SIZES / max(counts.sum(), 1))).astype(np.int64)
    return np.repeat(2 ** (np.arange(-_LAST_BIN, _LAST_BIN + 1) / _BINS_AN_OCTAVE), copies)


def _agreed_scaling(problem: Problem, sharing: Sharing) -> Scaling:
    """Each piece balances its own matrix. A shared column or row takes the mean of their factors, by its entries."""
    scaling, count = choose_scaling(problem, partial(_pooled, sharing.comm)), len(problem.scenarios)
    if sharing.comm.size == 1:
        return scaling
    factors = scaling.flattened(count)
    for shared, factor, entries in zip(sharing, factors, entry_counts(problem).flattened(count), strict=True):
        weight = entries[shared.places] + _WEIGHT_WITHOUT_ENTRIES
        logs, weights = shared.compact().combine(np.array([weight * np.log2(factor[shared.places]), weight]))
        factor[shared.places] = 2 ** np.round(logs / weights)
    return scaling.with_flattened(*factors)


class FlatForm:
    """The scaled extensive form, without the problem's constant and the far bounds larger than `trusted`.

    Its costs, bounds and duals are in money. Only those of its `program` are in its `unit`. If the problem is one piece
    of another, all pieces call each method together, and costs and verdicts are those of the whole.
    """

    def __init__(self, problem: Problem, scaling: Scaling, trusted: float, gap: float, sharing: Sharing) -> None:
        (scaled, next_trusted), self.comm = without_far_bounds(problem, scaling, trusted), sharing.comm
        self.problem, self._scaling, self.trusted = problem, scaling, trusted
        self.program, self.unit = linear_program(flatten(replace(scaled, constant=0.0)), sharing)
        self.next_trusted = self.comm.least(next_trusted or math.inf)
        # Every piece may add to a shared row.
        self._horizon = self.comm.least(scaled.horizon) / self.comm.size
        self._measure = GapMeasure(gap, problem.constant, self.comm.least(least_cost(scaled)))

    @staticmethod
    def each(
        problem: Problem, gap: float, trusted: float = tolerances.LARGE_BOUND, sharing: Sharing = NO_SHARING
    ) -> Iterator["FlatForm"]:
        """Yield forms with ever more far bounds put back. Take the next if an answer `is_too_far`, or is unbounded."""
        scaling = _agreed_scaling(problem, sharing)
        while trusted < math.inf:
            yield (form := FlatForm(problem, scaling, trusted, gap, sharing))
            trusted = form.next_trusted

    @property
    def factors(self) -> tuple[Floats, Floats]:
        """Each column's unit, and what each row was multiplied by."""
        return self._scaling.flattened(len(self.problem.scenarios))

    def unscaled(self, values: Floats | None, duals: Floats | None) -> Floats:
        """The values and then the duals, as the problem was written. Any that are missing are NaN."""
        units, factors = self.factors
        return np.r_[units * (np.nan if values is None else values), factors * (np.nan if duals is None else duals)]

    def scaled(self, both: Floats) -> tuple[Floats, Floats]:
        units, factors = self.factors
        return both[: len(units)] / units, both[len(units) :] / factors

    def is_too_far(self, values: Floats | None) -> bool:
        return values is not None and self.comm.most(np.abs(values).max(initial=0)) > self._horizon

    def cost(self, values: Floats | None) -> float:
        return math.inf if values is None else self.unit * self.comm.total(self.program.objective(values))

    def measure(self, values: Floats | None) -> GapMeasure:
        if values is None:
            return self._measure
        return self._measure.at(self.cost(values), self.unit * self.comm.total(earnings_of(self.program.cost, values)))

    def meets_the_rows(self, values: Floats) -> bool:
        """Whether the rows hold as scaled, and also as written, where the tolerance grows with terms above 1."""
        program, (_, factor) = self.program, self.factors
        activity, size = map(program.sharing.rows.combine, (program.matrix @ values, abs(program.matrix) @ abs(values)))
        allowed = tolerances.FEASIBILITY * np.minimum(1, np.maximum(factor, size))
        allowed += tolerances.ROUND_OFF * abs(activity)
        is_met = np.maximum(program.row_lower - activity, activity - program.row_upper) <= allowed
        return not self.comm.any(not is_met.all())

    def solution(
        self, status: Status, values: Floats | None, duals: Floats | None, lower_bound: float, seconds: float
    ) -> Solution:
        """The original problem's solution. Only an optimal one has duals, as others' may prove too little."""
        problem = self.problem
        lower, upper = lower_bound + problem.constant, self.cost(values) + problem.constant
        if values is None:
            return Solution(status, upper, lower, seconds)
        count, (plan, recourse) = len(problem.scenarios), np.split(values, [len(problem.plan)])
        operation = Operation(recourse.reshape(count, -1), None)
        solution = Solution(status, upper, min(lower, upper), seconds, plan, floor=self.measure(values).floor)
        if status == "optimal" and duals is not None:
            of_plan, of_coupling, own = np.split(duals, np.cumsum([len(problem.plan_rows), len(problem.coupling_rows)]))
            priced = own.reshape(count, -1)[:, problem.priced_rows]
            operation = replace(operation, duals=problem.scenarios.per_probability(priced, problem.priced_rows))
            reduced_costs = self.unit * self.program.cost - duals @ self.program.matrix
            reduced_costs = self.program.sharing.columns.combine(reduced_costs)[: len(plan)]
            solution = replace(solution, plan_duals=of_plan, coupling_duals=of_coupling, reduced_costs=reduced_costs)
        return replace(solution, operation=operation).unscaled(self._scaling, problem.priced_rows)
