"""A sweep in a terminal, and its table and figure in its folder."""

import math
from collections.abc import Collection
from functools import partial
from typing import Any

from benders_nz.files.write import write_csv
from benders_nz.results.currency import in_currency, signed
from benders_nz.results.headlines import SETTLED
from benders_nz.results.sweep.measures import Headings
from benders_nz.results.sweep.outcome import MISSING, Sweep
from benders_nz.results.sweep.sweep_folder import FIGURE, TABLE, SweepFolder
from benders_nz.views.terminal.layout import fits, print_paragraphs, print_table
from benders_nz.views.terminal.solved import explain_status, show_heading
from benders_nz.views.tornado import Tornado, tornado_of

_DPI = 150
_LONGEST_BAR = 12


def show_sweep(sweep: Sweep, points: Collection[int]) -> None:
    summaries = _summaries(sweep)
    show_heading(*({key: summary.get(key) for key in ("title", "currency", "study_notes")} for summary in summaries))
    with in_currency(*summaries):
        if caveats := sweep.measures.caveats({str(n): result for n in points if (result := sweep.results[n])}):
            print_paragraphs("", [" ".join(caveats)])
        _show_table(sweep, points)
        if sweep.points.tornado and len(points) > 1:
            _show_tornado(tornado_of(sweep))


def _show_table(sweep: Sweep, points: Collection[int]) -> None:
    table, statuses = sweep.table, [status.replace("_", " ") for status in sweep.statuses]
    names = {x.heading: [x.bare(changes.get(key)) for changes in sweep.changes] for key, x in sweep.words.items()}
    names = {**({sweep.title: sweep.names} if sweep.points.tornado else names), "status": statuses}

    def laid_out(headings: Headings) -> tuple[list[str], list[list[str]]]:
        columns = names | {
            signed(heading): ["-" if math.isnan(number) else spell(number) for number in table[column]]
            for column, (heading, spell) in headings.items()
            if column in table and table[column].notna().any()
        }
        return list(columns), [[cells[point] for cells in columns.values()] for point in points]

    main, further = sweep.measures.headings(table)
    seconds: Headings = {"seconds": ("seconds", "{:.2f}".format)}
    if fits(*laid_out(main | further | seconds)):
        main, further = main | further, {}
    title = ", ".join(filter(None, [sweep.name, sweep.measures.period]))
    print_table(title, *laid_out(main | seconds), names=len(names))
    if len((rest := laid_out(further))[0]) > len(names):
        print_table(f"{sweep.name}, continued", *rest, names=len(names))


def _show_tornado(tornado: Tornado) -> None:
    changes = (abs(bar.change) for bars in tornado.bars.values() for bar in bars)
    longest = max((change for change in changes if change > 0), default=1.0)

    def drawn(change: float) -> str:
        length = 0 if math.isnan(change) else round(_LONGEST_BAR * change / longest)
        return ("#" * -length).rjust(_LONGEST_BAR) + "|" + "#" * length

    rows = [
        ["" if number else title, bar.value, drawn(bar.change), bar.outcome]
        for title, bars in tornado.bars.items()
        for number, bar in enumerate(bars)
    ]
    print_table(tornado.heading, [], rows, names=3)
    print_paragraphs("", [tornado.caption])


def explain_sweep(sweep: Sweep, points: Collection[int]) -> list[str]:
    """Messages about the points that have no optimum, or no price."""
    messages = []
    for point in points:
        if (result := sweep.results[point]) is not None and result.summary["status"] == "infeasible":
            messages.append(f"{sweep.labels[point]}: {explain_status(result)}")
    if unpriced := [sweep.labels[n] for n in points if (x := sweep.results[n]) and sweep.measures.lacks_a_price(x)]:
        messages.append(f"At {', '.join(unpriced)}, a limit has no shadow price, since it would not be unique.")
    if missing := [f"point {point} ({sweep.labels[point]})" for point in points if sweep.statuses[point] == MISSING]:
        messages.append(f"Not solved: {', '.join(missing)}.")
    return messages


def save_overview(sweep: Sweep, folder: SweepFolder) -> None:
    """Save the table and the figure of all that the folder holds, which may be more than this run has solved."""
    from benders_nz.views.figures.sweep_figure import sweep_figure

    if folder.keeps_another:
        return
    sweep = sweep if set(sweep.statuses).issubset(SETTLED) else folder.load()
    folder.write(TABLE, partial(write_csv, sweep.table))
    with in_currency(*_summaries(sweep)):
        folder.write(FIGURE, partial(sweep_figure(sweep).savefig, dpi=_DPI))


def _summaries(sweep: Sweep) -> list[dict[str, Any]]:
    return [result.summary for result in sweep.results if result]
