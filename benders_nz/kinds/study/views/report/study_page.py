"""The page of a study's result. A section is there if the result has its table."""

from collections.abc import Callable
from dataclasses import replace

from benders_nz.kinds.study.views.figures.study_parts import technology_colours
from benders_nz.kinds.study.views.labels import Labels, labelled
from benders_nz.kinds.study.views.pathway_tables import with_shortage
from benders_nz.kinds.study.views.report import hour_sections, operation_sections, pathway_sections, plan_sections
from benders_nz.kinds.study.views.report.answer import scope, study_answer
from benders_nz.kinds.study.views.report.input_sections import inputs_section
from benders_nz.kinds.study.views.study_analyses import STUDY_ANALYSES
from benders_nz.kinds.study.views.use_tables import lines_section
from benders_nz.results.headlines import lost_share
from benders_nz.results.result import Result
from benders_nz.views.report.page import Answer, Page
from benders_nz.views.report.solve_sections import convergence_section, is_given, with_analysis
from benders_nz.views.sections import Section

_Makers = list[tuple[str, Callable[[Result], Section | None]]]

_OF_A_YEAR: _Makers = [
    ("capacity", plan_sections.capacity_section),
    ("costs", plan_sections.costs_section),
    ("generation", operation_sections.dispatch_section),
    ("lost_load_spells", hour_sections.lost_load_section),
    ("hardest_week", hour_sections.hardest_week_section),
    ("capacity", lines_section),
    ("storage", operation_sections.reservoirs_section),
    ("years", operation_sections.years_section),
    ("prices", operation_sections.prices_section),
    ("profits", plan_sections.profits_section),
]
_OF_A_TREE: _Makers = [
    ("decisions", pathway_sections.tree_section),
    ("capacity", pathway_sections.stock_section),
    ("costs", pathway_sections.paths_section),
]
_MUCH_LOST_LOAD = 1e-5
"""From this share of demand on, the optimum's lost load comes before the answer of an analysis."""


def study_page(result: Result) -> Page:
    study, result = result.study, labelled(with_shortage(result))
    makers, kind = (_OF_A_TREE, "Pathway") if study.tree else (_OF_A_YEAR, "Capacity plan")
    if is_given(result):
        # Of a given plan, the question is how its hours and its years turn out.
        makers = sorted(makers, key=lambda maker: maker[0] not in ("lost_load_spells", "hardest_week", "years"))
        kind = f"Stress test of a {'pathway' if study.tree else 'plan'}"
    shown = filter(None, (make(result) for table, make in makers if table in result.tables))
    sections = [*shown, convergence_section(result), inputs_section(study)]
    with_names = Labels([study], with_names=True).of_study(study)
    colours = technology_colours(with_names.system) | technology_colours(result.study.system)
    page = Page(kind, study.name, scope(result), study_answer(result), sections, colours=colours)
    page = with_analysis(page, result, STUDY_ANALYSES)
    return replace(page, answer=_with_lost_load_once(page.answer, result))


def _with_lost_load_once(answer: Answer, result: Result) -> Answer:
    """An analysis decides where the page speaks of lost load: in the warning, in its own box, or in a note."""
    summary = result.summary
    if is_given(result) and answer.sentences:
        first, *rest = answer.sentences
        if "needs_lost_load" in (summary.get("verdicts") or ()) and first.startswith("Load is lost"):
            proviso = "" if summary["status"] == "optimal" else f" {answer.warning}"
            return replace(answer, warning=first + proviso, sentences=rest)
        is_in_the_box = answer.shortage and first.startswith(("Load is lost", "The plan loses"))
        return replace(answer, sentences=rest) if is_in_the_box else answer
    if "analysis" in summary and answer.shortage and lost_share(summary) < _MUCH_LOST_LOAD:
        return replace(answer, shortage=(), notes=[" ".join(text for _, text in answer.shortage), *answer.notes])
    return answer
