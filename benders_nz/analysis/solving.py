"""From a source to its solution, by any method. All ranks call these functions together, `built` first."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from pathlib import Path

from benders_nz.analysis.asked_method import asked_method
from benders_nz.analysis.comparison import Comparison
from benders_nz.errors import InputError, SolverError
from benders_nz.methods.checkpoint.file import CheckpointFile
from benders_nz.methods.interface import Method
from benders_nz.methods.registry import DEFAULT_PAIR
from benders_nz.methods.solution import Options, Solution
from benders_nz.parallel.ranks import world
from benders_nz.parallel.stop import Clock
from benders_nz.results.result import Result
from benders_nz.solves import Solves
from benders_nz.source import Source
from benders_nz.text import tell
from benders_nz.views.terminal.progress import show_progress


def built(source: Source, *names: str) -> Source:
    """With its problem, on the first rank or on all if one of these methods needs that.

    Building ignores requests to stop, so call it before `catch_signals`.
    """

    def build() -> None:
        _ = source.problem

    methods = list(map(asked_method, names))
    for method in methods:
        source.require_method(method)
    (world().locally if any(method.on_every_rank for method in methods) else world().lead)(build)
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
    """Gives a function by which the first rank reads the result while it leads, so that the others need build no table.

    The folder `out` holds the checkpoint, and must be held by `Source.reserving`.
    """
    ranks = world()
    asked, options = asked_method(method)(ranks), replace(options, why_iterate=source.why_iterate)
    if resume and not asked.keeps_checkpoints:
        raise InputError(f"The method {method} has no checkpoints. Leave out --method, or solve without --resume.")
    solve = partial(solution_of, source, asked, options, progress, out, resume)
    solution = solve() if asked.on_every_rank else ranks.lead(solve, Solution.without_operation)
    read = partial(source.result, solution, ranks=ranks.size, per_scenario=per_scenario)
    return lambda: replace(read(), read_from=source.read_from)


def solution_of(
    source: Source, asked: Method, options: Options, progress: bool, out: Path | None, resume: bool, label: str = ""
) -> Solution:
    """Solve with checkpoints in `out`, and break ties. One of many solves has a `label`, and shows only its bounds."""
    explains = progress and not label
    problem, store = source.problem, None
    if out is not None:
        store = CheckpointFile(
            out,
            problem,
            source.fingerprint,
            gap=options.gap,
            resume=resume,
            note=tell if progress else lambda _: None,
            warn=tell,
            former_inputs=source.former_fingerprint,
        )
    method = asked.chosen_for(problem, options, store)
    if explains and method.reason:
        tell(f"Method: {method.name}, since {method.reason}.")
    method.require(problem, store)
    clock = Clock()
    try:
        with show_progress(label or method.name, enabled=progress, maximise=problem.maximise) as watch:
            solution = method.solve(problem, options, watch, store)
    except SolverError as error:
        if suspects := source.suspect_inputs():
            raise SolverError("\n".join([str(error), "The likely cause:", *suspects])) from error
        raise
    if explains and solution.method != method.name:
        tell(f"Method: {solution.method}, since {solution.method_reason}.")
    return source.break_ties(solution, Solves(type(method.for_further_solves()), options, explains, clock=clock))


def pair_of(methods: Iterable[str]) -> tuple[str, str]:
    """The names of two methods to compare."""
    names = tuple(methods) if isinstance(methods, Iterable) and not isinstance(methods, str) else ()
    if len(names) != 2 or names[0] == names[1]:
        raise InputError(f"Give two different methods to compare, such as {' and '.join(DEFAULT_PAIR)}.")
    return asked_method(names[0]).name, asked_method(names[1]).name


def solve_both_ways(
    source: Source, methods: tuple[str, str], options: Options, *, progress: bool
) -> Callable[[], Comparison]:
    """If either method refuses the problem, neither starts."""

    def require_both() -> None:
        for name in methods:
            asked_method(name)(world()).require(source.problem)

    world().on_root(require_both)
    readers = {name: solve_source(source, name, options, progress=progress) for name in methods}
    return lambda: Comparison({name: read() for name, read in readers.items()}, options.gap, type(source))
