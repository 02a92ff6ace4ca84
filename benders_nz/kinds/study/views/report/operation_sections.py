"""The sections on how the system runs."""

from dataclasses import replace
from functools import partial

import pandas as pd

from benders_nz.kinds.study.results.study_result import study_of
from benders_nz.kinds.study.results.worst_years import ranking
from benders_nz.kinds.study.views.figures import operation
from benders_nz.kinds.study.views.figures.by_year import MEASURES, MOST_YEARS_AS_BARS, OUTCOMES, draw_years, years_of
from benders_nz.kinds.study.views.figures.supply_stack import STORING, SUPPLY, total_power
from benders_nz.kinds.study.views.plan_tables import in_service
from benders_nz.kinds.study.views.report.hour_sections import load_duration_chart, price_duration_blocks
from benders_nz.kinds.study.views.use_tables import spilt_mwh, unused_sentences, utilisation_table
from benders_nz.results.currency import signed
from benders_nz.results.headlines import AT_SHADOW_PRICES, lost_share
from benders_nz.results.result import Result
from benders_nz.results.words import NOTHING, cell, fitting_unit, joined, priced, quantity, share, short
from benders_nz.views.evaluation_view import measures_table
from benders_nz.views.sections import Chart, Section, Table

_WORST_YEARS = 10
_BLOCK = ["season", "block"]


def dispatch_section(result: Result) -> Section:
    generation, study = result.generation, study_of(result)
    demand = total_power(generation, _BLOCK, "demand")[""]
    annual = quantity(generation.energy_mwh[generation.activity == "demand"].sum(), "MWh")
    caption = "The expectation over all scenarios, for the whole system."
    if study.series is None:
        finding = f"Expected demand is {annual} a year, and peaks at {short(demand.max())} MW."
        title, peak, curves = "Dispatch along the load-duration curve", demand.idxmax(), []
        caption += " Each season runs from its highest load down."
    else:
        finding = f"Expected demand is {annual} a year. Its highest step in any year is {short(study.peak_mw)} MW."
        title, peak, curves = "Mean dispatch in each season", None, [load_duration_chart(result)]
    energy = _supplied(result)
    if len(energy):
        finding += f" The largest source is {energy.idxmax()}, with {share(energy.max(), energy.sum())} of the energy."

    if generation.energy_mwh[generation.activity.isin(STORING)].any():
        caption += " Charging and pumping are below zero; supply above demand pays for them, and for any losses."
    if spilt_mwh(result):
        caption += " Spill is below zero, and is part of the supply above."
    blocks: list[Chart | Table] = [
        *curves,
        Chart(partial(operation.draw_dispatch, result), title, caption),
        _supply_table(result, peak),
        utilisation_table(result),
    ]
    return Section("Dispatch", " ".join([finding, *unused_sentences(result)]), blocks)


def _supplied(result: Result) -> pd.Series:
    """Each technology's MWh a year, largest first."""
    generation = result.generation
    energy = generation[generation.activity.isin(SUPPLY)].groupby("technology").energy_mwh.sum()
    return energy[energy >= 1].sort_values(ascending=False, kind="stable")


def _supply_table(result: Result, peak: tuple[str, str] | None) -> Table:
    """`peak` is the season and block of the highest demand. A series study has none."""
    energy = _supplied(result)
    co2 = result.emissions.set_index("technology").co2_t.reindex(energy.index)
    # A smaller unit than usual, or the plants that run only at the peak would round to nothing.
    mwh, tonnes = replace(fitting_unit("MWh", energy / 10), decimals=1), fitting_unit("t", co2)
    columns = {
        f"{mwh.name} a year": [cell(size, mwh) for size in (*energy, energy.sum())],
        "Share": [*(share(size, energy.sum()) for size in energy), ""],
    }
    if peak is not None:
        at_peak = total_power(result.generation, _BLOCK, *SUPPLY).loc[peak].reindex(energy.index)
        columns["MW at the peak"] = [cell(mw) for mw in (*at_peak, at_peak.sum())]
    columns[f"CO2, {tonnes.name} a year"] = [cell(size, tonnes) for size in (*co2, co2.sum())]
    *rows, total = zip([*energy.index, "All"], *columns.values(), strict=True)
    caption = "" if peak is None else f"Demand peaks in season {peak[0]}, block {peak[1]}."
    return Table("Expected supply", ["Technology", *columns], rows, total=total, caption=caption)


def reservoirs_section(result: Result) -> Section | None:
    levels = result.storage.merge(in_service(result))
    if levels.empty:
        return None
    total = levels.groupby("season", sort=False).expected_gwh.sum()
    swing = total.max() - total.min()
    finding = "The stored energy is the same at the end of every season."
    if round(swing, 1):
        finding = (
            f"Storage is highest at the end of season {total.idxmax()}, and {short(swing)} GWh lower at the end of "
            f"season {total.idxmin()}."
        )
    caption = "Only changes of level matter to the plan, so each is drawn with its lowest point at the minimum."
    if study_of(result).series is not None and "storage_rules" in result.summary:
        caption = "At the end of each season. Between those, a level may go anywhere within its limits."
    return Section("Reservoirs", finding, [Chart(partial(operation.draw_reservoirs, result), "Stored energy", caption)])


def years_section(result: Result) -> Section | None:
    """There is no section for a single weather year, since the answer has already given its figures."""
    years = years_of(result)
    if len(years) == 1:
        return None
    caption = "Each year's figure is the expectation over its events."
    if len(years) > MOST_YEARS_AS_BARS:
        caption += f" The {len(years):,} years are sorted anew in each panel."
    chart = Chart(partial(draw_years, result), "CO2, lost load and operating cost by year", caption)
    blocks: list[Chart | Table] = [chart, _worst_beside_mean(years), _years_table(years), *_exceeding(result)]
    return Section("Year by year", _worst_years(years), blocks)


def _worst_beside_mean(years: pd.DataFrame) -> Table:
    worst, rows = years.loc[ranking(years).idxmax()], []
    at_prices = {AT_SHADOW_PRICES: ("With limits at their shadow prices", "$")} if AT_SHADOW_PRICES in years else {}
    for column, (title, base) in (at_prices | MEASURES).items():
        unit, highest = fitting_unit(base, years[column]), years.loc[years[column].idxmax()]
        figures = (years.probability @ years[column], worst[column], highest[column])
        when = highest.year if highest[column] > years[column].min() else NOTHING
        rows.append([f"{title}, {unit.name}", *(cell(figure, unit, zero=True) for figure in figures), when])
    header = ["", "Mean", f"In {worst.year}, the {'worst' if at_prices else 'most expensive'}", "Highest", "In year"]
    caption = "The total cost includes any taxes."
    if at_prices:
        caption += " To rank the years, each pays a limit's shadow price on what it uses above the mean."
    return Table("The worst year beside the mean", header, rows, caption=caption)


def _worst_years(years: pd.DataFrame) -> str:
    co2, lost = (years.set_index("year")[column] for column in ("co2_t", "lost_load_mwh"))
    least, most = quantity(co2.min(), "t"), quantity(co2.max(), "t")
    spread = (
        f"is {most} in every year"
        if least == most
        else f"runs from {least} in {co2.idxmin()} to {most} in {co2.idxmax()}"
    )
    if not lost.any():
        return f"CO2 {spread}. No load is lost in any year."
    return (
        f"CO2 {spread}. Load is lost in {(lost > 0).sum():,} of the {len(years):,} years, and most in {lost.idxmax()}: "
        f"{quantity(lost.max(), 'MWh')}."
    )


def _years_table(years: pd.DataFrame) -> Table:
    figures = years.set_index("year").filter(["probability", *OUTCOMES, "lost_load_hours"])
    if len(years) <= MOST_YEARS_AS_BARS:
        return replace(measures_table("The figures for each year", figures), folded=True)
    worst = years.year[ranking(years).nlargest(_WORST_YEARS).index]
    return measures_table(f"The {_WORST_YEARS} worst years", figures.loc[worst])


def _exceeding(result: Result) -> list[Table]:
    if "scenario_limits" not in result.tables:
        return []
    over = result.scenario_limits.query("exceeds").sort_values("value", ascending=False, kind="stable")
    rows = [
        [str(number), joined(years.year.unique(), most=20), f"{short(years.value.max())} {years.unit.max()}"]
        for number, years in over.groupby("limit")
    ]
    return [Table("Years that exceed a limit", ["Limit", "Years, from the worst", "Worst scenario"], rows, names=2)]


def prices_section(result: Result) -> Section | None:
    prices = result.prices.dropna(subset="price_dollars_per_mwh")
    if prices.empty:
        return None
    price = prices.price_dollars_per_mwh
    mean = (price * prices.hours).groupby(prices.region).sum() / prices.groupby("region").hours.sum()
    least, average = priced(mean.min(), "MWh"), priced(mean.max(), "MWh")
    if least != average:
        average = f"from {least} in {mean.idxmin()} to {average} in {mean.idxmax()}"
    blocks = price_duration_blocks if "price_duration" in result.tables else _prices_by_block
    finding = f"Over the year, the price averages {average}."
    if lost_share(result.summary):
        voll = priced(study_of(result).settings.voll, "MWh")
        finding += f" Where load is lost, prices, rents and profits rest on the value that is put on it, {voll}."
    return Section("Prices", finding, blocks(result, mean))


def _prices_by_block(result: Result, means: pd.Series) -> list[Chart | Table]:
    prices, rows = result.prices.dropna(subset="price_dollars_per_mwh"), []
    for region, blocks in prices.groupby("region", sort=False).price_dollars_per_mwh:
        top = prices.loc[blocks.idxmax()]
        when = f"season {top.season}, block {top.block}" if blocks.max() > blocks.min() else NOTHING
        figures = (means[region], blocks.min(), blocks.max())
        rows.append([region, *(cell(figure, decimals=2, zero=True) for figure in figures), when])
    caption = (
        "The expected cost of one more MWh of demand, with carbon and scarcity. Blocks run from the highest load down."
    )
    if len(prices) < len(result.prices):
        caption += " Where there is no demand and no power passes there is no price, and those hours are left out."
    header = ["Region", "Mean over the hours", "Lowest block", "Highest block", "When it is highest"]
    return [
        Chart(partial(operation.draw_prices, result), "Price in each block", caption),
        Table(signed("Expected prices, in $/MWh"), header, rows),
    ]
