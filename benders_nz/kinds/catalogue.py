"""Which kind an input or a result is of. A new kind joins `KINDS`."""

from collections.abc import Callable, Mapping
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

from benders_nz.errors import InputError
from benders_nz.kinds.network.network_source import NetworkSource
from benders_nz.kinds.pyomo.module_source import ModuleSource
from benders_nz.kinds.smps.smps_source import SmpsSource
from benders_nz.kinds.study.from_pathway import PathwaySource
from benders_nz.kinds.study.inputs.study import Study
from benders_nz.kinds.study.model.extension import Extension
from benders_nz.kinds.study.study_source import StudySource
from benders_nz.kinds.two_stage.problem_source import ProblemSource
from benders_nz.results.result import Result
from benders_nz.results.sweep.outcome import Sweep
from benders_nz.source import Request, Source

if TYPE_CHECKING:
    from benders_nz.views.report.page import Page

KINDS: list[type[Source]] = [ModuleSource, SmpsSource, NetworkSource, ProblemSource, PathwaySource, StudySource]
"""The first that fits is taken. A study comes last, since any name may be that of a bundled one."""


def kind_of(given: Any) -> type[Source]:
    """All ranks call it together."""
    for kind in KINDS:
        if kind.takes(given):
            return kind
    raise InputError(f"Expected a study, a network, a problem or the path of one, but got {type(given).__name__}.")


def open_source(given: Any, extend: Extension | None = None) -> Source:
    """Whatever a public function is given to solve. A command gives what it has read already."""
    if type(given) in KINDS:
        return given
    given = Path(given) if isinstance(given, str | PathLike) else given
    return kind_of(given).read(given, Request(extend=extend))


def open_study(given: Any, command: str, opener: Callable[[Any], Source]) -> Study:
    if kind_of(given) not in (StudySource, PathwaySource):
        raise InputError(f"`{command}` is for studies. For a network, or an SMPS or Pyomo problem, use `assess`.")
    return cast(StudySource, opener(given)).study


def maker_of(result: Result) -> type[Source]:
    return next(kind for kind in KINDS if kind.made(result))


def page_of_sweep(sweep: Sweep) -> "Page":
    from benders_nz.kinds.study.views.report.pathways_page import pathway_sweep_page
    from benders_nz.views.report.comparison_page import sweep_page

    return (pathway_sweep_page if sweep.is_of_pathways else sweep_page)(sweep)


def page_of(results: Mapping[str, Result]) -> "Page":
    """The page of one result, or of several of a kind."""
    (name, first), *rest = results.items()
    kind = maker_of(first)
    if unlike := [other for other, result in rest if maker_of(result) is not kind]:
        raise InputError(
            f"{name} cannot be compared with {unlike[0]}, as their models differ in kind. Report them apart."
        )
    return kind.views().comparison_page(results) if rest else kind.views().page(first)
