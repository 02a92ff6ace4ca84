"""The tables of a comparison that have a column, or a row, for each result."""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import partial

from benders_nz.kinds.study.results.worst_years import ranking
from benders_nz.kinds.study.views.figures.by_year import MEASURES
from benders_nz.kinds.study.views.plan_tables import plant_sizes
from benders_nz.kinds.study.views.use_tables import (
    WORTH,
    binding_potentials,
    built_lines,
    potential_names,
    unused_energy,
)
from benders_nz.results.currency import signed
from benders_nz.results.result import Result
from benders_nz.results.words import NOTHING, cell, fitting_unit
from benders_nz.views.comparability import Results, currencies_differ, having
from benders_nz.views.report.solve_sections import is_given
from benders_nz.views.sections import Table

Cells = Mapping[tuple[str, ...], str]
"""The names that start a row → one result's cell in it."""

_MOST_ACROSS = 6


def capacity_tables(results: Results) -> list[Table]:
    def kept(result: Result) -> Cells:
        sizes = plant_sizes(result).groupby(["technology", "unit"], sort=False).kept.sum()
        return {key: cell(size) for key, size in sizes[sizes > 0].items()}

    def binding(result: Result) -> Cells:
        rows = binding_potentials(result).itertuples(index=False)
        return {
            potential_names(r): "binds" if math.isnan(r.worth) else cell(r.worth, decimals=0, zero=True) for r in rows
        }

    chosen = {name: result for name, result in having(results, "potentials").items() if not is_given(result)}
    title = "Potentials that bind: what one more unit would save, in $ a year"
    return [
        *_across("In service", ["Technology", "Unit"], having(results, "capacity"), kept),
        *_across(title, ["Technology", "Region", "Unit"], chosen, binding, f"A dash does not bind. {WORTH}"),
    ]


def use_tables(results: Results) -> list[Table]:
    def factors(result: Result) -> Cells:
        plants = plant_sizes(result).query("kept > 0").merge(result.utilisation).dropna(subset="capacity_factor")
        running = (plants.kept * plants.capacity_factor).groupby(plants.technology, sort=False).sum()
        return {(name,): f"{mw / plants.kept[plants.technology == name].sum():.1%}" for name, mw in running.items()}

    def unused(result: Result) -> Cells:
        return {(name,): cell(mwh / 1000) for name, mwh in unused_energy(result).unused_mwh.items()}

    results = having(results, "utilisation")
    return [
        *_across("Capacity factors", ["Technology"], results, factors),
        *_across("Unused wind, sun and water, in GWh a year", ["Technology"], results, unused),
    ]


def line_tables(results: Results) -> list[Table]:
    def built(result: Result) -> Cells:
        return {ends: cell(mw) for ends, mw in built_lines(result).items()}

    def of(column: str, how: str, size: float, result: Result) -> Cells:
        if column not in result.transmission:
            return {}
        figures = result.transmission.groupby(["from", "to"], sort=False)[column].agg(how).round(1)
        return {ends: cell(figure / size) for ends, figure in figures[figures.abs() > 0].items()}

    tables: dict[str, Callable[[Result], Cells]] = {
        "Built, in MW": built,
        "The cost of what is built, in $ million a year": partial(of, "investment_dollars", "sum", 1e6),
        "Hours a year at the limit": partial(of, "hours_at_limit", "max", 1),
        "Congestion rent, in $ million a year": partial(of, "congestion_rent_dollars", "sum", 1e6),
    }
    results = having(results, "transmission")
    return [table for title, cells in tables.items() for table in _across(title, ["From", "To"], results, cells)]


def worst_years_table(results: Results) -> Table:
    years = {name: result.years for name, result in having(results, "years").items() if len(result.years) > 1}
    units = {
        column: fitting_unit(base, [figure for table in years.values() for figure in table[column]])
        for column, (_, base) in MEASURES.items()
        if base != "$" or not currencies_differ(results)
    }
    rows = []
    for name, table in years.items():
        worst = table.loc[ranking(table).idxmax()]
        pairs = ((figure, unit) for c, unit in units.items() for figure in (table.probability @ table[c], worst[c]))
        rows.append([name, worst.year, *(cell(figure, unit, zero=True) for figure, unit in pairs)])
    header = [text for c, unit in units.items() for text in (f"{MEASURES[c][0]}, {unit.name}: mean", "That year")]
    caption = "Years are ranked by cost, with any limits at their shadow prices. The costs shown are without those."
    return Table("The worst year beside the mean", ["Result", "Year", *header], rows, names=2, caption=caption)


def _across(
    title: str, names: Sequence[str], results: Results, cells: Callable[[Result], Cells], caption: str = ""
) -> list[Table]:
    """Make a column for each result, in several tables if need be. A table that would mix currencies is left out."""
    if "$" in title and currencies_differ(results):
        return []
    columns = {name: cells(result) for name, result in results.items()}
    keys = list(dict.fromkeys(key for column in columns.values() for key in column))
    tables = []
    for start in range(0, len(columns) if keys else 0, _MOST_ACROSS):
        some = list(columns)[start : start + _MOST_ACROSS]
        rows = [[*key, *(columns[name].get(key, NOTHING) for name in some)] for key in keys]
        heading = signed(f"{title}, continued" if start else title)
        tables.append(Table(heading, [*names, *some], rows, len(names), caption=caption))
    return tables
