"""The numerical tolerances. The solver's absolute ones apply to the scaled problem, whose bounds are around 100."""

DEFAULT_GAP = 1e-4
FINE_GAP = 1e-6
"""The default where the answer is a small difference between two objectives."""
SMALLEST_GAP = 1e-9

CANCELLING = 1e-8
"""Where costs and earnings cancel, what is left is proven only to this share of them."""

INFINITY = 1e20
"""A bound as large as this is no bound, as in HiGHS and CPLEX."""

LARGE_BOUND = 1e6
"""A bound that is written as large as this may only stand for no bound, so it says nothing of a problem's size."""

MASTER = 1e-9
"""HiGHS's primal and dual tolerance in the master. It is tighter than the subproblems', which are at HiGHS's 1e-7, so
that a plan which meets a feasibility cut is not then found infeasible for the same reason."""

PLAN = 1e-8
"""A plan that breaks one of the master's rows by more than this is repaired before the subproblems see it."""

FEASIBILITY = 1e-6
"""A row or bound that is missed by less than this is met. It keeps round-off from causing endless feasibility cuts."""

DUAL_FEASIBILITY = 1e-6
"""A dual that presses on a bound which is not there is round-off below this, and a failed solve above it."""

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
"""The loosest gap to which the extensive form is solved without crossover."""

PROBABILITY_ROUNDING = 1e-9
"""How far probabilities may sum from 1."""

AT_BOUND = 1e-6
"""A total in a result or a given plan is at its bound when it is this close, as a share of the numbers in play."""

SIZE = 1e-4
"""In MW, MWh or GWh. A given plan that misses by less is only showing the solver's round-off."""

NEAR_ZERO = 1e-6
"""Anything smaller, in a table's own unit, is the solver's round-off."""

COST_PARTS = 1e-7
"""The parts of the cost add up to the objective within this share of it."""

ZERO = 1e-9
"""A variable of unknown unit is shown as zero below this."""

PRESOLVE = 1e-10
"""Bounds this near to each other leave a column or a row no room."""

REACH = 10
"""Where round-off presses on a column with no bound, the barrier allows for the column to be so many times as large."""
