"""The views of any two-stage problem, which has variables and scenarios, and nothing of electricity."""

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import pandas as pd

from benders_nz.results.headlines import count, precise
from benders_nz.results.result import Result
from benders_nz.tolerances import ZERO
from benders_nz.views.analysis_views import opening as opening
from benders_nz.views.terminal.layout import print_table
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


def show_result(result: Result) -> None:
    show_solved(result, lambda _: _show_variables(result.plan) if "plan" in result.tables else None)


def plans(results: Mapping[str, Result]) -> pd.DataFrame:
    values = {name: r.plan.set_index("variable").value for name, r in results.items() if "plan" in r.tables}
    return pd.DataFrame(values).reset_index().reindex(columns=["variable", *results])


def show_plans(results: Mapping[str, Result]) -> None:
    _show_variables(plans(results))


def page(result: Result) -> "Page":
    from benders_nz.kinds.two_stage.problem_page import problem_page

    return problem_page(result)


def comparison_page(results: Mapping[str, Result], varied: str | None = None) -> "Page":
    from benders_nz.kinds.two_stage.problem_page import problems_page

    return problems_page(results, varied)


def _show_variables(plan: Any) -> None:
    """A frame of variables' names, and a column of values for each plan."""
    nonzero = plan[plan.iloc[:, 1:].astype(float).abs().max(axis=1) >= ZERO]
    shown = nonzero.head(_MOST_VARIABLES_SHOWN).itertuples(index=False)
    rows = [[name, *("-" if math.isnan(value) else precise(value) for value in values)] for name, *values in shown]
    if len(nonzero) > len(rows):
        rows.append([f"and {len(nonzero) - len(rows):,} more, which solve --out saves"])
    if len(plan) > len(nonzero):
        rows.append([f"{count(len(plan) - len(nonzero), 'variable')} at zero"])
    if rows:
        print_table("First stage", plan.columns, rows)
