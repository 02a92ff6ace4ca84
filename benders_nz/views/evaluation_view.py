"""What `evaluate` shows: how a given plan fares on average, and in each scenario."""

from functools import partial

import pandas as pd

from benders_nz.results.currency import signed
from benders_nz.results.result import Result
from benders_nz.results.words import amount, capitalised, percent, precise
from benders_nz.views.sections import FEW_ROWS, Section, Table

TITLE = "How the plan fares"
_UNITS = {"dollars": "$", "t": "t", "mwh": "MWh"}
_MOST_ROWS = 1000


def opening(result: Result) -> list[str]:
    """A sentence for each measure, such as the cost."""
    if (outcomes := result.outcomes()) is None:
        return []
    chance, sentences = outcomes.probability / outcomes.probability.sum(), list[str]()
    for column, x in outcomes.drop(columns="probability").items():
        name, unit = _name_and_unit(column)
        mean, least, most = (f"{_figure(column, y)} {unit}".rstrip() for y in (chance @ x, x.min(), x.max()))
        low, high = (f"scenario {at}" if str(at).isdigit() else at for at in (x.idxmin(), x.idxmax()))
        spread = f" on average, and runs from {least} in {low} to {most} in {high}"
        if least == most:
            spread = " in every scenario" if len(x) > 1 else ""
        whose = "Its" if sentences else "The given plan's"
        sentences.append(f"{whose} {name} is {mean}{spread}.")
    return sentences


def sections(result: Result) -> list[Section]:
    if (outcomes := result.outcomes()) is None:
        return []
    if len(outcomes) <= FEW_ROWS:
        each = measures_table("Each scenario", outcomes)
    else:
        first = outcomes.columns.drop("probability")[0]
        ranked = outcomes.sort_values(first, ascending=result.summary.get("sense") == "maximise", kind="stable")
        each = measures_table("The scenarios, from the worst", ranked)
    spread = [measures_table("Over the scenarios", result.distribution.set_index("statistic"))]
    return [Section(TITLE, blocks=[*spread * (len(outcomes) > 1), each])]


def measures_table(title: str, measures: pd.DataFrame) -> Table:
    """Each level of the index becomes a column of names. A measure's unit is the end of its name, as in `co2_t`."""
    cells = measures.head(_MOST_ROWS).apply(lambda column: column.map(partial(_figure, column.name)))
    cells = cells.rename(columns=lambda column: capitalised(", ".join(filter(None, _name_and_unit(column)))))
    caption = f"These are the first {len(cells):,} of {len(measures):,} rows." if len(measures) > len(cells) else ""
    return Table.of(title, cells, caption=caption, folded=len(cells) > FEW_ROWS)


def _name_and_unit(column: str) -> tuple[str, str]:
    name, _, end = column.rpartition("_")
    name, unit = (name, signed(_UNITS[end])) if end in _UNITS else (column, "")
    return name.replace("_", " ").replace("co2", "CO2"), unit


def _figure(column: str, number: float) -> str:
    spell = {"probability": percent, "objective": precise}.get(column, amount)
    # Less than a thousandth of a tonne or a MWh is the solver's round-off.
    return spell(round(number, 3) if _name_and_unit(column)[1] else number).replace("-", "−")
