"""Which kind an input or a result is of. A new kind is added to `KINDS`."""

from collections.abc import Callable, Mapping
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from benders_nz.errors import InputError
from benders_nz.kinds.network.network_source import NetworkSource
from benders_nz.kinds.pyomo.module_source import ModuleSource
from benders_nz.kinds.smps.smps_source import SmpsSource
from benders_nz.kinds.study.study_source import StudySource
from benders_nz.kinds.two_stage.problem_source import ProblemSource
from benders_nz.results.headlines import terms_of
from benders_nz.results.result import Result
from benders_nz.results.sweep.outcome import Sweep
from benders_nz.source import GivenPlan, Request, Source

if TYPE_CHECKING:
    from benders_nz.views.report.page import Page

KINDS: list[type[Source]] = [ModuleSource, SmpsSource, NetworkSource, ProblemSource, StudySource]
"""The first that fits is taken. A study comes last, since any name may be that of a bundled one."""


def kind_of(given: Any) -> type[Source]:
    """All ranks call it together."""
    for kind in KINDS:
        if kind.takes(given):
            return kind
    raise InputError(f"Expected a study, a network, a problem or the path of one, but got {type(given).__name__}.")


def open_source(given: Any, extend: Callable[..., None] | None = None) -> Source:
    """Read whatever a public function is given to solve. A command passes a source that it has already read."""
    if isinstance(given, Source):
        return given
    given = Path(given) if isinstance(given, str | PathLike) else given
    return kind_of(given).read(given, Request(extend=extend))


def source_of(plan: GivenPlan, request: Request) -> Source:
    """The input that a plan was made for."""
    if not isinstance(plan, Result):
        raise InputError("A table of capacities has no study of its own. Name the study under which to run it.")
    for kind in KINDS:
        if kind.results is type(plan) and (source := kind.of_result(plan, request)):
            return source
    raise InputError("The result's model is Python code, which is run only if you name it. Give it after the result.")


def maker_of(result: Result) -> type[Source]:
    return next(kind for kind in KINDS if kind.results is type(result))


def page_of_sweep(sweep: Sweep) -> "Page":
    from benders_nz.views.report.sweep_page import sweep_page

    return sweep_page(sweep, maker_of(next(filter(None, sweep.results))).views().comparison_page)


def page_of(results: Mapping[str, Result]) -> "Page":
    """The page of one result, or of several of one kind."""
    (name, first), *rest = results.items()
    if unlike := [other for other, result in rest if terms_of(result.summary) != terms_of(first.summary)]:
        raise InputError(
            f"{name} cannot be compared with {unlike[0]}, as their models differ in kind. Report them apart."
        )
    views = maker_of(first).views()
    return views.comparison_page(results) if rest else views.page(first)
