"""The loop over a sweep's points."""

from contextlib import ExitStack
from functools import partial

from benders_nz.analysis.variation import Variation
from benders_nz.analysis.warm_solver import WarmSolver
from benders_nz.errors import InputError
from benders_nz.kinds.study.inputs.save import describe, describe_as_formerly_read
from benders_nz.kinds.study.inputs.study import Study
from benders_nz.methods.checkpoint.file import CheckpointFile
from benders_nz.methods.checkpoint.identity import REVISION
from benders_nz.parallel.stop import signalled
from benders_nz.problem.arrays import Problem
from benders_nz.results.claim import claimed
from benders_nz.results.headlines import SETTLED
from benders_nz.results.result import Result
from benders_nz.results.sweep.outcome import Sweep
from benders_nz.results.sweep.sweep_folder import SweepFolder
from benders_nz.text import tell
from benders_nz.views.terminal.progress import show_progress


def run_sweep(
    variation: Variation,
    solver: WarmSolver,
    *,
    progress: bool,
    title: str = "",
    folder: SweepFolder | None = None,
    resume: bool = False,
    only: int | None = None,
) -> Sweep:
    """Solve every point, or `only` one, and save each as it ends. A signal leaves the rest unsolved.

    All ranks call it together, and get the same answer.
    """
    return solver.ranks.lead(lambda: _sweep(variation, solver, progress, title, folder, resume, only))


def _sweep(
    variation: Variation,
    solver: WarmSolver,
    progress: bool,
    title: str,
    folder: SweepFolder | None,
    resume: bool,
    only: int | None,
) -> Sweep:
    count, gap = len(variation.values), solver.options.gap
    if only is not None and not 0 <= only < count:
        raise InputError(f"There is no point {only}. The values of {variation.key} are numbered 0 to {count - 1}.")
    points = variation.solving_order if only is None else [only]
    results: dict[int, Result] = {}

    def checkpoint(point: int, problem: Problem) -> CheckpointFile | None:
        if folder is None or folder.keeps_another:
            return None
        study = variation.studies[point]
        return CheckpointFile(
            folder.of_point(point),
            problem,
            partial(describe, study),
            gap=gap,
            resume=resume and folder.checkpoint(point).exists(),
            note=tell,
            warn=tell,
            former_inputs=partial(describe_as_formerly_read, study),
        )

    with ExitStack() as stack:
        if folder is not None:
            stack.enter_context(folder.taken(variation, only, resume=resume))
            if only is not None:
                stack.enter_context(claimed(folder.of_point(only)))
            saved = {point: folder.result(point) for point in points if resume}
            results = {
                point: result
                for point, result in saved.items()
                if result and _stands(result, variation.studies[point], gap)
            }
        waiting = [point for point in points if point not in results]
        for number, point in enumerate(waiting, start=len(results) + 1):
            if signalled():
                break
            if folder is not None and resume and folder.checkpoint(point).exists():
                solver.forget()
            with show_progress(f"{title}[{number}/{len(points)}] {variation.label(point)}", enabled=progress) as watch:
                results[point] = solver.solve(
                    variation.studies[point], watch, partial(checkpoint, point), in_series=len(points) > 1
                )
            if folder is not None:
                folder.save(results, point)
    return Sweep(variation.name, variation.key, variation.values, tuple(map(results.get, range(count))))


def _stands(result: Result, study: Study, gap: float) -> bool:
    """Whether a saved point is of this study, and settled to this gap under today's model."""
    summary = result.summary
    is_settled = summary["status"] in SETTLED and (summary["gap"] or 0.0) <= gap and summary.get("revision") == REVISION
    return is_settled and result.study is not None and describe(result.study) == describe(study)
