"""The question that was asked."""

from collections.abc import Mapping

import pandas as pd

from benders_nz.inputs.save import describe
from benders_nz.inputs.study import Study
from benders_nz.results.study.infeasibility import describe_limit
from benders_nz.views.report.page import Section, Table
from benders_nz.views.words import Colours, as_given, cell, joined, percent, short

_PLANT_COLUMNS = {
    "existing": "Existing",
    "potential": "May be built",
    "capital_cost": "Capital, $ a year",
    "maintenance_cost": "Fixed O&M, $ a year",
    "variable_cost": "Running, $/MWh",
    "co2_t_per_mwh": "CO2, t/MWh",
    "availability": "Availability",
}
_RARER_COLUMNS = {
    "charge_rate": "Charge rate, MW/MWh",
    "efficiency": "Efficiency",
    "storage_gwh": "Storage, GWh",
    "min_storage_gwh": "Least storage, GWh",
    "release_gwh": "Release, GWh",
    "pump_cost": "Pumps, $/MW a year",
    "unit_size": "Unit size",
    "fixed_cost": "Fixed cost, $ a year",
}
_TABLES = {
    "hours.csv": "Table of hours",
    "demand.csv": "Table of demand",
    "plants.csv and technologies.csv": "Table of plants",
    "profiles.csv": "Table of profiles",
    "lines.csv": "Table of lines",
    "years": "Table of weather years",
    "events": "Table of events",
}
_RESPONSE = {"scenario": "chosen in each scenario", "year": "chosen for each year, before its event", "none": "none"}


def inputs_section(study: Study, colours: Colours) -> Section:
    lines = [
        [line.start, line.end, as_given(line.capacity_mw), percent(line.loss), as_given(line.reactance)]
        for line in study.system.lines
    ]
    tables = [
        Table("Policy and assumptions", (), [*_facts(study).items()], names=2),
        _demand_table(study),
        _plants_table(study, colours),
        _rarer_table(study, colours),
        _events_table(study),
        Table("Lines", ["From", "To", "Capacity, MW", "Loss", "Reactance"], lines, names=2),
        Table("Warnings about the inputs", (), [("Warning", warning) for warning in study.warnings], names=2),
    ]
    return Section(
        "Inputs", "These are the main ones. A saved result has the full tables, in its folder of inputs.", tables
    )


def differences_section(studies: Mapping[str, Study]) -> Section:
    facts = pd.DataFrame([_facts(study) for study in studies.values()], list(studies)).fillna("none")
    digests = pd.DataFrame([describe(study) for study in studies.values()], list(studies))
    caption = ""
    for key, label in _TABLES.items():
        versions, distinct = pd.factorize(digests[key])
        if len(distinct) > 1:
            facts[label] = [f"version {version + 1}" for version in versions]
            caption = "Results with the same version of a table have the same numbers in it."
    differs = facts.nunique() > 1
    rows = [
        ["" if place else label, words, joined(holders.index, most=8)]
        for label in facts.columns[differs]
        for place, (words, holders) in enumerate(facts.groupby(label, sort=False))
    ]
    tables = [
        Table("What differs", ["Input", "Value", "Results"], rows, names=3, caption=caption),
        Table("What they share", (), list(facts.loc[:, ~differs].iloc[0].items()), names=2),
    ]
    return Section("Inputs", "" if rows else "All of them have the same inputs.", tables)


def _facts(study: Study) -> dict[str, str]:
    """The study's keys in words, leaving out the options that it does not use."""
    settings, years = study.settings, study.years
    tax, risk = settings.tax, settings.risk
    limits = (describe_limit(number + 1, study).partition(": ") for number in range(len(settings.limit)))
    weighting = "weighted" if years.probability.min() < years.probability.max() else "equally likely"
    facts = {
        "Demand case": settings.demand,
        "Weather years": f"{len(years.names):,}, {weighting}: {years.names[0]} to {years.names[-1]}"
        if years.names[1:]
        else "1",
        "Events": joined((event.name for event in study.events), most=8),
        **{name.capitalize(): words for name, _, words in limits},
        "Tax on CO2": tax.co2 and f"${as_given(tax.co2)}/t",
        "Tax on non-renewable energy": tax.energy and f"${as_given(tax.energy)}/MWh",
        "Tax on non-renewable capacity": tax.capacity and f"${as_given(tax.capacity)}/MW a year",
        "Risk": f"a weight of {risk.weight:g} on the worst {percent(risk.tail)} of years, by cost"
        if risk
        else "neutral",
        "Value of lost load": f"${as_given(settings.voll)}/MWh",
        "Existing plant": "may retire" if settings.retire else "may not retire",
        "Reservoirs": _reservoir_rule(study),
        "Demand response": any(plant.kind == "demand_response" for plant in study.system.plants)
        and _RESPONSE[settings.demand_response] + (", in whole shutdowns" if settings.whole_shutdown else ""),
        "Batteries' reach in blocks": settings.battery_reach,
    }
    return {label: str(words) for label, words in facts.items() if words}


def _reservoir_rule(study: Study) -> str:
    band, foresight = study.settings.storage_band_gwh, study.settings.storage_foresight
    if not any(plant.storage_gwh for plant in study.system.plants):
        return ""
    if not band:
        return "meet the same storage targets in every year"
    return f"stay within {as_given(band)} GWh of their storage targets, with foresight of the {foresight}"


def _demand_table(study: Study) -> Table:
    system = study.system
    periods = [(season, block, hours) for season in system.seasons for block, hours in system.hours[season].items()]
    rows = []
    for region in system.regions:
        loads = [(system.demand[region, season, block], hours) for season, block, hours in periods]
        rows.append([region, cell(sum(mw * hours for mw, hours in loads) / 1000), cell(max(loads)[0])])
    varies = any(factor == "demand" for factor, _, _ in study.years.factors)
    caption = "Before each year's factor on demand." if varies else ""
    return Table("Demand", ["Region", "GWh a year", "Highest block, MW"], rows, caption=caption)


def _plants_table(study: Study, colours: Colours) -> Table:
    rows = [
        [*plant.key, *(as_given(getattr(plant, column)) for column in _PLANT_COLUMNS)]
        for plant in study.system.plants
        if plant.existing or plant.potential
    ]
    caption = "Sizes are in MW, and capital and fixed O&M by the MW. A battery's are by the MWh."
    return Table(
        "Plants", ["Technology", "Region", *_PLANT_COLUMNS.values()], rows, 2, colours=colours, caption=caption
    )


def _rarer_table(study: Study, colours: Colours) -> Table:
    given = {}
    for plant in filter(lambda plant: plant.existing or plant.potential, study.system.plants):
        numbers = {column: getattr(plant, column) for column in _RARER_COLUMNS}
        given[plant.key] = {column: x for column, x in numbers.items() if x and (column, x) != ("efficiency", 1)}
    columns = [column for column in _RARER_COLUMNS if any(column in numbers for numbers in given.values())]
    rows = [[*key, *(as_given(numbers.get(column)) for column in columns)] for key, numbers in given.items() if numbers]
    header = ["Technology", "Region", *(_RARER_COLUMNS[column] for column in columns)]
    return Table("Storage and unit sizes", header, rows, names=2, colours=colours)


def _events_table(study: Study) -> Table:
    rows = []
    for event in study.events if study.events[1:] else ():
        least, most = (percent(pick(event.probability.values())) for pick in (min, max))
        effects = dict.fromkeys(
            f"{technology} × {short(factor)}" for (technology, _, _), factor in event.factors.items()
        )
        rows.append([event.name, joined(effects) or "none", most if least == most else f"{least} to {most}"])
    return Table(
        "Events", ["Event", "Effect, in the regions and blocks that it names", "Chance in a season"], rows, names=2
    )
