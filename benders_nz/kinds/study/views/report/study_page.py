"""The page of one result. A section is there if the result has its tables."""

from benders_nz.kinds.study.results.study_result import study_of
from benders_nz.kinds.study.views.labels import labelled
from benders_nz.kinds.study.views.report import hour_sections, operation_sections
from benders_nz.kinds.study.views.report.answer import scope, study_answer
from benders_nz.kinds.study.views.report.input_sections import inputs_section
from benders_nz.kinds.study.views.report.plan_sections import capacity_section, costs_section, profits_section
from benders_nz.kinds.study.views.report.use_sections import lines_section
from benders_nz.results.result import Result
from benders_nz.views.figures.colours import technology_colours
from benders_nz.views.report.analysis_sections import trust_sections, with_analysis
from benders_nz.views.report.page import Page
from benders_nz.views.report.solve_sections import convergence_section, is_given


def study_page(result: Result) -> Page:
    inputs = inputs_section(study_of(result))
    result = labelled(result)
    study = study_of(result)
    colours = technology_colours(study.system)
    sections = [
        ("capacity", lambda: capacity_section(result, colours)),
        ("costs", lambda: costs_section(result)),
        ("generation", lambda: operation_sections.dispatch_section(result, colours)),
        ("lost_load_spells", lambda: hour_sections.lost_load_section(result)),
        ("hardest_week", lambda: hour_sections.hardest_week_section(result)),
        ("capacity", lambda: lines_section(result, study)),
        ("storage", lambda: operation_sections.reservoirs_section(result)),
        ("years", lambda: operation_sections.years_section(result)),
        ("prices", lambda: operation_sections.prices_section(result)),
        ("profits", lambda: profits_section(result, colours)),
    ]
    if is_given(result):
        # Of a given plan, the question is how its hours and its years turn out.
        sections.sort(key=lambda section: section[0] not in ("lost_load_spells", "hardest_week", "years"))
    shown = filter(None, (make() for table, make in sections if table in result.tables))
    closing = [convergence_section(result), inputs]
    kind = "Stress test of a plan" if is_given(result) else "Capacity plan"
    answer = with_analysis(study_answer(result, study), result)
    return Page(kind, study.name, scope(result, study), answer, [*trust_sections(result, colours), *shown, *closing])
