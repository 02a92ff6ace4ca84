"""Potentials that bind, lines, and energy that goes unused, in a few rows each."""

import math

from benders_nz.kinds.study.results.capacities import SMALLEST_SIZE
from benders_nz.kinds.study.views.margins import binding_potentials, spilt_mwh, unused_energy
from benders_nz.results.currency import signed
from benders_nz.results.headlines import amount, money
from benders_nz.results.result import Result
from benders_nz.views.terminal.layout import print_table

_MOST_ROWS = 8
_LINE_COLUMNS = {
    "capacity_mw": "MW",
    "new_mw": "new",
    "investment_dollars": "cost, $",
    "hours_at_limit": "hours at limit",
    "congestion_rent_dollars": "rent, $",
    "shadow_price_dollars_per_mw": "a MW more saves, $",
}


def show_potentials(result: Result) -> None:
    rows = [
        [
            row.name,
            f"{amount(row.potential)} {row.unit}",
            "-" if math.isnan(row.worth) else f"{money(row.worth)}/{row.unit}",
        ]
        for row in binding_potentials(result).itertuples(index=False)
    ]
    _print_some("Potentials that bind", ["", "potential", "one more saves, a year"], rows, names=1)


def show_lines(result: Result) -> None:
    """Those that are built, and then those that are ever full."""
    if "transmission" not in result.tables:
        return
    lines = result.transmission.reindex(columns=["from", "to", *_LINE_COLUMNS])
    lines = lines[(lines.new_mw >= SMALLEST_SIZE) | (lines.hours_at_limit >= 0.5)]
    lines = lines.sort_values(["new_mw", "congestion_rent_dollars"], ascending=False, kind="stable")
    columns = [column for column in _LINE_COLUMNS if lines[column].round(1).any()]
    rows = [[start, end, *map(_whole, figures)] for start, end, *figures in lines[["from", "to", *columns]].to_numpy()]
    _print_some(
        "Lines, by the year", ["from", "to", *(signed(_LINE_COLUMNS[column]) for column in columns)], rows, names=2
    )


def show_unused(result: Result) -> None:
    rows = [
        [name, amount(unused), f"{unused / available:.1%}"]
        for name, available, unused in unused_energy(result).itertuples()
    ]
    if "generation" in result.tables and (spilt := spilt_mwh(result)):
        rows.insert(0, ["spilt, as plants must run", amount(spilt), ""])
    _print_some("Unused energy", ["", "MWh a year", "of what is available"], rows, names=1)


def _whole(number: float) -> str:
    return "-" if math.isnan(number) or not number else f"{number:z,.0f}"


def _print_some(title: str, header: list[str], rows: list[list[str]], names: int) -> None:
    if len(rows) > _MOST_ROWS + 1:
        rows = [*rows[:_MOST_ROWS], [f"and {len(rows) - _MOST_ROWS:,} more"]]
    if rows:
        print_table(title, header, rows, names=names)
