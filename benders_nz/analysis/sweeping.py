"""`sweep`: solve each point, starting from what the last one learnt, and save it as it ends."""

from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

from benders_nz.analysis.asked_method import method_for_analysis
from benders_nz.analysis.solving import solution_of
from benders_nz.analysis.variation import Variation
from benders_nz.errors import InputError
from benders_nz.methods.checkpoint.file import NAME as CHECKPOINT
from benders_nz.methods.registry import DEFAULT_METHOD
from benders_nz.methods.solution import Options
from benders_nz.parallel.ranks import world
from benders_nz.parallel.stop import signalled
from benders_nz.results.headlines import SETTLED
from benders_nz.results.result import Result
from benders_nz.results.sweep.outcome import Sweep
from benders_nz.results.sweep.points import label_of
from benders_nz.results.sweep.sweep_folder import SweepFolder
from benders_nz.source import Source


class Sweeper:
    """All ranks make one and call `run` together. It stays warm from one sweep to the next."""

    def __init__(self, options: Options, method: str = DEFAULT_METHOD, *, progress: bool) -> None:
        self._options, self._progress = options, progress
        self._method = method_for_analysis(method, "sweep")(world())
        self._last: Source | None = None

    def run(
        self,
        variation: Variation,
        folder: SweepFolder | None = None,
        *,
        resume: bool = False,
        only: int | None = None,
        title: str = "",
    ) -> Sweep:
        """Solve every point, or `only` one. A signal leaves the rest unsolved."""
        count = len(variation.points.changes)
        if only is not None and not 0 <= only < count:
            raise InputError(f"There is no point {only}. The points of this sweep are numbered 0 to {count - 1}.")

        def sweep() -> Sweep:
            order, results = variation.solving_order() if only is None else [only], dict[int, Result]()
            with ExitStack() as stack:
                if folder is not None:
                    stack.enter_context(folder.taken(variation.points, variation.sources, only, resume=resume))
                    variation.sources[order[0]].require_saving(folder.of_point(order[0]))
                    saved = {point: folder.result(point) for point in order if resume}
                    results = {n: x for n, x in saved.items() if x and self._can_keep(x, variation.sources[n])}
                for point in [point for point in order if point not in results]:
                    if signalled():
                        break
                    label = f"{title}[{len(results) + 1}/{len(order)}] {label_of(variation.points.changes[point])}"
                    out = None if folder is None or folder.keeps_another else folder.of_point(point)
                    results[point] = self._solve(variation.sources.pop(point), label, out, resume, len(order) > 1)
                    if folder is not None:
                        folder.save(results, point)
            every = tuple(map(results.get, range(count)))
            return Sweep(variation.name, variation.points, every, variation.kind.measures)

        return world().lead(sweep)

    def _solve(self, source: Source, label: str, out: Path | None, resume: bool, in_series: bool) -> Result:
        if self._last is not None:
            source.take_over(self._last)
        self._last = source
        if resume := resume and out is not None and (out / CHECKPOINT).exists():
            self._method = type(self._method)(world())  # A warm method would not read the checkpoint.
        options = replace(self._options, in_series=in_series, why_iterate=source.why_iterate)
        solution = solution_of(source, self._method, options, self._progress, out, resume, label)
        return source.result(solution, ranks=world().size)

    def _can_keep(self, result: Result, source: Source) -> bool:
        summary = result.summary
        return summary["status"] in SETTLED and (summary["gap"] or 0.0) <= self._options.gap and source.gave(result)
