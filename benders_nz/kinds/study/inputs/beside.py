"""Tables that lie beside a study file, and would be passed over for want of a key."""

import tomllib
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from benders_nz.errors import InputError
from benders_nz.files.cells import read_cells
from benders_nz.files.error_log import ErrorLog
from benders_nz.files.names import fold, listing
from benders_nz.files.table import Hints
from benders_nz.files.table_files import SUFFIXES, first_rows
from benders_nz.files.text_files import TableFile, UnreadableError, is_workbook, read_text, shown
from benders_nz.kinds.study.inputs.events import seasons_of_events
from benders_nz.kinds.study.inputs.settings import Settings
from benders_nz.kinds.study.inputs.system import LAYOUTS

# A file is one of these tables if it has the table's name, and these columns.
_OF_A_SYSTEM = {name: tuple(x for x in layout.text if x not in layout.optional) for name, layout in LAYOUTS.items()}
_OF_A_STUDY = {"years": ("year",), "events": ("event", "technology")}


def refuse_unread_tables(study: Path, settings: Settings, errors: ErrorLog) -> None:
    """A folder may hold several studies. Years or events that any of them reads are no slip."""
    folder, hints = study.parent, Hints(settings.encoding, settings.decimal)
    files = sorted(path for path in folder.iterdir() if path.suffix.lower() in SUFFIXES)
    if "system" not in settings.model_fields_set:
        tables = [path.name for path in files if _is_table(path, _OF_A_SYSTEM)]
        if found := tables or [path.name for path in files if _is_a_system(path)]:
            cause = f"it has no key system, so New Zealand would be solved, and not {listing(found)} beside it"
            remedy = f'Add system = "{"." if tables else found[0]}" for those, or system = "{settings.system}".'
            errors.object(shown(study), f"{cause}. {remedy}")
            return
    if (folder / settings.system).resolve() == folder:
        return
    for path in files:
        if (key := fold(path.stem)) not in _OF_A_STUDY or getattr(settings, key) or not _is_table(path, _OF_A_STUDY):
            continue
        counts = key == "years" or not settings.series or seasons_of_events(TableFile(path), hints)
        if counts and {path, folder}.isdisjoint(_paths_in(folder, settings)):
            remedy = f'Add {key} = "{path.name}" to use it, or name the {key} to use in its place, or "none".'
            errors.object(shown(study), f"{path.name} lies beside it, but would not be read. {remedy}")


def _is_table(path: Path, columns: dict[str, tuple[str, ...]]) -> bool:
    """A demand.csv may be a time series of any size, and a years.csv a result's. The first lines show which."""
    if (own := columns.get(fold(path.stem))) is None:
        return False
    return any(row >= set(own) and "probability" not in row for row in first_rows(TableFile(path)))


def _is_a_system(path: Path) -> bool:
    if is_workbook(path):
        from benders_nz.files.workbook import sheet_names

        with suppress(UnreadableError, InputError):
            return {"technologies", "plants"} <= {fold(sheet).removesuffix(".csv") for sheet in sheet_names(path)}
    return False


def _paths_in(folder: Path, settings: Settings) -> Iterator[Path]:
    """The systems and the tables that the folder's studies, and their trees, name."""
    studies: list[dict[str, Any]] = [{"tree": settings.tree}]
    for path in folder.glob("*.toml"):
        with suppress(UnreadableError, InputError, ValueError):
            studies.append(tomllib.loads(read_text(path, ErrorLog(), limit="bytes in a study file")))
    for keys in studies:
        texts = [str(keys[key]) for key in ("system", *_OF_A_STUDY) if key in keys]
        with suppress(UnreadableError, InputError):
            tree = read_cells(TableFile(folder / str(keys.get("tree"))), ("node",), ErrorLog())
            texts += [cell.strip("\"'") for column in tree.columns for cell in column if cell]
        yield from ((folder / text).resolve() for text in texts if text.isprintable())
