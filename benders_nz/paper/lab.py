"""Where the experiments' solves are run and kept."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

from benders_nz.analysis.sweeping import run_sweep
from benders_nz.analysis.variation import Variation, vary
from benders_nz.analysis.warm_solver import WarmSolver
from benders_nz.errors import InputError
from benders_nz.files.text_files import bundled
from benders_nz.files.write import write_csv
from benders_nz.kinds.opening import load_saved
from benders_nz.kinds.study.inputs.load import load_study
from benders_nz.kinds.study.inputs.study import Study
from benders_nz.methods.solution import Options
from benders_nz.parallel.ranks import Ranks
from benders_nz.parallel.stop import Stopped
from benders_nz.results.sweep.outcome import Sweep
from benders_nz.results.sweep.sweep_folder import TABLE, SweepFolder

LEVELS_OF_2017 = {"capacity": 908.8, "energy": 6_126_000.0, "co2": 3_000_000.0}
"""What θ reduces: non-renewable MW, non-renewable MWh, and tonnes."""


@dataclass(frozen=True)
class Steps:
    """The values that the experiments step through."""

    reductions: tuple[float, ...] = (0, 0.1, 0.25, 0.4, 0.5, 0.6, 0.75, 0.9, 0.95, 0.99, 1)
    taxes: tuple[float, ...] = (0, 50, 100, 200, 400, 800, 1600, 3200)
    onslow_limits_t: tuple[float, ...] = (25e3, 50e3, 75e3, 100e3, 150e3, 200e3, 300e3, 450e3, 600e3)


@dataclass(eq=False)
class Lab:
    """All ranks make one, and run an experiment together. Each sweep is saved under its name in the `folder`."""

    ranks: Ranks
    folder: Path
    gap: float
    overrides: Mapping[str, Any] = field(default_factory=dict)
    """For every study. An experiment's own keys come after them."""
    resume: bool = False
    steps: Steps = field(default_factory=Steps)
    progress: bool = False
    _done: dict[str, Sweep] = field(default_factory=dict)

    def study(self, name: str, overrides: Mapping[str, Any] | None = None) -> Study:
        """A bundled study, even if the working folder has a file of that name."""
        study = self.ranks.on_root(lambda: load_study(bundled("study")[name], {**self.overrides, **(overrides or {})}))
        study.require_one_year("`reproduce`")
        return study

    def solver(self, widest_gap: float = 1.0) -> WarmSolver:
        """The cost is so flat near its optimum that a table of the plan needs a tighter gap than a figure does."""
        return WarmSolver(self.ranks, Options(min(self.gap, widest_gap)))

    def sweep(
        self, name: str, study: Study, key: str, values: Iterable[Any], solver: WarmSolver | None = None
    ) -> Sweep:
        return self.run(name, self.ranks.on_root(lambda: vary(study, key, values)), solver)

    def reductions(self, demand: str, quantity: str, form: str = "expected") -> Sweep:
        """θ from 0 to 1, on one quantity."""
        limit = {"quantity": quantity, "form": form, "bound": LEVELS_OF_2017[quantity]}
        study = self.study("base", {"demand": demand, "limit": [limit]})
        name = f"{demand}_{quantity}" if form == "expected" else f"{demand}_{quantity}_{form}"
        return self.sweep(name, study, "limit.reduction", self.steps.reductions)

    def run(self, name: str, variation: Variation, solver: WarmSolver | None = None) -> Sweep:
        """A sweep in which every point is optimal. Experiments that share one solve it once."""
        if name in self._done:
            return self._done[name]
        folder = SweepFolder(self.folder / name, load_saved)
        solver, title = solver or self.solver(), f"{name} "
        swept = run_sweep(variation, solver, progress=self.progress, title=title, folder=folder, resume=self.resume)
        for label, status in zip(swept.labels, swept.statuses, strict=True):
            if status in ("infeasible", "unbounded"):
                raise InputError(f"With these changes, {name} is {status} at {label}. Try it with `sweep` instead.")
        if set(swept.statuses) != {"optimal"}:
            raise Stopped("interrupted")
        self.ranks.on_root(lambda: folder.write(TABLE, partial(write_csv, swept.table)))
        self._done[name] = swept
        return swept
