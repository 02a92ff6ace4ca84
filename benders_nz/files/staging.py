"""Atomic writing. Files are written under another name and then renamed, so they appear whole or not at all."""

import os
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from benders_nz.files.error_log import refusal
from benders_nz.files.names import listing


def put_in_place(draft: Path, target: Path) -> None:
    """Rename a finished file or folder. Its data reach the disk first, so that a power cut cannot leave it empty."""
    for path in filter(Path.is_file, [draft, *draft.rglob("*")]):
        with path.open("r+b") as file:
            os.fsync(file.fileno())
    draft.replace(target)
    with suppress(OSError):  # Flush the new name too, on the systems that can open a folder.
        descriptor = os.open(target.parent, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


@contextmanager
def staged(folder: Path, *, force: bool, inputs: Sequence[Path] = ()) -> Iterator[Path]:
    """Give a scratch folder, and move its files into `folder` once all are written. They never replace `inputs`."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".writing-", dir=folder) as scratch:
            yield Path(scratch)
            files = sorted(path.relative_to(scratch) for path in Path(scratch).rglob("*") if path.is_file())
            if folders := [str(file) for file in files if (folder / file).is_dir()]:
                raise refusal(folder, f"{listing(folders)} is a folder. Move it away.")
            present = [str(file) for file in files if (folder / file).exists()]
            if read := [file for file in present if any(map((folder / file).samefile, filter(Path.exists, inputs)))]:
                remedy = "Write somewhere else, or rename the input."
                raise refusal(folder, f"{listing(read)} is an input, and would be lost. {remedy}")
            if present and not force:
                remedy = "Add --force to replace them, or write somewhere else."
                raise refusal(folder, f"these files are already there: {listing(present)}. {remedy}")
            for file in files:
                (folder / file).parent.mkdir(exist_ok=True)
            for file in files:
                put_in_place(scratch / file, folder / file)
    except OSError as error:
        reason = "it is a file" if isinstance(error, FileExistsError) else error.strerror
        raise refusal(folder, f"cannot write there ({reason}). Choose another place.") from error
