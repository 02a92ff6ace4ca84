"""Finding the user's files and the bundled ones, and turning their bytes into text."""

import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from benders_nz.files.error_log import ErrorLog, refusal
from benders_nz.files.sizes import require_size
from benders_nz.text import decoded, quoted

_PACKAGE = Path(__file__).resolve().parents[1]
# A wheel holds data/, scenarios/ and studies/ inside the package, and a checkout holds them beside it.
BUNDLED = _PACKAGE / "bundled" if (_PACKAGE / "bundled").is_dir() else _PACKAGE.parent
_BUNDLED_FILES = {
    "study": ("studies", "*.toml"),
    "system": ("data", "*/"),
    "years": ("scenarios", "*.csv"),
    "events": ("scenarios", "*.csv"),
    "tree": ("scenarios", "*.csv"),
}
_INVISIBLE = ("\ufeff", "\u200b", "\u200e", "\u200f", "\u2060")


class UnreadableError(Exception):
    """A file cannot be read as a table. The message gives the cause and the remedy; the caller adds the place."""


@dataclass(frozen=True)
class TableFile:
    """Where a table is: a file, or a sheet of a workbook."""

    path: Path
    sheet: str | None = None

    def __str__(self) -> str:
        return shown(self.path) if self.sheet is None else f"{shown(self.path)}, sheet {self.sheet}"


def shown(path: Path) -> str:
    path = path.resolve()
    return str(path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path)


def bundled(what: str) -> dict[str, Path]:
    """The bundled studies, systems, years, events or trees, by name."""
    folder, pattern = _BUNDLED_FILES[what]
    paths = sorted((BUNDLED / folder).glob(pattern))
    if folder == "scenarios":
        first_column = "node" if what == "tree" else what.removesuffix("s")
        paths = [path for path in paths if path.read_bytes().startswith(first_column.encode())]
    return {path.stem: path for path in paths}


def is_workbook(path: Path) -> bool:
    return path.suffix.lower() in (".xlsx", ".xlsm")


@contextmanager
def readable_paths() -> Iterator[None]:
    """Report a path that cannot be searched, or is too long, as bad input."""
    try:
        yield
    except OSError as error:
        raise refusal(error.filename, f"{error.strerror}. Check the path.") from error


def expanded(path: str | Path) -> Path:
    """Replace a leading ~ by the home folder, if there is one."""
    try:
        return Path(path).expanduser()
    except RuntimeError:
        return Path(path)


def read_text(path: Path, errors: ErrorLog, encoding: str | None = None, limit: str = "bytes in a table") -> str:
    """Read a file's text, with \\n for every line end. `encoding` is the code page of a file that is not Unicode."""
    try:
        if not path.is_file():
            raise UnreadableError("there is no such file. Check the path.")
        require_size(shown(path), limit, path.stat().st_size)
        text, read_as = decoded(path.read_bytes(), encoding)
    except OSError as error:
        raise UnreadableError(f"it cannot be read ({error.strerror}). Check the path and its permissions.") from error
    if "\r" in (text := text.rstrip("\x1a\0")):
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if "\0" in text:
        cause = "this is not a text file, or it is UTF-16 or UTF-32 without a byte-order mark"
        raise UnreadableError(f"{cause}. Save it as UTF-8, or a table as an .xlsx workbook.")
    is_guessed = encoding is None and not read_as.startswith("utf")
    if is_guessed or "\ufffd" in text:
        cause = f"not Unicode, so read as {read_as.title()}" if is_guessed else "some characters cannot be read"
        example = quoted(next((line for line in text.splitlines() if not line.isascii()), ""))
        remedy = 'If that is wrong, save it as CSV UTF-8, or name its code page, as in encoding = "cp1257".'
        errors.warn(shown(path), f"{cause}, giving {example}. {remedy}")
    return tidy(text)


def tidy(text: str) -> str:
    """Give each accented letter one spelling, and remove invisible marks."""
    if text.isascii():
        return text
    for mark in _INVISIBLE:
        text = text.replace(mark, "")
    return unicodedata.normalize("NFC", text)
