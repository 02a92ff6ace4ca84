"""Every numerical tolerance. The absolute ones apply to the scaled problem, whose bounds are around 100."""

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
