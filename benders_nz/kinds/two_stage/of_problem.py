"""The views of any two-stage problem, which has variables and scenarios, and nothing of electricity."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from benders_nz.kinds.two_stage.first_stage import first_stage_section
from benders_nz.kinds.two_stage.first_stage import plans as plans
from benders_nz.results.result import Result
from benders_nz.results.words import count
from benders_nz.views import analysis_views
from benders_nz.views.comparability import having
from benders_nz.views.terminal.layout import print_table, show_section
from benders_nz.views.terminal.solved import show_solved

if TYPE_CHECKING:
    from benders_nz.views.report.page import Page

_MOST_VARIABLES_SHOWN = 40


def show_size(size: dict[str, Any]) -> None:
    def counts(prefix: str) -> str:
        variables, constraints = (count(size[f"{prefix}{noun}s"], noun) for noun in ("variable", "constraint"))
        return f"{variables} ({size[f'{prefix}integer_variables']:,} integer), {constraints}"

    rows = [
        ("Sense", size["sense"]),
        ("First stage", counts("first_stage_")),
        ("Second stage", counts("second_stage_")),
    ]
    if size["notes"]:
        rows.append(("Scenarios", size["notes"][0]))
    else:
        rows += [("Scenarios", f"{size['scenarios']:,}"), ("Extensive form", counts(""))]
    print_table(f"{size['problem']} has no errors", [], rows, names=2)


def opening(result: Result) -> list[str]:
    """A given plan's objective would mislead without the first rule that it breaks."""
    return [*result.summary.get("findings", ())[:1], *analysis_views.opening(result)]


def show_result(result: Result) -> None:
    show_solved(result, lambda _: show_plans({"Value": result}))


def show_plans(results: Mapping[str, Result]) -> None:
    if having(results, "plan"):
        show_section(first_stage_section(results, _MOST_VARIABLES_SHOWN))


def page(result: Result) -> "Page":
    from benders_nz.kinds.two_stage.problem_page import problem_page

    return problem_page(result)


def comparison_page(results: Mapping[str, Result], varied: str | None = None) -> "Page":
    from benders_nz.kinds.two_stage.problem_page import problems_page

    return problems_page(results, varied)
