"""Where the experiments' solves are run and kept."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

from benders_nz.analysis.sweeping import Sweeper
from benders_nz.analysis.variation import Variation, points_of, vary
from benders_nz.errors import InputError
from benders_nz.files.text_files import bundled
from benders_nz.files.write import write_csv
from benders_nz.kinds.opening import sweep_folder
from benders_nz.kinds.study.inputs.load import load_study
from benders_nz.kinds.study.inputs.study import Study
from benders_nz.kinds.study.study_source import StudySource
from benders_nz.methods.solution import Options
from benders_nz.parallel.ranks import Ranks
from benders_nz.parallel.stop import Stopped
from benders_nz.results.sweep.outcome import Sweep
from benders_nz.results.sweep.sweep_folder import TABLE
from benders_nz.source import Request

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
    """Changes to every study. An experiment's own keys override them."""
    resume: bool = False
    steps: Steps = field(default_factory=Steps)
    progress: bool = False
    _done: dict[str, Sweep] = field(default_factory=dict)

    def study(self, name: str, overrides: Mapping[str, Any] | None = None) -> Study:
        """Load a bundled study, even if the working folder has a file of that name."""
        study = self.ranks.on_root(lambda: load_study(bundled("study")[name], {**self.overrides, **(overrides or {})}))
        study.require_one_year("`reproduce`")
        return study

    def solver(self, widest_gap: float = 1.0) -> Sweeper:
        """The cost is so flat near its optimum that a table of the plan needs a tighter gap than a figure does."""
        return Sweeper(Options(min(self.gap, widest_gap)), progress=self.progress)

    def sweep(self, name: str, study: Study, key: str, values: Iterable[Any], solver: Sweeper | None = None) -> Sweep:
        return self.run(name, vary(StudySource, study, Request(), points_of([(key, values)])), solver)

    def reductions(self, demand: str, quantity: str, form: str = "expected") -> Sweep:
        """Sweep θ from 0 to 1, for a limit on one quantity."""
        limit = {"quantity": quantity, "form": form, "bound": LEVELS_OF_2017[quantity]}
        study = self.study("base", {"demand": demand, "limit": [limit]})
        name = f"{demand}_{quantity}" if form == "expected" else f"{demand}_{quantity}_{form}"
        return self.sweep(name, study, "limit.reduction", self.steps.reductions)

    def run(self, name: str, variation: Variation, solver: Sweeper | None = None) -> Sweep:
        """Solve a sweep, and require every point to be optimal. One that experiments share is solved once."""
        if name in self._done:
            return self._done[name]
        folder = sweep_folder(self.folder / name)
        swept = (solver or self.solver()).run(variation, folder, resume=self.resume, title=f"{name} ")
        for label, status in zip(swept.labels, swept.statuses, strict=True):
            if status in ("infeasible", "unbounded"):
                raise InputError(f"With these changes, {name} is {status} at {label}. Try it with `sweep` instead.")
        if set(swept.statuses) != {"optimal"}:
            raise Stopped("interrupted")
        self.ranks.on_root(lambda: folder.write(TABLE, partial(write_csv, swept.table)))
        self._done[name] = swept
        return swept
