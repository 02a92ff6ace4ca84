"""The system or the years that a command starts from: a path or, failing that, a bundled name."""

from pathlib import Path

from benders_nz.files.error_log import ErrorLog, refusal
from benders_nz.files.names import suggestion
from benders_nz.files.table import Hints
from benders_nz.files.text_files import bundled, expanded, readable_paths
from benders_nz.kinds.study.inputs.load import load_study
from benders_nz.kinds.study.inputs.study import System, Years
from benders_nz.kinds.study.inputs.system import read_system
from benders_nz.kinds.study.inputs.table_files import locate, table_at
from benders_nz.kinds.study.inputs.years import read_years


@readable_paths()
def open_system(name: str, errors: ErrorLog, hints: Hints) -> System:
    if (path := locate("system", name, Path())) is None:
        remedy = f"Give its path, or a bundled name. {suggestion(name, list(bundled('system')))}"
        raise refusal("--system", f"there is no folder or workbook {name}. {remedy}")
    system = read_system(path, errors, hints)
    errors.raise_any()
    return system


@readable_paths()
def open_years(name: str, errors: ErrorLog, hints: Hints) -> tuple[Years, tuple[str, ...], System | None]:
    """The years, their seasons, and their system if they come from a study."""
    path = locate("years", name, Path()) or expanded(name)
    if path.suffix == ".toml" or path.is_dir() or (not path.exists() and name in bundled("study")):
        study = load_study(name, {key: value for key, value in vars(hints).items() if value})
        errors.warnings += study.warnings
        return study.years, study.system.seasons, study.system
    if not path.exists():
        remedy = f"Give its path, or a bundled name. {suggestion(name, [*bundled('years'), *bundled('study')])}"
        raise refusal(name, f"there is no such table or study. {remedy}")
    years, seasons = read_years(table_at(path, "years", errors), None, errors, hints)
    errors.raise_any()
    return years, seasons, None
