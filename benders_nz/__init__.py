"""Plan a renewable power system under uncertainty, by parallel Benders decomposition.

>>> import benders_nz
>>> result = benders_nz.solve(benders_nz.load_study("co2_cap"))
>>> result.capacity
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from benders_nz import plot as plot
    from benders_nz.api import compare, solve, sweep
    from benders_nz.errors import InputError, SolverError
    from benders_nz.inputs.load import load_study
    from benders_nz.inputs.study import Study
    from benders_nz.readers.two_stage import TwoStageProblem, build_problem, load_problem
    from benders_nz.results.comparison import Comparison
    from benders_nz.results.result import Result
    from benders_nz.results.saving import load_result
    from benders_nz.results.sweep.outcome import Sweep
    from benders_nz.results.sweep.sweep_folder import load_sweep
    from benders_nz.trust import assess, evaluate, ranges
    from benders_nz.views.report.report_file import report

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
    "evaluate",
    "load_problem",
    "load_result",
    "load_study",
    "load_sweep",
    "ranges",
    "report",
    "solve",
    "sweep",
]

# Each name is imported when it is first used, so that `--help` loads no solver.
_MODULES = {
    "Comparison": "results.comparison",
    "InputError": "errors",
    "Result": "results.result",
    "SolverError": "errors",
    "Study": "inputs.study",
    "Sweep": "results.sweep.outcome",
    "TwoStageProblem": "readers.two_stage",
    "assess": "trust",
    "build_problem": "readers.two_stage",
    "compare": "api",
    "evaluate": "trust",
    "load_problem": "readers.two_stage",
    "load_result": "results.saving",
    "load_study": "inputs.load",
    "load_sweep": "results.sweep.sweep_folder",
    "ranges": "trust",
    "report": "views.report.report_file",
    "solve": "api",
    "sweep": "api",
}


def __getattr__(name: str) -> Any:
    if name == "plot":
        return import_module(f"{__name__}.plot")
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "plot"]
