"""The numerical tolerances. The solver's absolute ones apply to the scaled problem, whose bounds are around 100."""

DEFAULT_GAP = 1e-4
FINE_GAP = 1e-6
"""The default where the answer is a small difference between two objectives."""
SMALLEST_GAP = 1e-9

CANCELLING = 1e-8
"""Where costs and earnings cancel, the objective is proven only to this share of them."""

INFINITY = 1e20
"""A bound as large as this is no bound, as in HiGHS and CPLEX."""

LARGE_BOUND = 1e6
"""A bound of this size may just mean "no bound", so scaling does not take it as a typical size."""

LARGEST_MOVED = 1e10
"""A row's bound is a limit's level less a constant. Round-off at a larger level blurs that constant by more than
FEASIBILITY, so the bound cannot be moved to a new level, and the model is built again."""

MASTER = 1e-9
"""HiGHS's primal and dual tolerance in the master. It is tighter than the subproblems', which are at HiGHS's 1e-7, so
that a plan which meets a feasibility cut is not then found infeasible for the same reason."""

PLAN = 1e-8
"""A plan that breaks one of the master's rows by more than this is repaired before the subproblems see it."""

FEASIBILITY = 1e-6
"""A row or bound that is missed by less than this is met. It keeps round-off from causing endless feasibility cuts."""

DUAL_FEASIBILITY = 1e-6
"""A reduced cost that points to an infinite bound is round-off below this size, and a failed solve above it."""

ROUND_OFF = 1e-11
"""A sum may be off by this share of its largest term."""

CROSSING = 1e-6
"""A lower bound may pass an upper one by this share, as the plan is feasible only within the tolerances above."""

DESCENT = 1e-7
"""The cost falls along a direction only if it does so by more than this share of its terms."""

INTEGRALITY = 1e-8
"""A number this near to a whole one is whole."""

SMALLEST_ENTRY = 1e-12
"""HiGHS drops a smaller entry of a linear program's matrix."""

INTERIOR_POINT = 1e-8
"""Without crossover, the extensive form is solved to this gap or a tighter one."""

PROBABILITY_ROUNDING = 1e-9
"""How far probabilities may sum from 1."""

AT_BOUND = 1e-6
"""A total in a result or a given plan is at its bound when it is this close, as a share of the numbers in play."""

SIZE = 1e-4
"""A given plan may miss a rule by this many MW, MWh or GWh, which is only the solver's round-off."""

NEAR_ZERO = 1e-6
"""Anything smaller, in a table's own unit, is the solver's round-off."""

COST_PARTS = 1e-7
"""The parts of the cost add up to the objective within this share of it."""

ZERO = 1e-9
"""A variable of unknown unit is shown as zero below this."""

PRESOLVE = 1e-10
"""Presolve takes a column's or a row's two bounds as equal if they are this close."""

REACH = 10
"""If round-off points a column at an infinite bound, the barrier's lower bound lets it grow by this factor."""
