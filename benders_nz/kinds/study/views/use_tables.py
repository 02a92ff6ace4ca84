"""How hard plants and lines work, and where the plan is held back. An old result may lack any of these tables."""

import math
from functools import partial
from typing import Any

import pandas as pd

from benders_nz.kinds.study.inputs.study import Study
from benders_nz.kinds.study.results.capacities import SMALLEST_SIZE
from benders_nz.kinds.study.views.plan_tables import MOST_PLANTS_LISTED, in_service
from benders_nz.results.currency import signed
from benders_nz.results.result import Result
from benders_nz.results.words import (
    NOTHING,
    capitalised,
    cell,
    dollars,
    fitting_unit,
    joined,
    quantity,
    share,
    short,
    size_of,
)
from benders_nz.views.sections import Section, Table, in_a_unit

_SMALLEST_ENERGY = 1.0
WORTH = (
    "A saving holds for a small change, and is only as exact as the solve. There is none to give for whole units, or "
    "without a proven optimum."
)


def binding_potentials(result: Result) -> pd.DataFrame:
    """The potentials that bind, each with a `name`, from the highest `worth` down. A given plan has none."""
    if "potentials" not in result.tables or result.summary.get("analysis") == "evaluate":
        return pd.DataFrame(columns=["name", "technology", "region", "unit", "potential", "worth"])
    rows = result.potentials[result.potentials.binds].rename(columns={"shadow_price_dollars_per_unit": "worth"})
    names = [
        f"{technology} in {region}" if technology else line_name(start, end)
        for technology, region, start, end in rows[["technology", "region", "from", "to"]].to_numpy()
    ]
    return rows.assign(name=names).sort_values("worth", ascending=False, kind="stable")


def line_name(start: str, end: str) -> str:
    return f"line from {start} to {end}"


def built_lines(result: Result) -> pd.Series:
    """The new MW by (from, to), largest first. Lines with the same ends count as one."""
    lines = result.tables.get("transmission", pd.DataFrame(columns=["from", "to", "new_mw"]))
    built = lines.groupby(["from", "to"], sort=False).new_mw.sum().astype(float)
    return built[built >= SMALLEST_SIZE].sort_values(ascending=False, kind="stable")


def unused_energy(result: Result) -> pd.DataFrame:
    """`available_mwh` and `unused_mwh` of each technology that leaves wind, sun or water unused, most unused first."""
    columns = ["available_mwh", "unused_mwh"]
    plants = result.tables.get("utilisation", pd.DataFrame(columns=["technology", *columns]))
    sums = plants.groupby("technology", sort=False)[columns].sum().astype(float)
    return sums[sums.unused_mwh >= _SMALLEST_ENERGY].sort_values("unused_mwh", ascending=False, kind="stable")


def spilt_mwh(result: Result) -> float:
    """The MWh a year that plants must produce, and that no one can take."""
    generation = result.generation
    spilt = float(generation.energy_mwh[generation.activity == "spill"].sum())
    return spilt if spilt >= _SMALLEST_ENERGY else 0.0


def potential_sentences(result: Result) -> list[str]:
    binding = binding_potentials(result)
    if binding.empty:
        return []
    phrases = []
    for technology, rows in binding.groupby("technology", sort=False):
        sites = sum(plant.technology == technology and plant.potential > 0 for plant in result.study.system.plants)
        if not technology:
            phrases += [f"the {name}" for name in rows.name]
        else:
            phrases.append(f"{technology} {'everywhere' if len(rows) == sites > 1 else f'in {joined(rows.region)}'}")
    listed = joined(phrases) if not any(" and " in phrase for phrase in phrases) else joined(phrases, by="; ")
    sentences = [f"It uses the whole potential of {listed}."]
    if (best := binding.iloc[0]).worth >= 0.5:
        name = best["name"] if best.technology else f"the {best['name']}"
        sentences.append(f"One more {best.unit} of {name} would save {dollars(best.worth)} a year.")
    return sentences


def potentials_table(result: Result) -> Table:
    rows = [
        [*potential_names(row), cell(row.potential), cell(row.worth, decimals=0, zero=True)]
        for row in binding_potentials(result).itertuples(index=False)
    ]
    header = ["Technology", "Region", "Unit", "Potential", signed("One more unit saves, $ a year")]
    return Table("Potentials that bind", header, rows, names=3, caption=WORTH, folded=len(rows) > MOST_PLANTS_LISTED)


def potential_names(row: Any) -> tuple[str, str, str]:
    return row.technology or capitalised(row.name), row.region, row.unit


def unused_sentences(result: Result) -> list[str]:
    unused = unused_energy(result)
    phrases = (
        f"{quantity(mwh, 'MWh')} of {name} ({share(mwh, available)})" for name, available, mwh in unused.itertuples()
    )
    sentences = [f"In a year, the plan leaves unused {joined(phrases, most=8)}."] if len(unused) else []
    if "generation" in result.tables and (spilt := spilt_mwh(result)):
        sentences.append(
            f"Plants that must run make {quantity(spilt, 'MWh')} a year that no one can take, which is spilt."
        )
    return sentences


def utilisation_table(result: Result) -> Table:
    rows = []
    if "utilisation" in result.tables:
        for plant in in_service(result).merge(result.utilisation).itertuples():
            factor = NOTHING if pd.isna(plant.capacity_factor) else f"{plant.capacity_factor:z.1%}"
            energy, *weather = (cell(x / 1000) for x in (plant.energy_mwh, plant.available_mwh, plant.unused_mwh))
            unused = NOTHING if pd.isna(plant.unused_mwh) else share(plant.unused_mwh, plant.available_mwh)
            rows.append([plant.technology, plant.region, energy, factor, *weather, unused])
    header = ["Technology", "Region", "Output, GWh", "Capacity factor", "Available, GWh", "Unused, GWh", "Unused"]
    caption = (
        "Expectations for a year. What is available is the wind, sun or water that the weather offers to the capacity "
        "in service. A battery is sized in MWh, and has no capacity factor."
    )
    return Table("How hard each plant works", header, rows, 2, caption=caption, folded=len(rows) > MOST_PLANTS_LISTED)


def lines_section(result: Result) -> Section | None:
    if not (study := result.study).system.lines or not {"transmission", "flows"} & result.tables.keys():
        return None
    tables = [lines_table(result.transmission)] if "transmission" in result.tables else []
    tables += [_flows_table(result, study)] if "flows" in result.tables else []
    return Section("Lines", _line_finding(result) if "transmission" in result.tables else "", tables)


def new_lines(result: Result) -> list[str]:
    return [f"{size_of(mw, 'MW')} of {line_name(*ends)}" for ends, mw in built_lines(result).items()]


def _line_finding(result: Result) -> str:
    lines, sentences = result.transmission, []
    if built := new_lines(result):
        sentences.append(f"The plan builds {joined(built)}, for {dollars(lines.investment_dollars.sum())} a year.")
    if "hours_at_limit" in lines:
        fullest = lines.loc[lines.hours_at_limit.idxmax()]
        name, hours = line_name(fullest["from"], fullest.to), fullest.hours_at_limit
        sentences.append(
            f"The {name} is at its limit for longest: {short(hours)} hours a year."
            if round(hours, 3)
            else "No line reaches its limit."
        )
    return " ".join(sentences)


def lines_table(lines: pd.DataFrame) -> Table:
    lines = lines.set_index(["from", "to"])
    hours, rent = (
        lines.get(x, pd.Series(math.nan, lines.index)) for x in ("hours_at_limit", "congestion_rent_dollars")
    )
    unit = fitting_unit("$", [*lines.investment_dollars, *rent])
    columns = {
        "Existing, MW": lines.existing_mw.map(cell),
        "Built, MW": lines.new_mw.map(cell),
        f"Its cost, {unit.name}": lines.investment_dollars.map(partial(cell, unit=unit)),
        "Hours at the limit": hours.map(partial(cell, zero=True)),
        **in_a_unit("Rent", rent, unit),
    }
    caption = (
        "The congestion rent is the worth of the power that arrives, less that of the power that leaves. In a loop, a "
        "line can earn or lose it without being full."
    )
    if (worth := lines.get("shadow_price_dollars_per_mw")) is not None:
        columns[signed("One more MW saves, $")] = worth.map(partial(cell, decimals=0, zero=True))
        caption += " The saving is before the MW's own cost. It is an upper bound, and falls as more MW are added."
    return Table.of("Each line, in a year", pd.DataFrame(columns), caption=caption)


def _flows_table(result: Result, study: Study) -> Table:
    flows = result.flows
    gwh = flows[["forward_mw", "backward_mw", "loss_mw"]].mul(flows.hours / 1000, axis=0).groupby(flows.line).sum()
    lines = study.system.lines
    sizes = result.transmission.capacity_mw if "transmission" in result.tables else [x.capacity_mw for x in lines]
    rows = [
        [line.start, line.end, cell(mw), *map(cell, gwh.loc[number])]
        for number, (line, mw) in enumerate(zip(lines, sizes, strict=True), start=1)
    ]
    header = ["From", "To", "Capacity, MW", "Forward, GWh", "Backward, GWh", "Losses, GWh"]
    return Table("Expected flows in a year", header, rows, names=2)
