"""The result of a study, which keeps the study and saves a copy of it."""

from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from benders_nz.errors import InputError
from benders_nz.kinds.study.inputs.study import Study
from benders_nz.results.folder import INPUTS, owned_inputs
from benders_nz.results.result import Result

if TYPE_CHECKING:
    from pandas import DataFrame


class StudyResult(Result):
    subject = "study"
    study: Study

    @property
    def correction(self) -> str | None:
        from benders_nz.kinds.study.results.corrections import corrections_since

        return corrections_since(self.summary.get("revision", 0), self.study)

    def outcomes(self) -> "DataFrame | None":
        """The outcome of each weather year, for each way of operating and at each node of any tree."""
        import pandas as pd

        from benders_nz.kinds.study.results.totals import MEASURES

        runs = {"limits_first": "years", "supply_first": "supply_first_years"}
        if not (found := [self.tables[x].assign(operation=run) for run, x in runs.items() if x in self.tables]):
            return None
        years = pd.concat(found)
        index = [*["node"] * ("node" in years), "operation", "year"]
        return years.set_index(index)[["probability", *MEASURES.values()]]

    def save(self, folder: str | PathLike[str]) -> None:
        require_inputs_kept(Path(folder).expanduser(), self.study)
        Result.save(replace(self, read_from=self.study.read_from), folder)

    def write_inputs(self, draft: Path) -> dict[str, Any]:
        from benders_nz.kinds.study.inputs.save import save_study

        return {"study": save_study(self.study, draft / INPUTS).relative_to(draft).as_posix()}

    def with_inputs(self, folder: Path, manifest: dict[str, Any]) -> Result:
        from benders_nz.kinds.study.inputs.load import load_study

        if manifest["study"] is None:  # It was saved as a plain result.
            return Result(self.summary, self.tables).with_inputs(folder, manifest)
        return replace(self, study=load_study(folder / manifest["study"], saved=True))


def study_of(result: Result, remedy: str = "It has no power system to draw.") -> Study:
    if not isinstance(result, StudyResult):
        raise InputError(f"The result is of a problem of your own, not of a study. {remedy}")
    if result.study.tree is not None:
        raise InputError("The result is of a pathway. Draw it with plot.tree, plot.capacity or plot.paths.")
    return result.study


def require_inputs_kept(folder: Path, study: Study) -> None:
    """A study that was read from a result's own inputs may be saved over them only if it is unchanged."""
    from benders_nz.kinds.study.inputs.load import load_study
    from benders_nz.kinds.study.inputs.save import describe

    if not owned_inputs(study.read_from, folder):
        return
    is_the_copy = study.path == (folder / INPUTS / "study.toml").resolve()
    saved = load_study(folder / INPUTS, saved=True) if is_the_copy else None
    if saved is None or (describe(saved), saved.settings.extend) != (describe(study), study.settings.extend):
        raise InputError(
            f"This run reads {folder / INPUTS} and changes what it says, so saving in {folder} would overwrite its "
            "own input. Save in another folder."
        )
