"""From a source to its solution, by any method. All ranks call these functions together, `built` first."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

from benders_nz.errors import InputError, SolverError
from benders_nz.inputs.names import suggestion
from benders_nz.methods.auto import Choice, choose_method
from benders_nz.methods.benders.checkpoint.file import CheckpointFile
from benders_nz.methods.choice import AUTO, METHODS, ON_EVERY_RANK, solve_benders
from benders_nz.methods.extensive import refuse_if_too_large
from benders_nz.methods.solution import Options, Solution
from benders_nz.parallel.ranks import world
from benders_nz.parallel.stop import Clock
from benders_nz.problem.arrays import Problem
from benders_nz.results.result import Result
from benders_nz.sources.comparison import Comparison
from benders_nz.sources.protocol import Source
from benders_nz.text import tell
from benders_nz.views.terminal.progress import show_progress


def built(source: Source, method: str = "benders") -> Source:
    """With its problem, on the first rank or on all that the method needs. It heeds no signal, so it comes first."""

    def build() -> None:
        _ = source.problem

    source.require_method(method)
    (world().locally if method in ON_EVERY_RANK else world().on_root)(build)
    return source


def solve_source(
    source: Source,
    method: str,
    options: Options,
    *,
    progress: bool,
    out: Path | None = None,
    resume: bool = False,
    per_scenario: bool = False,
) -> Callable[[], Result]:
    """Gives a function for the first rank, which reads the result, so that the others need build no table.

    The folder `out` holds the checkpoint, and must have been `reserved`.
    """
    ranks = world()
    if method != AUTO and method not in METHODS:
        raise InputError(f"There is no method {method!r}. {suggestion(method, [AUTO, *METHODS])}")
    if out is not None:
        source.require_saving(out)
    reason = None
    if method == AUTO:
        method, reason = ranks.on_root(lambda: _choose(source, options, resume, progress))
    elif resume and method != "benders":
        raise InputError(f"The method {method} has no checkpoints. Use benders, or solve without --resume.")
    solve = partial(_solve, source, method, options, progress, out, resume)
    solution = solve() if method in ON_EVERY_RANK else ranks.lead(solve, Solution.without_operation)
    read = source.reader(solution, method=method, ranks=ranks.size, per_scenario=per_scenario)

    def with_reason() -> Result:
        result = read()
        result.summary["method_reason"] = reason
        return replace(result, read_from=source.read_from)

    return with_reason


def _choose(source: Source, options: Options, resume: bool, progress: bool) -> Choice:
    asked = "only it can resume" if resume else "only it has iterations to limit" if options.max_iterations else None
    choice = choose_method(source.problem, source.why_benders or asked)
    if progress:
        tell(f"Method: {choice.method}, since {choice.reason}.")
    return choice


def _solve(source: Source, method: str, options: Options, progress: bool, out: Path | None, resume: bool) -> Solution:
    problem, ranks, solver = source.problem, world(), METHODS[method]
    if out is not None and method == "benders":
        file = CheckpointFile(
            out,
            problem,
            source.fingerprint,
            gap=options.gap,
            resume=resume,
            note=tell if progress else lambda _: None,
            warn=tell,
            former_inputs=source.former_fingerprint,
        )
        solver = partial(solve_benders, checkpoint=file)
    clock = Clock()
    try:
        with show_progress(method, enabled=progress, maximise=problem.maximise) as watch:
            solution = solver(problem, options, ranks, watch)
    except SolverError as error:
        if suspects := source.suspect_inputs():
            raise SolverError("\n".join([str(error), "The likely cause:", *suspects])) from error
        raise

    def solve_again(other: Problem, gap: float) -> Solution:
        """mpi-sppy's methods are too slow for so tight a gap."""
        way = METHODS[method if method == "extensive" else "benders"]
        with show_progress("among equal optima", enabled=progress) as watch:
            return way(other, options.after(clock.elapsed, gap), ranks, watch)

    return source.break_ties(solution, options.gap, solve_again)


def solve_both_ways(source: Source, options: Options, *, progress: bool) -> Callable[[], Comparison]:
    world().on_root(lambda: refuse_if_too_large(source.problem))
    benders, extensive = (solve_source(source, way, options, progress=progress) for way in ("benders", "extensive"))
    return lambda: Comparison(benders(), extensive(), options.gap)
