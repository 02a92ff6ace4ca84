"""The system or the years that a command starts from: a path or, failing that, a bundled name."""

from benders_nz.errors import InputError
from benders_nz.files.error_log import ErrorLog
from benders_nz.files.names import suggestion
from benders_nz.files.table import Hints
from benders_nz.files.table_files import find_table
from benders_nz.files.text_files import TableFile, UnreadableError, bundled, expanded, is_workbook, readable_paths
from benders_nz.kinds.study.inputs.load import load_study
from benders_nz.kinds.study.inputs.study import System, Years
from benders_nz.kinds.study.inputs.system import read_system
from benders_nz.kinds.study.inputs.years import read_years
from benders_nz.text import printable


@readable_paths()
def open_system(name: str, errors: ErrorLog, hints: Hints) -> System:
    path, shelf = expanded(name), bundled("system")
    if not (path.is_file() if is_workbook(path) else path.is_dir()):
        if name not in shelf:
            remedy = f"Give its path, or a bundled name. {suggestion(name, list(shelf))}"
            raise InputError(printable(f"--system: there is no folder or workbook {name}. {remedy}"))
        path = shelf[name]
    try:
        system = read_system(path, errors, hints)
    except UnreadableError as error:
        raise InputError(printable(f"{name}: {error}")) from error
    errors.raise_any()
    return system


@readable_paths()
def open_years(name: str, errors: ErrorLog, hints: Hints) -> tuple[Years, tuple[str, ...], System | None]:
    """The years, their seasons, and their system if they come from a study."""
    path, shelf = expanded(name), bundled("years")
    path = path if path.is_file() else shelf.get(name, path)
    if path.suffix == ".toml" or path.is_dir() or (not path.exists() and name in bundled("study")):
        study = load_study(name, {key: value for key, value in vars(hints).items() if value})
        errors.warnings += study.warnings
        return study.years, study.system.seasons, study.system
    if not path.exists():
        remedy = f"Give its path, or a bundled name. {suggestion(name, [*shelf, *bundled('study')])}"
        raise InputError(printable(f"{name}: there is no such table or study. {remedy}"))
    try:
        source = (is_workbook(path) and find_table(path, "years", errors)) or TableFile(path)
    except UnreadableError as error:
        raise InputError(printable(f"{name}: {error}")) from error
    years, seasons = read_years(source, None, errors, hints)
    errors.raise_any()
    return years, seasons, None
