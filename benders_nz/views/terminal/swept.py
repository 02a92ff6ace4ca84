"""A sweep in a terminal, and its table and figure in its folder."""

import math
from collections.abc import Callable, Collection
from functools import partial

from benders_nz.inputs.write import write_csv
from benders_nz.results.headlines import amount
from benders_nz.results.sweep.outcome import MISSING, Sweep
from benders_nz.results.sweep.sweep_folder import FIGURE, TABLE, SweepFolder
from benders_nz.text import spell
from benders_nz.views.terminal.layout import print_table
from benders_nz.views.terminal.solved import explain_status

_DPI = 150
_COLUMNS: dict[str, tuple[str, Callable[[float], str]]] = {
    "objective_dollars": ("objective, $", amount),
    "gap": ("gap", "{:.1e}".format),
    "system_cost_dollars": ("system cost, $", amount),
    "co2_t": ("CO2, t", amount),
    "carbon_price_dollars_per_t": ("CO2 price, $/t", "{:,.2f}".format),
    "lost_load_mwh": ("lost load, MWh", amount),
    "seconds": ("seconds", "{:.2f}".format),
}


def show_sweep(sweep: Sweep, points: Collection[int]) -> None:
    table = sweep.table
    columns = {column: entry for column, entry in _COLUMNS.items() if table[column].notna().any()}
    if table.system_cost_dollars.round().equals(table.objective_dollars.round()):
        columns.pop("system_cost_dollars", None)
    rows = [
        [
            spell(sweep.values[point]),
            sweep.statuses[point].replace("_", " "),
            *("-" if math.isnan(x := table[column][point]) else write(x) for column, (_, write) in columns.items()),
        ]
        for point in points
    ]
    print_table(f"{sweep.name}, by the year", [sweep.key, "status", *(h for h, _ in columns.values())], rows, names=2)


def explain_sweep(sweep: Sweep, points: Collection[int]) -> list[str]:
    """What to tell someone about the points that have no optimum."""
    messages = []
    for point in points:
        if (result := sweep.results[point]) is not None and result.summary["status"] == "infeasible":
            messages.append(f"{sweep.labels[point]}: {explain_status(result)}")
    if missing := [f"point {point} ({sweep.labels[point]})" for point in points if sweep.statuses[point] == MISSING]:
        messages.append(f"Not solved: {', '.join(missing)}.")
    return messages


def save_overview(sweep: Sweep, folder: SweepFolder) -> None:
    from benders_nz.views.figures.sweep_figure import sweep_figure

    folder.write(TABLE, partial(write_csv, sweep.table))
    folder.write(FIGURE, partial(sweep_figure(sweep).savefig, dpi=_DPI))
