"""The loop over a sweep's points."""

from functools import partial

from benders_nz.analysis.warm_solver import WarmSolver
from benders_nz.errors import InputError
from benders_nz.inputs.names import listing
from benders_nz.inputs.variation import Variation
from benders_nz.methods.benders.checkpoint.file import CheckpointFile
from benders_nz.model.uncorrected import before_corrections, fingerprint
from benders_nz.parallel.stop import signalled
from benders_nz.problem.arrays import Problem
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

    def begin() -> dict[int, bool]:
        """For each point that is still to be solved, whether it goes on from a checkpoint."""
        if folder is None:
            return dict.fromkeys(points, False)
        folder.begin(variation, points, keep=resume or only is not None)
        for point in points if resume else ():
            if (saved := folder.result(point)) and _is_settled(saved, gap):
                results[point] = saved
        if early := [variation.label(point) for point, kept in results.items() if _is_uncorrected(kept)]:
            tell(
                f"Kept from before the model was corrected: {listing(early)}. To solve them again, leave out --resume."
            )
        return {point: resume and folder.checkpoint(point).exists() for point in points if point not in results}

    def checkpoint(point: int, problem: Problem) -> CheckpointFile | None:
        if folder is None:
            return None
        study = variation.studies[point]
        return CheckpointFile(
            folder.of_point(point),
            problem,
            partial(fingerprint, study),
            gap=gap,
            resume=waiting[point],
            note=tell,
            warn=tell,
            before_corrections=partial(before_corrections, study, None),
        )

    waiting = begin()
    for number, point in enumerate(waiting, start=len(points) - len(waiting) + 1):
        if signalled():
            break
        if waiting[point]:
            solver.forget()
        with show_progress(f"{title}[{number}/{len(points)}] {variation.label(point)}", enabled=progress) as watch:
            results[point] = solver.solve(variation.studies[point], watch, partial(checkpoint, point))
        if folder is not None:
            folder.save(point, results[point])
    return Sweep(variation.name, variation.key, variation.values, tuple(map(results.get, range(count))))


def _is_uncorrected(result: Result) -> bool:
    return result.summary.keys().isdisjoint(("demand_mwh", "pathway"))


def _is_settled(result: Result, gap: float) -> bool:
    return result.summary["status"] in SETTLED and (result.summary["gap"] or 0.0) <= gap
