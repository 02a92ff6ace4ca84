"""From results to a file."""

from dataclasses import replace
from os import PathLike
from pathlib import Path

from benders_nz.errors import InputError
from benders_nz.prepare.staging import staged
from benders_nz.results.opening import Sources, read_results
from benders_nz.results.result import Result
from benders_nz.results.sweep.outcome import Sweep
from benders_nz.text import printable
from benders_nz.views.report.comparison_page import comparison_page, sweep_page
from benders_nz.views.report.page import SIGNATURE, Page, render
from benders_nz.views.report.study_page import study_page
from benders_nz.views.report.two_stage_page import own_page

_NAME = "report.html"
_SIGNED_WITHIN = 500


def report(
    results: Sources, out: str | PathLike[str] | None = None, *, title: str | None = None, force: bool = False
) -> Path:
    """Write one HTML page that needs no other file and no network, and give its path.

    `results` is a result, a sweep or the folder of either; or, to compare them, a list or a dict of name → result.
    `out` is a file, or a folder for report.html: by default the result's own, or else the working one. It replaces an
    earlier report, and any other file only with `force`.
    """
    path = _destination(out, results)
    page = _page(read_results(results))
    if not force and path.is_file() and not _is_report(path):
        raise InputError(printable(f"{path} is there already, and is not a report. Name another file, or use --force."))
    html = render(replace(page, title=title) if title else page)
    with staged(path.parent, force=True) as scratch:
        (scratch / path.name).write_text(html, encoding="utf-8")
    return path


def _page(results: dict[str, Result] | Sweep) -> Page:
    if isinstance(results, Sweep):
        return sweep_page(results)
    if len(results) > 1:
        return comparison_page(results)
    (result,) = results.values()
    return own_page(result) if result.study is None else study_page(result, result.study)


def _destination(out: str | PathLike[str] | None, results: Sources) -> Path:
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
