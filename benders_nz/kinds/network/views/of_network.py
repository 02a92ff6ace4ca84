"""The views of PyPSA networks. Their sizes and plans are shown as any problem's."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

from benders_nz.kinds.network.views.network_shedding import shedding_lines, without_idle_shedding
from benders_nz.kinds.two_stage.of_problem import plans as plans
from benders_nz.kinds.two_stage.of_problem import show_plans as show_plans
from benders_nz.kinds.two_stage.of_problem import show_size as show_size
from benders_nz.results.result import Result
from benders_nz.results.words import amount
from benders_nz.tolerances import NEAR_ZERO
from benders_nz.views.analysis_views import opening as opening
from benders_nz.views.terminal.layout import print_paragraphs, print_table
from benders_nz.views.terminal.solved import show_solved

if TYPE_CHECKING:
    from benders_nz.views.report.page import Page

_FIGURES = ["existing", "optimal", "capital_cost", "operating_cost"]


def show_result(result: Result) -> None:
    show_solved(result, _show_carriers)


def _show_carriers(result: Result) -> None:
    print_paragraphs("", [f"{label}: {text}" for label, text in shedding_lines(result)])
    if "carriers" in result.tables:
        table = without_idle_shedding(result.carriers)
        names = [name for name in ("period", "component", "carrier", "unit") if name in table]
        figures = table[_FIGURES].where(table[_FIGURES].abs() > NEAR_ZERO, 0.0)
        rows = table[names].join(figures.map(amount))[figures.any(axis=1)]
        header = [name.replace("_", " ") for name in rows]
        print_table("By carrier", header, rows.itertuples(index=False), names=len(names))


def page(result: Result) -> "Page":
    from benders_nz.kinds.network.views.network_page import network_page

    return network_page(result)


def comparison_page(results: Mapping[str, Result], varied: str | None = None) -> "Page":
    from benders_nz.kinds.network.views.network_page import networks_page

    return networks_page(results, varied)
