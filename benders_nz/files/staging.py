"""New files appear whole or not at all, and replace nothing unasked."""

import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from benders_nz.errors import InputError
from benders_nz.files.names import listing
from benders_nz.files.text_files import is_workbook
from benders_nz.kinds.study.inputs.study import Years
from benders_nz.kinds.study.inputs.years import write_years
from benders_nz.text import printable


@contextmanager
def staged(folder: Path, *, force: bool, inputs: Sequence[Path] = ()) -> Iterator[Path]:
    """A scratch folder, whose files move into `folder` once all of them are written. They never replace `inputs`."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".writing-", dir=folder) as scratch:
            yield Path(scratch)
            files = sorted(path.relative_to(scratch) for path in Path(scratch).rglob("*") if path.is_file())
            if folders := [str(file) for file in files if (folder / file).is_dir()]:
                raise InputError(printable(f"{folder}: {listing(folders)} is a folder. Move it away."))
            present = [str(file) for file in files if (folder / file).exists()]
            if read := [file for file in present if any(map((folder / file).samefile, filter(Path.exists, inputs)))]:
                remedy = "Write somewhere else, or rename the input."
                raise InputError(printable(f"{folder}: {listing(read)} is an input, and would be lost. {remedy}"))
            if present and not force:
                remedy = "Add --force to replace them, or write somewhere else."
                raise InputError(printable(f"{folder}: these files are already there: {listing(present)}. {remedy}"))
            for file in files:
                (folder / file).parent.mkdir(exist_ok=True)
            for file in files:
                (scratch / file).replace(folder / file)
    except OSError as error:
        reason = "it is a file" if isinstance(error, FileExistsError) else error.strerror
        raise InputError(printable(f"{folder}: cannot write there ({reason}). Choose another place.")) from error


def save_years(years: Years, seasons: Sequence[str], path: Path, *, force: bool, inputs: Sequence[Path]) -> None:
    if is_workbook(path) or path.is_dir():
        raise InputError(printable(f"--out {path}: the table is written as one CSV file. Name it like years.csv."))
    with staged(path.parent, force=force, inputs=inputs) as folder:
        write_years(years, seasons, folder / path.name)
