"""Every public function but those of `plot`. Under MPI, all ranks call each together.

A function imports what it needs when it is called, so that `import benders_nz` and `--help` load no numerical library.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from benders_nz.analysis.comparison import Comparison
from benders_nz.errors import InputError
from benders_nz.kinds.opening import ResultsLike, load_saved, open_plan, read_results, sweep_folder
from benders_nz.kinds.study.inputs.study import Study
from benders_nz.kinds.two_stage.loaded import TwoStageProblem, issue_warnings
from benders_nz.methods.registry import DEFAULT_METHOD, DEFAULT_PAIR
from benders_nz.parallel.ranks import world
from benders_nz.parallel.stop import catch_signals
from benders_nz.results.currency import in_currency
from benders_nz.results.result import Result
from benders_nz.results.sweep.outcome import Sweep
from benders_nz.source import Request, Source
from benders_nz.starting import collecting_seldom
from benders_nz.tolerances import DEFAULT_GAP, FINE_GAP

if TYPE_CHECKING:
    from pandas import DataFrame

    from benders_nz.kinds.network.reading.network_set import NetworkSet
    from benders_nz.solves import Solves

Location = str | PathLike[str]
Networks = Any
"""A pypsa.Network or the path of one; or several, in a list, a dict by name, a NetworkCollection or a folder."""
Solvable = Study | TwoStageProblem | Location | Networks
Extension = Callable[..., None]


@collecting_seldom()
def load_study(study: str | Path = "co2_cap", overrides: Mapping[str, Any] | None = None) -> Study:
    """Read and check a study: a file, a folder with a study.toml, or a bundled name.

    `overrides` replace keys of the file, such as {"tax.co2": 150, "plant.WIND.SI.potential": 800}.
    Raises an InputError that lists every error.
    """
    from benders_nz.kinds.study.inputs import load

    return load.load_study(study, overrides)


def load_problem(path: Location, arguments: Sequence[str] = ()) -> TwoStageProblem:
    """Read an SMPS folder or file, or an mpi-sppy model module with its own command-line `arguments`."""
    from benders_nz.kinds.catalogue import kind_of
    from benders_nz.kinds.smps.smps_source import SmpsSource
    from benders_nz.kinds.two_stage.problem_source import ProblemSource

    if isinstance(arguments, str):
        raise InputError(f"Give the arguments as a list, such as {arguments.split()}.")
    kind = found if issubclass(found := kind_of(path), ProblemSource) else SmpsSource
    problem = kind.load(path, Request(arguments=list(map(str, arguments))))
    issue_warnings(problem.warnings)
    return problem


def load_network(network: Networks, settings: Mapping[str, Any] | None = None) -> NetworkSet:
    """Networks with settings, for `solve` and the analyses, which also take them without.

    A setting changes an attribute, as in {"Generator.solar.capital_cost": 4e4}, or an option of PyPSA's model, as in
    {"transmission_losses": True}. The others are "load_shedding", "risk.alpha", "risk.omega" and "weight.NAME".
    """
    from benders_nz.kinds.network.reading.network_set import network_set

    return network_set(network).with_settings(settings or {})


def build_problem(
    scenario_creator: Callable[..., Any],
    scenario_names: Iterable[str],
    scenario_creator_kwargs: Mapping[str, Any] | None = None,
) -> TwoStageProblem:
    """Make a Pyomo model for each name, as mpi-sppy does, and keep their numbers. Each rank makes only its share."""
    from benders_nz.kinds.pyomo.gather import build_scenarios

    if isinstance(scenario_names, str):
        raise InputError(f"Give the scenarios' names as a list, such as [{scenario_names!r}].")
    return build_scenarios(scenario_creator, scenario_names, scenario_creator_kwargs or {})


@collecting_seldom()
def load_result(folder: Location) -> Result:
    """Read back the summary, the tables and the study that `Result.save` or `solve --out` wrote."""
    return load_saved(folder)


@collecting_seldom()
def load_sweep(folder: Location) -> Sweep:
    """Read back the points that `sweep --out` has saved so far."""
    return sweep_folder(folder).load()


@collecting_seldom()
def solve(
    study: Solvable,
    *,
    method: str = DEFAULT_METHOD,
    threads: int | None = None,
    gap: float = DEFAULT_GAP,
    time_limit: float | None = None,
    max_iterations: int | None = None,
    out: Location | None = None,
    resume: bool = False,
    per_scenario: bool = False,
    extend: Extension | None = None,
    progress: bool = False,
) -> Result:
    """Find the least-cost plan for a study, PyPSA networks or a two-stage problem, or for a file or a bundled study.

    The `method` auto chooses among the others by the problem's shape. The barrier method uses up to so many
    `threads` on each rank. By default a lone process uses the cores that it may, and each of several ranks uses one.

    The solve ends when its bounds are within the relative `gap`, at `time_limit` seconds or `max_iterations`, or at a
    signal such as Ctrl-C; the summary's `status` says which. `out` is a folder for checkpoints and then the result, and
    `resume` goes on from the checkpoint there. `per_scenario` adds the dispatch and prices of every scenario to the
    tables. `extend(model)` may change a study's Pyomo model first; for a network it is `extend(network, snapshots)`,
    as PyPSA's extra_functionality. `progress` shows the bounds on standard error.
    """
    from benders_nz.analysis.solving import built, solve_source
    from benders_nz.kinds.catalogue import open_source
    from benders_nz.methods.solution import Options
    from benders_nz.results.keeping import is_better

    options, folder = Options(gap, time_limit, max_iterations, threads), None if out is None else Path(out).expanduser()
    if resume and out is None:
        raise InputError("`resume` goes on from the checkpoint in a folder. Give `out` too.")
    source = built(open_source(study, extend), method)

    def deliver() -> Result:
        result = read()
        if folder is not None and is_better(result, folder):
            result.save(folder)
        return result

    with catch_signals(), source.reserving(folder):
        read = solve_source(
            source, method, options, progress=progress, out=folder, resume=resume, per_scenario=per_scenario
        )
        return world().lead(deliver)


@collecting_seldom()
def compare(
    study: Solvable,
    *,
    methods: Sequence[str] = DEFAULT_PAIR,
    threads: int | None = None,
    gap: float = DEFAULT_GAP,
    time_limit: float | None = None,
    extend: Extension | None = None,
    progress: bool = False,
) -> Comparison:
    """Solve a study by one of two `methods` and then by the other. Each has the whole `time_limit`."""
    from benders_nz.analysis.solving import built, pair_of, solve_both_ways
    from benders_nz.kinds.catalogue import open_source
    from benders_nz.methods.solution import Options

    options, pair = Options(gap, time_limit, threads=threads), pair_of(methods)
    source = built(open_source(study, extend), *pair)
    with catch_signals():
        return world().lead(solve_both_ways(source, pair, options, progress=progress))


@collecting_seldom()
def sweep(
    study: Solvable,
    key: str | Mapping[str, Iterable[Any]],
    values: Iterable[Any] | None = None,
    *,
    tornado: bool = False,
    method: str = DEFAULT_METHOD,
    threads: int | None = None,
    gap: float = DEFAULT_GAP,
    time_limit: float | None = None,
    max_iterations: int | None = None,
    out: Location | None = None,
    resume: bool = False,
    extend: Extension | None = None,
    progress: bool = False,
) -> Sweep:
    """Solve a study or a network for each of the `values` of one key, such as "tax.co2".

    In place of both, give a dict of key → values. Two keys are solved in every combination. With `tornado`, any number
    of keys are each changed alone, to find which of them move the answer most.

    Each point has the whole `time_limit`. `out` saves each point as it ends, and then the table and the figure.
    `resume` skips the points that are solved there.
    """
    from benders_nz.analysis.sweeping import Sweeper
    from benders_nz.analysis.variation import points_of, vary
    from benders_nz.kinds.catalogue import kind_of
    from benders_nz.methods.solution import Options

    if resume and out is None:
        raise InputError("`resume` works on a saved sweep. Give `out` too.")
    if not (isinstance(key, str) or (isinstance(key, Mapping) and values is None)):
        raise InputError('Give one key and its values, or else a dict such as {"tax.co2": [0, 100], "voll": [9000]}.')
    sweeper = Sweeper(Options(gap, time_limit, max_iterations, threads), method, progress=progress)
    points = points_of([(key, values)] if isinstance(key, str) else key.items(), tornado=tornado)
    given, folder = Path(study) if isinstance(study, str) else study, None if out is None else sweep_folder(out)
    variation = vary(kind_of(given), given, Request(extend=extend), points)
    with catch_signals():
        swept = sweeper.run(variation, folder, resume=resume)
    if folder is not None:
        from benders_nz.views.terminal.swept import save_overview

        world().on_root(lambda: save_overview(swept, folder))
    return swept


@collecting_seldom()
def evaluate(
    plan: Result | DataFrame | Location,
    study: Solvable | None = None,
    *,
    method: str = DEFAULT_METHOD,
    threads: int | None = None,
    gap: float = FINE_GAP,
    time_limit: float | None = None,
    per_scenario: bool = False,
    extend: Extension | None = None,
    progress: bool = False,
) -> Result:
    """Run a plan under any input, by default its own. The plan is a result or a table, or the path of one.

    The result has a solve's tables, and the `distribution` of the outcomes over the scenarios.
    """
    from benders_nz.analysis.evaluation import evaluate_plan
    from benders_nz.kinds.catalogue import open_source, source_of

    ask, given = _asking("evaluate", method, threads, gap, time_limit, progress), open_plan(plan, extend)
    source = source_of(given, Request(extend=extend)) if study is None else open_source(study, extend)
    return ask(source, lambda solves: evaluate_plan(source, given, solves, per_scenario=per_scenario))


@collecting_seldom()
def assess(
    study: Solvable,
    *,
    plan: Result | DataFrame | Location | None = None,
    sample: int | None = None,
    seed: int | None = None,
    replications: int = 10,
    confidence: float = 0.95,
    method: str = DEFAULT_METHOD,
    threads: int | None = None,
    gap: float = DEFAULT_GAP,
    time_limit: float | None = None,
    extend: Extension | None = None,
    progress: bool = False,
) -> Result:
    """Solve, and add the VSS, the EVPI, and confidence intervals on the true optimum and on the plan's gap.

    With `sample`, the problem is that many draws from the years or scenarios. `plan` is tested in place of its own.
    For a study with a tree, it adds what it is worth to wait instead.
    """
    from benders_nz.analysis.assessment import assess_source
    from benders_nz.analysis.replications import Replicating
    from benders_nz.kinds.catalogue import open_source

    ask = _asking("assess", method, threads, gap, time_limit, progress)
    given, source = None if plan is None else open_plan(plan, extend), open_source(study, extend)
    sample, seed = (own if asked is None else asked for asked, own in zip((sample, seed), source.drawn, strict=True))
    asked = Replicating(sample, seed or 0, replications, confidence)
    return ask(source, lambda solves: assess_source(source, given, asked, solves))


@collecting_seldom()
def ranges(
    study: Solvable,
    *,
    slack: float = 0.02,
    of: str | Sequence[str] = (),
    method: str = DEFAULT_METHOD,
    threads: int | None = None,
    gap: float = DEFAULT_GAP,
    time_limit: float | None = None,
    extend: Extension | None = None,
    progress: bool = False,
) -> Result:
    """Solve, and add the `ranges` of capacity among the plans that cost at most 1 + `slack` times the optimum.

    There is a range for each technology, carrier or first-stage variable, or only for those that `of` names.
    """
    from benders_nz.analysis.near_optimal import find_ranges
    from benders_nz.kinds.catalogue import open_source

    ask, source = _asking("ranges", method, threads, gap, time_limit, progress), open_source(study, extend)
    return ask(source, lambda solves: find_ranges(source, slack, [of] if isinstance(of, str) else of, solves))


@collecting_seldom()
def difference(
    study: Solvable,
    to: Solvable | None = None,
    *,
    change: Mapping[str, Any] | None = None,
    confidence: float = 0.95,
    method: str = DEFAULT_METHOD,
    threads: int | None = None,
    gap: float = FINE_GAP,
    time_limit: float | None = None,
    extend: Extension | None = None,
    progress: bool = False,
) -> Result:
    """Solve two policies, and give how much more the second costs, with an interval from their common scenarios.

    The second is the input `to`, or else the first, with any keys in `change` changed. The result is the second's,
    with the table `difference`.
    """
    from benders_nz.analysis.policy_difference import find_difference
    from benders_nz.kinds.catalogue import open_source
    from benders_nz.results.statistics import require_confidence

    ask = _asking("difference", method, threads, gap, time_limit, progress)
    require_confidence(confidence)
    if to is None and not change:
        raise InputError("There is no second policy. Give --change KEY=VALUE, or another input after --to.")
    base = open_source(study, extend)
    other = base if to is None else open_source(to, extend)
    return ask(other, lambda solves: find_difference(base, other, change or {}, confidence, solves))


def _asking(
    analysis: str, method: str, threads: int | None, gap: float, time_limit: float | None, progress: bool
) -> Callable[[Source, Callable[[Solves], Result]], Result]:
    """Check an analysis's options before anything is read, and give a function that runs it on the first rank."""
    from benders_nz.analysis.asked_method import method_for_analysis
    from benders_nz.methods.solution import Options
    from benders_nz.solves import Solves

    by, options = method_for_analysis(method, analysis), Options(gap, time_limit, threads=threads)

    def ask(source: Source, question: Callable[[Solves], Result]) -> Result:
        with catch_signals():
            return world().lead(
                lambda: question(Solves(by, replace(options, why_iterate=source.why_iterate), progress))
            )

    return ask


@collecting_seldom()
def report(results: ResultsLike, out: Location | None = None, *, title: str | None = None, force: bool = False) -> Path:
    """Write one HTML page that needs no other file and no network, and give its path.

    `results` is a result, a sweep or the folder of either; or, to compare them, a list or a dict of name → result.
    `out` is a file, or a folder for report.html: by default the result's own, or else the working one. It replaces an
    earlier report, and any other file only with `force`.
    """
    from benders_nz.kinds.catalogue import page_of, page_of_sweep
    from benders_nz.views.report.heading import headed
    from benders_nz.views.report.report_file import report_path, write_report

    path, read = report_path(out, results), read_results(results)
    named = read.solved(read.labels) if isinstance(read, Sweep) else read
    with in_currency(*(result.summary for result in named.values())):
        page = page_of_sweep(read) if isinstance(read, Sweep) else page_of(read)
        write_report(headed(page, named, title), path, force=force)
    return path
