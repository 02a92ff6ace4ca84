"""Where a report goes, and how it is written there."""

from os import PathLike
from pathlib import Path

from benders_nz.errors import InputError
from benders_nz.files.staging import staged
from benders_nz.text import printable
from benders_nz.views.report.page import SIGNATURE, Page, render

_NAME = "report.html"
_SIGNED_WITHIN = 500


def write_report(page: Page, path: Path, *, force: bool) -> None:
    if not force and path.is_file() and not _is_report(path):
        raise InputError(printable(f"{path} is there already, and is not a report. Name another file, or use --force."))
    html = render(page)
    with staged(path.parent, force=True) as scratch:
        (scratch / path.name).write_text(html, encoding="utf-8")


def report_path(out: str | PathLike[str] | None, results: object) -> Path:
    if out is None:
        return (Path(results).expanduser() if isinstance(results, str | PathLike) else Path()) / _NAME
    path = Path(out).expanduser()
    if path.suffix.lower() in (".html", ".htm"):
        return path
    if path.suffix and not path.is_dir():
        raise InputError(printable(f"{path}: a report is an HTML page. Name it like {_NAME}, or name a folder."))
    return path / _NAME


def _is_report(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            return SIGNATURE in file.read(_SIGNED_WITHIN)
    except OSError:
        return False
