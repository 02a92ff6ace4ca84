"""The page of one result. A section is there if the result has its tables."""

from benders_nz.inputs.study import Study
from benders_nz.results.result import Result
from benders_nz.views.figures.colours import technology_colours
from benders_nz.views.report.analysis_sections import trust_sections
from benders_nz.views.report.answer import scope, study_answer
from benders_nz.views.report.input_sections import inputs_section
from benders_nz.views.report.operation_sections import (
    dispatch_section,
    prices_section,
    reservoirs_section,
    years_section,
)
from benders_nz.views.report.page import Page
from benders_nz.views.report.plan_sections import capacity_section, costs_section, profits_section
from benders_nz.views.report.solve_sections import convergence_section, is_given


def study_page(result: Result, study: Study) -> Page:
    colours = technology_colours(study.system)
    sections = {
        "capacity": lambda: capacity_section(result, colours),
        "costs": lambda: costs_section(result),
        "generation": lambda: dispatch_section(result, study, colours),
        "storage": lambda: reservoirs_section(result),
        "years": lambda: years_section(result),
        "prices": lambda: prices_section(result),
        "profits": lambda: profits_section(result, colours),
    }
    if is_given(result):
        # Of a given plan, the question is how its years turn out.
        sections = {"years": sections["years"]} | sections
    shown = filter(None, (make() for table, make in sections.items() if table in result.tables))
    closing = [convergence_section(result), inputs_section(study, colours)]
    kind = "Stress test of a plan" if is_given(result) else "Capacity plan"
    answer = study_answer(result, study)
    return Page(kind, study.name, scope(result, study), answer, [*trust_sections(result, colours), *shown, *closing])
