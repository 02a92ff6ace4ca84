"""Whether a plan can be trusted. Under MPI, all ranks call these functions together."""

from functools import partial
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

from benders_nz.analysis.assessment import Sampling, assess_problem, assess_study
from benders_nz.analysis.evaluation import evaluate_plan
from benders_nz.analysis.near_optimal import find_ranges
from benders_nz.analysis.plans import Plan, first_stage, read_plan
from benders_nz.analysis.solves import Solves
from benders_nz.api import Solvable, is_own_problem
from benders_nz.errors import InputError
from benders_nz.inputs.load import load_study
from benders_nz.inputs.study import Study
from benders_nz.methods.solution import Options
from benders_nz.model.build import Extension
from benders_nz.parallel.ranks import world
from benders_nz.parallel.stop import catch_signals
from benders_nz.readers.two_stage import TwoStageProblem, load_problem
from benders_nz.results.folder import MANIFEST, SUMMARY
from benders_nz.results.result import Result
from benders_nz.results.saving import load_result
from benders_nz.text import tell
from benders_nz.views.terminal.progress import show_progress

if TYPE_CHECKING:
    from pandas import DataFrame

Location = str | PathLike[str]


def evaluate(
    plan: "Result | DataFrame | Location",
    study: Study | Location | None = None,
    *,
    gap: float = 1e-6,
    time_limit: float | None = None,
    per_scenario: bool = False,
    extend: Extension | None = None,
    progress: bool = False,
) -> Result:
    """Run a plan under a study, by default its own. The plan is a result or a table of capacities, or the path of one.

    The result has a solve's tables, the `distribution` over the years, and a verdict on each of the `limits`.
    """
    options, source = Options(gap, time_limit), open_plan(plan)
    chosen = own_study(source) if study is None else _as_study(study, "evaluate")
    given = _read_plan(source, chosen)
    with catch_signals():
        return evaluate_plan(chosen, given, _solves(options, progress), extend, per_scenario)


def assess(
    study: Solvable,
    *,
    plan: "Result | DataFrame | Location | None" = None,
    sample: int | None = None,
    seed: int | None = None,
    replications: int = Sampling.replications,
    confidence: float = Sampling.confidence,
    gap: float = Options.gap,
    time_limit: float | None = None,
    extend: Extension | None = None,
    progress: bool = False,
) -> Result:
    """Solve, and add the VSS, the EVPI, and confidence intervals on the true optimum and on the plan's gap.

    With `sample`, the problem is that many draws from the years or scenarios. `plan` is tested in place of its own.
    """
    options, source = Options(gap, time_limit), None if plan is None else open_plan(plan)
    if isinstance(study, str | PathLike) and is_own_problem(study):
        study = load_problem(study)
    if not isinstance(study, TwoStageProblem):
        sampling, chosen = Sampling(sample, seed or 0, replications, confidence), _as_study(study, "assess")
        given = None if source is None else _read_plan(source, chosen)
        with catch_signals():
            return assess_study(chosen, given, sampling, _solves(options, progress), extend)

    if extend is not None:
        raise InputError("`extend` changes a study's model. Change a problem of your own where it is written.")
    if not isinstance(source, Result | None):
        raise InputError("A table of capacities is a study's plan. Give a folder that `solve --out` wrote.")
    size, seed = study.sample_size if sample is None else sample, study.seed if seed is None else seed
    sampling = Sampling(size, seed or 0, replications, confidence)
    choices = None if source is None else first_stage(source)
    with catch_signals():
        return assess_problem(study, choices, sampling, _solves(options, progress))


def ranges(
    study: Study | Location,
    *,
    slack: float = 0.02,
    gap: float = Options.gap,
    time_limit: float | None = None,
    extend: Extension | None = None,
    progress: bool = False,
) -> Result:
    """Solve, and add the `ranges` of each technology among plans that cost at most 1 + `slack` times the optimum."""
    options, chosen = Options(gap, time_limit), _as_study(study, "ranges")
    with catch_signals():
        return find_ranges(chosen, slack, _solves(options, progress), extend)


def open_plan(plan: "Result | DataFrame | Location") -> "Result | DataFrame | Path":
    """A folder, or its summary, is loaded as a result. Any other file is a table, to be read beside its study."""
    if not isinstance(plan, str | PathLike):
        return plan
    path = Path(plan).expanduser()

    def look() -> Result | Path:
        if not path.exists():
            raise InputError(f"There is no {path}. Give a folder that `solve --out` wrote, or a table of capacities.")
        folder = path.parent if path.name in (SUMMARY, MANIFEST) else path
        return load_result(folder) if folder.is_dir() else path

    return world().on_root(look)


def own_study(source: "Result | DataFrame | Path") -> Study:
    if not isinstance(source, Result):
        raise InputError("A table of capacities has no study of its own. Name the study under which to run it.")
    if source.study is None:
        raise InputError("The result is of an SMPS or Pyomo problem, not of a study. Test it with `assess --plan`.")
    return source.study


def require_study(study: TwoStageProblem | Location, command: str) -> None:
    if isinstance(study, TwoStageProblem) or is_own_problem(study):
        raise InputError(f"`{command}` is for studies. For an SMPS or Pyomo problem, use `assess`.")


def _as_study(study: Study | Location, command: str) -> Study:
    if isinstance(study, Study):
        return study
    require_study(study, command)
    return world().on_root(lambda: load_study(Path(study)))


def _read_plan(source: "Result | DataFrame | Path", study: Study) -> Plan:
    plan = world().on_root(lambda: read_plan(source, study))
    for warning in plan.warnings if world().is_root else ():
        tell(f"Warning: {warning}")
    return plan


def _solves(options: Options, progress: bool) -> Solves:
    heard = progress and world().is_root
    return Solves(world(), options, partial(show_progress, enabled=heard), tell if heard else lambda _: None)
