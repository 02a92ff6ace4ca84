"""The master problem: the plan v, and for each group of scenarios its cost θ and its usage Q of each coupling row.

    minimise c·v + Σ θ   subject to the plan's rows,   F·v + Σ Q within the coupling rows' bounds,   and the cuts.

A request at prices σ gives each group the cut θ + σ·Q ≥ constant + slope·v. That holds whatever σ is, so the master's
optimum is a lower bound, and its duals on the coupling rows are their shadow prices.
"""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.sparse import block_array, csr_array, vstack

from benders_nz import tolerances
from benders_nz.lp.conflict import find_conflict
from benders_nz.lp.highs import Solver
from benders_nz.lp.interior import InteriorPoint
from benders_nz.lp.program import Program
from benders_nz.methods.benders.master import repairs
from benders_nz.methods.benders.master.cuts import Cuts
from benders_nz.parallel.stop import Clock
from benders_nz.problem.arrays import Bools, Floats, Ints, Problem, joined_names
from benders_nz.problem.nodes import Nodes, Places
from benders_nz.problem.scaling import least_cost, typical_cost
from benders_nz.problem.structure import linking_columns, usage_bounds

_MOST_COLUMNS_IF_SMALL = 200
_MOST_GROUPS_IF_SMALL = 64
_MOST_DENSE_COLUMNS = 3000
_IDLE_ITERATIONS = 8
# A large master's time grows with its rows. It keeps idle cuts for two iterations, or until there are about this many.
_IDLE_CUTS_IF_LARGE = 200
_IDLE_WITH_NODES = 4
_MORE_PATIENCE = 4
# The objective is scaled to about this size, so that HiGHS's absolute tolerances are small beside any gap.
_OBJECTIVE_SIZE = 1e4
_DRIFT_BEFORE_RESCALING = 64.0
_ATTEMPTS: tuple[dict[str, Any], ...] = (
    *({}, {}),
    *({"simplex_scale_strategy": 0}, {"simplex_scale_strategy": 4}, {"solver": "ipx"}),
)


def objective_unit(size: float, present: float | None = None) -> float:
    """The unit for an objective of this size. The `present` one stays until it is far off."""
    unit = size / _OBJECTIVE_SIZE
    return present if present and abs(math.log(unit / present)) <= math.log(_DRIFT_BEFORE_RESCALING) else unit


@dataclass(frozen=True, eq=False)
class MasterSolution:
    """The master's optimum. If it is infeasible or unbounded, the bound is +inf or −inf, and the rest is empty."""

    bound: float
    plan: Floats
    values: Floats
    plan_duals: Floats
    coupling_duals: Floats
    cut_duals: Floats
    inexact: bool = False
    """Whether it is only near the optimum, with some dual on every cut. Its bound is true all the same."""
    interior: InteriorPoint | None = None
    """The interior-point solver of a large master, from whose path a projection can start."""

    @staticmethod
    def at(bound: float) -> "MasterSolution":
        return MasterSolution(bound, *(np.zeros(0),) * 5)


class Master:
    """The master LP. Its columns are v, θ in multiples of `unit`, and each group's Q for its node's coupling rows."""

    _solver: Solver | None
    """The simplex solver, which is built only when it is needed."""
    _matrix: csr_array
    _cut_size: Floats

    def __init__(self, problem: Problem, nodes: Nodes, node_of_group: Ints, cuts: Cuts, clock: Clock) -> None:
        self.problem, self.nodes, self.clock = problem, nodes, clock
        self.lower, self.upper = problem.plan.lower, problem.plan.upper
        """The plan's bounds, which the search for integers tightens."""
        self.objective_size = self._least_size = least_cost(problem)
        self.unit = objective_unit(typical_cost(problem.plan.cost, self._least_size))
        self._patience_factor, self._has_dropped_cuts = 1, False
        self.linking = linking_columns(problem)
        self._usage_bounds = usage_bounds(problem)
        self.node_of_group, self.cuts = node_of_group, cuts
        plan_rows, coupling, groups = problem.plan_rows, problem.coupling_rows, len(node_of_group)
        row_of_usage = self.nodes.coupling.table[node_of_group].ravel()
        self.groups, self.width = groups, len(problem.plan) + groups + len(row_of_usage)
        self.own_rows, real = len(plan_rows) + len(coupling), np.flatnonzero(row_of_usage >= 0)
        usage = csr_array((np.ones(len(real)), (row_of_usage[real], real)), (len(coupling), len(row_of_usage)))
        blocks = [[plan_rows.on_plan, csr_array((len(plan_rows), groups)), None], [coupling.on_plan, None, usage]]
        self._own_matrix = block_array(blocks, format="csr")
        self._has_had_a_bound = False
        self._rebuild()

    @property
    def program(self) -> Program:
        problem, free = self.problem, np.full(self.groups, np.inf)
        least, most = map(self.by_usage, self._usage_bounds)
        return Program(
            np.concatenate([problem.plan.cost / self.unit, np.ones(self.groups), np.zeros(len(least))]),
            np.concatenate([self.lower, -free, least]),
            np.concatenate([self.upper, free, most]),
            self._matrix,
            np.concatenate([problem.plan_rows.lower, problem.coupling_rows.lower, self.cuts.constant / self._cut_size]),
            np.concatenate([problem.plan_rows.upper, problem.coupling_rows.upper, np.full(len(self.cuts), np.inf)]),
        )

    @property
    def feasible_set(self) -> Program:
        """What is known of the plans that can be run: the plan's rows, and the feasibility cuts."""
        rows, cuts = self.problem.plan_rows, self.cuts[self.cuts.on_plan_alone]
        matrix = vstack([rows.on_plan, -self.slopes(cuts)], format="csr") if len(cuts) else rows.on_plan
        sides = np.concatenate([rows.lower, cuts.constant]), np.concatenate([rows.upper, np.full(len(cuts), np.inf)])
        return Program(np.zeros(len(self.lower)), self.lower, self.upper, matrix, *sides)

    @property
    def bounds(self) -> tuple[Floats, Floats]:
        return self.lower, self.upper

    @property
    def is_restricted(self) -> bool:
        return self.lower is not self.problem.plan.lower

    @property
    def is_large(self) -> bool:
        """Whether it is quicker solved inexactly, by dense algebra on the linking columns."""
        free = self.lower < self.upper
        columns = free.sum() + self.width - len(free)
        many = columns > _MOST_COLUMNS_IF_SMALL or self.groups > _MOST_GROUPS_IF_SMALL
        dense = self.nodes.plan.gathered(free & self.linking).sum(axis=1).max()
        return bool(many and 0 < dense <= _MOST_DENSE_COLUMNS)

    def slopes(self, cuts: Cuts) -> csr_array:
        """The cuts' slopes in all the plan's columns, and not only in their own nodes'."""
        return self.nodes.plan.widened(cuts.slope, self.node_of_group[cuts.group])

    def on_plan(self, rows: Floats, groups: Ints | slice) -> Floats:
        """Add up rows, each in the columns of its group's node, into one vector over the whole plan."""
        return self.nodes.plan.scattered(rows, self.node_of_group[groups])

    def by_usage(self, by_row: Floats) -> Floats:
        """Give each Q the number of its coupling row."""
        return self.nodes.coupling.gathered(by_row)[self.node_of_group].ravel()

    def repaired(self, plan: Floats) -> Floats:
        return repairs.repaired(plan, self.feasible_set)

    def without_waste(self, plan: Floats) -> Floats:
        return repairs.without_waste(plan, self.linking, self.problem.plan.cost, self.feasible_set)

    def rounding_targets(self, plan: Floats) -> Floats:
        """The rounding target that each column is near, or NaN if there is none."""
        return self.problem.rounding.near(plan, self.lower, self.upper)

    def with_least_costs(self, plan: Floats, values: Floats) -> Floats:
        """The master's columns: this plan, the Q of these values, and the least θ that the cuts allow."""
        width, cuts, least = len(plan), self.cuts, np.full(self.groups, -np.inf)
        values = np.r_[plan, np.zeros(self.groups), values[width + self.groups :]]
        shortfall = cuts.constant / self._cut_size - (self._matrix @ values)[self.own_rows :]
        np.maximum.at(least, cuts.group[cuts.cost > 0], shortfall[cuts.cost > 0])
        values[width : width + self.groups] = least
        return values

    def restrict(self, lower: Floats, upper: Floats) -> None:
        self.lower, self.upper = lower, upper
        if self._solver:
            self._solver.set_bounds(np.arange(len(lower)), lower, upper)

    def rescale(self, objective_size: float) -> None:
        self.objective_size = max(objective_size, self._least_size)
        if (unit := objective_unit(self.objective_size, self.unit)) != self.unit:
            self.unit = unit
            self._rebuild()

    def add(self, cuts: Cuts) -> None:
        rows, size = self._rows(cuts)
        if self._solver:
            self._solver.add_rows(rows, cuts.constant / size, np.full(len(cuts), np.inf))
        self.cuts += cuts
        self._matrix, self._cut_size = vstack([self._matrix, rows], format="csr"), np.r_[self._cut_size, size]

    def pin(self, chosen: Bools) -> None:
        """Keep these cuts for good. An infeasible master chooses none, and its feasibility cuts stay anyway."""
        self.cuts.idle[np.flatnonzero(chosen)] = -1

    def age(self, in_use: Bools) -> None:
        """Drop the optimality cuts that have long been idle, which keeps the master small."""
        idle = self.cuts.idle
        self.cuts = replace(self.cuts, idle=np.where(in_use | (idle < 0), np.minimum(idle, 0), idle + 1))
        patience = _IDLE_ITERATIONS
        if self.is_large:
            patience = max(2 if len(self.nodes) == 1 else _IDLE_WITH_NODES, _IDLE_CUTS_IF_LARGE // self.groups)
        kept = (self.cuts.idle <= patience * self._patience_factor) | (self.cuts.cost == 0)
        if not kept.all():
            self._has_dropped_cuts = True
            if self._solver:
                self._solver.delete_rows(self.own_rows + np.flatnonzero(~kept))
            self.cuts, self._cut_size = self.cuts[kept], self._cut_size[kept]
            self._matrix = self._matrix[np.concatenate([np.ones(self.own_rows, dtype=bool), kept])]

    def keep_cuts_longer(self) -> None:
        """Be slower to drop idle cuts, since some that were dropped turned out to be needed."""
        if self._has_dropped_cuts:
            self._patience_factor, self._has_dropped_cuts = _MORE_PATIENCE * self._patience_factor, False

    def solve(self) -> MasterSolution:
        """Solve by the simplex method. If the duals prove nothing, retry cold and then with other scaling or by IPX.

        Steep cuts can also make HiGHS call the master unbounded. Once it has had a bound, every way must say so.
        """
        if not self._has_every_cost:
            # A group with no optimality cut makes a feasible master unbounded, and HiGHS can fail to say so.
            outcome = self._simplex(replace(self.program, cost=np.zeros(self.width))).settle("the master problem")
            return MasterSolution.at(math.inf if outcome == "infeasible" else -math.inf)
        for attempt, options in enumerate(_ATTEMPTS):
            if attempt or self._solver is None:
                self._solver = self._simplex(**options)
            self._solver.obey(self.clock)
            outcome = self._solver.settle("the master problem")
            if outcome == "unbounded" and self._has_had_a_bound and attempt + 1 < len(_ATTEMPTS):
                continue
            if outcome != "optimal":
                return MasterSolution.at(math.inf if outcome == "infeasible" else -math.inf)
            values, duals = map(np.array, self._solver.solution())
            if (bound := self.program.dual_bound(duals)) > -math.inf:
                self._has_had_a_bound = True
                return self.solution(bound, values, duals)
        return self._simplex().give_up("the master problem")

    def polish(self, optimum: MasterSolution) -> MasterSolution:
        """Turn an inexact solution into a vertex, whose duals are fit to report."""
        if not (optimum.inexact and optimum.interior):
            return optimum
        self._solver = self._simplex()
        self._solver.start_from(optimum.interior.holding_bounds(), *self.program.bounds)
        return self.solve()

    def solution(self, bound: float, values: Floats, duals: Floats, inexact: bool = False) -> MasterSolution:
        """Turn a solution of `program` into the master's terms, with its bound and duals in money."""
        ends = [len(self.problem.plan_rows), self.own_rows]
        plan_duals, coupling_duals, cut_duals = np.split(self.unit * duals, ends)
        plan = np.clip(values[: len(self.lower)], self.lower, self.upper)
        cut_duals = np.maximum(cut_duals, 0) / self._cut_size
        return MasterSolution(self.unit * bound, plan, values, plan_duals, coupling_duals, cut_duals, inexact)

    def reduced_costs(self, optimum: MasterSolution) -> Floats:
        problem = self.problem
        charged = optimum.plan_duals @ problem.plan_rows.on_plan
        charged = charged + optimum.coupling_duals @ problem.coupling_rows.on_plan
        return problem.plan.cost - charged + self.on_plan(optimum.cut_duals[:, None] * self.cuts.slope, self.cuts.group)

    def ray(self) -> Floats:
        """A direction for the plan in which the unbounded master falls without end."""
        program, width = self.program, len(self.lower)
        if not self._has_every_cost:
            return np.zeros(width)
        reach = np.where(np.arange(len(program.cost)) < width, 1.0, np.inf)
        lower, upper = np.where(np.isfinite(program.lower), 0, -reach), np.where(np.isfinite(program.upper), 0, reach)
        row_lower, row_upper = (np.where(np.isfinite(side), 0, side) for side in (program.row_lower, program.row_upper))
        solver = Solver(Program(program.cost, lower, upper, program.matrix, row_lower, row_upper), presolve="off")
        if solver.settle("the master's direction") != "optimal":
            return np.zeros(width)
        return np.array(solver.solution()[0][:width])

    def conflict(self, reasons: dict[int, list[str]]) -> tuple[str, ...]:
        """The names of what makes the master infeasible, given those of the rows behind its feasibility cuts."""
        problem, (rows, columns) = self.problem, find_conflict(self.feasible_set)
        own, cuts = problem.plan_rows.names, self.cuts[self.cuts.on_plan_alone]
        if not (len(rows) or len(columns)):
            # The plan's rows can be met, so it is the coupling rows that cannot.
            own, cuts = joined_names(own, problem.coupling_rows.names), self.cuts[self.cuts.cost == 0]
            kept = np.r_[np.ones(self.own_rows, dtype=bool), self.cuts.cost == 0]
            rows, columns = find_conflict(self.program.only_rows(kept))
        names = [own[row] for row in rows[rows < len(own)]]
        for cut in rows[rows >= len(own)] - len(own):
            names += reasons.get(cuts.request[cut], [])
        names += [problem.plan.names[column] for column in columns[columns < len(problem.plan)]]
        return tuple(dict.fromkeys(names or problem.coupling_rows.names))

    @property
    def _has_every_cost(self) -> bool:
        """Whether each group has an optimality cut."""
        return len(np.unique(self.cuts.group[self.cuts.cost > 0])) == self.groups

    def _rebuild(self) -> None:
        rows, self._cut_size = self._rows(self.cuts)
        self._matrix, self._solver = vstack([self._own_matrix, rows], format="csr"), None

    def _simplex(self, program: Program | None = None, **options: Any) -> Solver:
        options = {"solver": "simplex", "simplex_dual_edge_weight_strategy": 1} | options
        return Solver.tight(program or self.program, dual_feasibility_tolerance=tolerances.MASTER, **options)

    def _rows(self, cuts: Cuts) -> tuple[csr_array, Floats]:
        """The cuts as rows, and what each was divided by."""
        count, couplings = cuts.prices.shape
        size = np.where(cuts.cost > 0, self.unit, np.abs(cuts.prices).max(axis=1, initial=0) + cuts.on_plan_alone)
        group, first = cuts.group[:, None], len(self.lower)
        on_plan = self.nodes.plan.table[self.node_of_group[cuts.group]]
        places = np.hstack([on_plan, first + group, first + self.groups + group * couplings + np.arange(couplings)])
        numbers = np.column_stack([-cuts.slope, cuts.cost * self.unit, cuts.prices]) / size[:, None]
        return Places(places, self.width).widened(numbers, np.arange(count)), size
