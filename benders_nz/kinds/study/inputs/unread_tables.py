"""Tables that lie beside a study file, and would be ignored because no key names them."""

from contextlib import suppress
from pathlib import Path

from benders_nz.errors import InputError
from benders_nz.files.cells import possible_headers
from benders_nz.files.error_log import ErrorLog
from benders_nz.files.names import fold, listing
from benders_nz.files.text_files import TableFile, is_workbook, shown
from benders_nz.kinds.study.inputs.events import seasons_of_events
from benders_nz.kinds.study.inputs.settings import Settings
from benders_nz.kinds.study.inputs.system import LAYOUTS
from benders_nz.kinds.study.inputs.table_files import SUFFIXES, tables_in, texts_of_studies

# A file is one of these tables if it has the table's name, and these columns.
_OF_A_SYSTEM = {name: tuple(x for x in layout.text if x not in layout.optional) for name, layout in LAYOUTS.items()}
_OF_A_STUDY = {"years": ("year",), "events": ("event", "technology")}


def refuse_unread_tables(study: Path, settings: Settings, errors: ErrorLog) -> None:
    """Refuse the tables that the user forgot to name. Another study in the folder may own the years or events."""
    folder = study.parent
    files = sorted(path for path in folder.iterdir() if path.suffix.lower() in SUFFIXES)
    if "system" not in settings.model_fields_set:
        tables = [path.name for path in files if _is_table(path, _OF_A_SYSTEM)]
        if found := tables or [path.name for path in files if is_workbook(path) and _is_a_system(path)]:
            cause = f"it has no key system, so New Zealand would be solved, and not {listing(found)} beside it"
            remedy = f'Add system = "{"." if tables else found[0]}" for those, or system = "{settings.system}".'
            errors.object(shown(study), f"{cause}. {remedy}")
            return
    if (folder / settings.system).resolve() == folder:
        return
    for path in files:
        if (key := fold(path.stem)) not in _OF_A_STUDY or getattr(settings, key) or not _is_table(path, _OF_A_STUDY):
            continue
        counts = key == "years" or not settings.series or seasons_of_events(TableFile(path), settings.hints)
        named = ((folder / x).resolve() for x in texts_of_studies(folder, [settings.tree]) if x.isprintable())
        if counts and {path, folder}.isdisjoint(named):
            remedy = f'Add {key} = "{path.name}" to use it, or name the {key} to use in its place, or "none".'
            errors.object(shown(study), f"{path.name} lies beside it, but would not be read. {remedy}")


def _is_table(path: Path, columns: dict[str, tuple[str, ...]]) -> bool:
    """Whether the file has a table's name and its columns. A demand.csv may be a time series instead."""
    if (own := columns.get(fold(path.stem))) is None:
        return False
    return any(row >= set(own) and "probability" not in row for row in possible_headers(TableFile(path)))


def _is_a_system(workbook: Path) -> bool:
    with suppress(InputError):
        return {"technologies", "plants"} <= {name for _, name in tables_in(workbook)}
    return False
