"""A sweep in a terminal, and its table and figure in its folder."""

import math
from collections.abc import Callable, Collection
from functools import partial
from typing import Any

from benders_nz.files.write import write_csv
from benders_nz.results.currency import in_currency, signed
from benders_nz.results.headlines import SETTLED, amount, fraction
from benders_nz.results.sweep.outcome import MISSING, Sweep
from benders_nz.results.sweep.sweep_folder import FIGURE, TABLE, SweepFolder
from benders_nz.views.comparability import currencies_differ, differing_demands
from benders_nz.views.terminal.layout import fits, print_paragraphs, print_table
from benders_nz.views.terminal.solved import explain_status, show_heading

_DPI = 150
_COLUMNS: dict[str, tuple[str, Callable[[float], str]]] = {
    "objective_dollars": ("objective, $", amount),
    "gap": ("gap", "{:.1e}".format),
    "system_cost_dollars": ("system cost, $", amount),
    "co2_t": ("CO2, t", amount),
    "carbon_price_dollars_per_t": ("CO2 price, $/t", "{:,.2f}".format),
    "lost_load_mwh": ("lost load, MWh", amount),
    "total_co2_t": ("CO2 in all years, t", amount),
    "total_lost_load_mwh": ("lost load in all years, MWh", amount),
    "cost_dollars_per_mwh": ("$/MWh", "{:,.2f}".format),
    "renewable_share": ("renewable", fraction),
    "fuel_generation_mwh": ("from fuel, MWh", amount),
    "new_lines_mw": ("new lines, MW", "{:,.1f}".format),
    "seconds": ("seconds", "{:.2f}".format),
}
_APART = ("cost_dollars_per_mwh", "renewable_share", "fuel_generation_mwh", "new_lines_mw")
"""These have a table of their own in a narrow terminal."""


def show_sweep(sweep: Sweep, points: Collection[int]) -> None:
    summaries = _summaries(sweep)
    show_heading(*({key: summary.get(key) for key in ("title", "currency", "study_notes")} for summary in summaries))
    results = {str(point): result for point in points if (result := sweep.results[point])}
    if differing_demands(results) and not currencies_differ(results):
        print_paragraphs("", ["Demand differs between these values, and their total costs differ with it."])
    with in_currency(*summaries):
        _show_table(sweep, points)


def _show_table(sweep: Sweep, points: Collection[int]) -> None:
    table = sweep.table
    columns = [column for column in _COLUMNS if column in table and table[column].notna().any()]
    if table.system_cost_dollars.round().equals(table.objective_dollars.round()):
        columns = [column for column in columns if column != "system_cost_dollars"]

    def laid_out(shown: list[str]) -> tuple[list[str], list[list[str]]]:
        rows = [
            [
                sweep.words.bare(sweep.values[point]),
                sweep.statuses[point].replace("_", " "),
                *("-" if math.isnan(x := table[column][point]) else _COLUMNS[column][1](x) for column in shown),
            ]
            for point in points
        ]
        return [sweep.words.heading, "status", *(signed(_COLUMNS[column][0]) for column in shown)], rows

    apart = [] if fits(*laid_out(columns)) else [column for column in columns if column in _APART]
    period = "in present value" if sweep.is_of_pathways else "by the year"
    print_table(f"{sweep.name}, {period}", *laid_out([c for c in columns if c not in apart]), names=2)
    if apart:
        print_table(f"{sweep.name}, continued", *laid_out(apart), names=2)


def explain_sweep(sweep: Sweep, points: Collection[int]) -> list[str]:
    """What to tell someone about the points that have no optimum, or no price."""
    messages = []
    for point in points:
        if (result := sweep.results[point]) is not None and result.summary["status"] == "infeasible":
            messages.append(f"{sweep.labels[point]}: {explain_status(result)}")
    if unpriced := [sweep.labels[point] for point in sweep.unpriced if point in points]:
        messages.append(f"At {', '.join(unpriced)}, a limit has no shadow price, since it would not be unique.")
    if missing := [f"point {point} ({sweep.labels[point]})" for point in points if sweep.statuses[point] == MISSING]:
        messages.append(f"Not solved: {', '.join(missing)}.")
    return messages


def save_overview(sweep: Sweep, folder: SweepFolder) -> None:
    """Of what the folder holds, which may be more than a run that stopped early has solved."""
    from benders_nz.views.figures.sweep_figure import sweep_figure

    if folder.keeps_another:
        return
    sweep = sweep if set(sweep.statuses).issubset(SETTLED) else folder.load()
    folder.write(TABLE, partial(write_csv, sweep.table))
    with in_currency(*_summaries(sweep)):
        folder.write(FIGURE, partial(sweep_figure(sweep).savefig, dpi=_DPI))


def _summaries(sweep: Sweep) -> list[dict[str, Any]]:
    return [result.summary for result in sweep.results if result]
