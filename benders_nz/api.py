"""Solving a study, or a problem of the user's own. Under MPI, all ranks call these functions together."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

from benders_nz.analysis.sweeping import Voice, run_sweep
from benders_nz.analysis.warm_solver import WarmSolver
from benders_nz.errors import InputError
from benders_nz.inputs.load import load_study
from benders_nz.inputs.names import suggestion
from benders_nz.inputs.save import describe
from benders_nz.inputs.study import Study
from benders_nz.inputs.variation import vary
from benders_nz.methods.benders.checkpoint.file import CheckpointFile
from benders_nz.methods.benders.master.state import Checkpoint
from benders_nz.methods.extensive import refuse_if_too_large, solve_extensive
from benders_nz.methods.solution import Options, Solution
from benders_nz.model.build import Extension, compile_study
from benders_nz.parallel.ranks import Ranks, world
from benders_nz.parallel.stop import catch_signals
from benders_nz.problem.arrays import Problem
from benders_nz.problem.compile import Compiled
from benders_nz.readers.smps.trio import is_smps
from benders_nz.readers.two_stage import TwoStageProblem, is_module, load_problem
from benders_nz.results.comparison import Comparison
from benders_nz.results.folder import prepare_folder
from benders_nz.results.result import Result
from benders_nz.results.sense import in_own_sense
from benders_nz.results.sweep.outcome import Sweep
from benders_nz.results.sweep.sweep_folder import SweepFolder
from benders_nz.text import tell
from benders_nz.views.terminal.progress import Watch, show_progress

Solvable = Study | TwoStageProblem | str | PathLike[str]


def solve(
    study: Solvable,
    *,
    method: str = "benders",
    gap: float = Options.gap,
    time_limit: float | None = None,
    max_iterations: int | None = None,
    out: str | PathLike[str] | None = None,
    resume: bool = False,
    per_scenario: bool = False,
    extend: Extension | None = None,
    progress: bool = False,
) -> Result:
    """Find the least-cost plan for a study or a two-stage problem, or for the file or bundled study of that name.

    The solve ends when its bounds are within the relative `gap`, at `time_limit` seconds or `max_iterations`, or at a
    signal such as Ctrl-C; the summary's `status` says which. `out` is a folder for checkpoints and then the result, and
    `resume` goes on from the checkpoint there. `per_scenario` adds the dispatch and prices of every scenario to the
    tables. `extend(model)` may change the Pyomo model first. `progress` shows the bounds on standard error.
    """
    options = Options(gap, time_limit, max_iterations)
    if resume and out is None:
        raise InputError("`resume` goes on from the checkpoint in a folder. Give `out` too.")
    job, folder = Job.compile(study, extend), None if out is None else Path(out).expanduser()

    def deliver() -> Result:
        result = run.result(per_scenario=per_scenario)
        if folder is not None:
            result.save(folder)
        return result

    with catch_signals():
        run = job.run(method, options, progress=progress, out=folder, resume=resume)
        return job.ranks.on_root(deliver)


def compare(
    study: Solvable,
    *,
    gap: float = Options.gap,
    time_limit: float | None = None,
    extend: Extension | None = None,
    progress: bool = False,
) -> Comparison:
    """Solve a study by Benders decomposition and then as its extensive form. Each has the whole `time_limit`."""
    options = Options(gap, time_limit)
    job = Job.compile(study, extend)
    with catch_signals():
        return job.ranks.on_root(job.run_both(options, progress=progress))


def sweep(
    study: Study | str | PathLike[str],
    key: str,
    values: Iterable[Any],
    *,
    method: str = "benders",
    gap: float = Options.gap,
    time_limit: float | None = None,
    max_iterations: int | None = None,
    out: str | PathLike[str] | None = None,
    resume: bool = False,
    progress: bool = False,
) -> Sweep:
    """Solve a study for each value of one key, such as "tax.co2". Each value has the whole `time_limit`.

    `out` saves each point as it ends, and then the table and the figure. `resume` skips the points solved there.
    """
    if resume and out is None:
        raise InputError("`resume` works on a saved sweep. Give `out` too.")
    ranks, folder = world(), None if out is None else SweepFolder(out)
    solver = WarmSolver(ranks, Options(gap, time_limit, max_iterations), method)
    voice = Voice(partial(show_progress, enabled=progress and ranks.is_root), tell)
    variation = ranks.on_root(lambda: vary(study, key, values))
    with catch_signals():
        swept = run_sweep(variation, solver, voice, folder=folder, resume=resume)
    if folder is not None:
        from benders_nz.views.terminal.swept import save_overview

        ranks.on_root(lambda: save_overview(swept, folder))
    return swept


def is_own_problem(path: str | PathLike[str]) -> bool:
    """Whether a path names a model module or SMPS files, rather than a study."""
    path = Path(path).expanduser()
    return is_module(path) or world().on_root(lambda: is_smps(path) and not (path / "study.toml").exists())


@dataclass(frozen=True, eq=False)
class Job:
    """A study or a user's own problem as arrays, and the ranks that are to solve it.

    Solving and reading the result are separate steps, so that a command can leave the tables to the first rank.
    """

    study: Study | TwoStageProblem
    problem: Problem
    ranks: Ranks
    compiled: Compiled | None = None
    """Only a study has it."""

    @staticmethod
    def compile(study: Solvable, extend: Extension | None = None) -> "Job":
        ranks = world()
        if isinstance(study, str | PathLike) and is_own_problem(study):
            study = load_problem(study)
        if isinstance(study, TwoStageProblem):
            if extend is not None:
                raise InputError("`extend` changes a study's model. Change a problem of your own where it is written.")
            return Job(study, study.arrays, ranks)
        loaded = study if isinstance(study, Study) else ranks.on_root(lambda: load_study(Path(study)))
        compiled = ranks.locally(lambda: compile_study(loaded, extend))
        return Job(loaded, compiled.problem, ranks, compiled)

    def run(
        self, method: str, options: Options, *, progress: bool, out: Path | None = None, resume: bool = False
    ) -> "Run":
        """The folder `out` is made ready for the result, and holds the checkpoint."""
        if method not in METHODS:
            raise InputError(f"There is no method {method!r}. {suggestion(method, list(METHODS))}")
        if resume and method != "benders":
            raise InputError(f"The method {method} has no checkpoints. Use benders, or solve without --resume.")
        solver = METHODS[method]
        if out is not None:
            self.ranks.on_root(lambda: prepare_folder(out))
            if method == "benders":
                solver = partial(_by_benders, checkpoint=self._checkpoint(out, options.gap, resume, progress))
        with show_progress(method, enabled=progress and self.ranks.is_root) as watch:
            solution = solver(self, options, lambda step: watch(in_own_sense(step, self.problem)))
        return Run(self, method, solution)

    def run_both(self, options: Options, *, progress: bool) -> Callable[[], Comparison]:
        """Solve both ways. Gives a function for the first rank, which reads the results."""
        refuse_if_too_large(self.problem)
        benders, extensive = (self.run(method, options, progress=progress) for method in ("benders", "extensive"))
        return lambda: Comparison(benders.result(), extensive.result(), options.gap)

    def _checkpoint(self, folder: Path, gap: float, resume: bool, progress: bool) -> Checkpoint:
        def inputs() -> dict[str, str]:
            return self.study.description if isinstance(self.study, TwoStageProblem) else describe(self.study)

        note = tell if progress else lambda _: None
        return CheckpointFile(folder, self.problem, inputs, gap=gap, resume=resume, note=note, warn=tell)


@dataclass(frozen=True, eq=False)
class Run:
    job: Job
    method: str
    solution: Solution

    def result(self, *, per_scenario: bool = False) -> Result:
        """For the first rank only."""
        from benders_nz.results.study.study_result import build_result
        from benders_nz.results.two_stage_result import own_result

        job = self.job
        if isinstance(job.study, TwoStageProblem):
            return own_result(
                job.study, self.solution, method=self.method, ranks=job.ranks.size, per_scenario=per_scenario
            )
        assert job.compiled is not None
        return build_result(
            job.study, job.compiled, self.solution, method=self.method, ranks=job.ranks.size, per_scenario=per_scenario
        )


def _by_benders(job: Job, options: Options, watch: Watch, checkpoint: Checkpoint | None = None) -> Solution:
    from benders_nz.methods.benders.solver import Benders

    return Benders(job.problem, job.ranks).solve(options, watch, checkpoint)


def _by_extensive_form(job: Job, options: Options, _: Watch) -> Solution:
    return solve_extensive(job.problem, options, job.ranks)


def _by_lshaped(job: Job, options: Options, watch: Watch) -> Solution:
    from benders_nz.methods.mpi_sppy.driver import solve_lshaped

    return solve_lshaped(job.problem, options, job.ranks, watch)


def _by_progressive_hedging(job: Job, options: Options, watch: Watch) -> Solution:
    from benders_nz.methods.mpi_sppy.driver import solve_ph

    return solve_ph(job.problem, options, job.ranks, watch)


METHODS: dict[str, Callable[[Job, Options, Watch], Solution]] = {
    "benders": _by_benders,
    "extensive": _by_extensive_form,
    "lshaped": _by_lshaped,
    "ph": _by_progressive_hedging,
}
