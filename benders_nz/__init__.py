"""Plan a renewable power system under uncertainty.

>>> import benders_nz
>>> result = benders_nz.solve(benders_nz.load_study("co2_cap"))
>>> result.capacity
"""

from benders_nz import plot as plot
from benders_nz.analysis.comparison import Comparison
from benders_nz.api import (
    assess,
    build_problem,
    compare,
    difference,
    evaluate,
    load_network,
    load_problem,
    load_result,
    load_study,
    load_sweep,
    ranges,
    report,
    solve,
    sweep,
)
from benders_nz.errors import InputError, SolverError
from benders_nz.kinds.study.inputs.study import Study
from benders_nz.kinds.two_stage.loaded import TwoStageProblem
from benders_nz.results.result import Result
from benders_nz.results.sweep.outcome import Sweep

__all__ = [
    "Comparison",
    "InputError",
    "Result",
    "SolverError",
    "Study",
    "Sweep",
    "TwoStageProblem",
    "assess",
    "build_problem",
    "compare",
    "difference",
    "evaluate",
    "load_network",
    "load_problem",
    "load_result",
    "load_study",
    "load_sweep",
    "ranges",
    "report",
    "solve",
    "sweep",
]
