"""The section of a page that lists the study's inputs."""

from dataclasses import replace

from benders_nz.kinds.study.inputs.study import Line, Plant, Study
from benders_nz.kinds.study.inputs.tree import Tree
from benders_nz.kinds.study.results.infeasibility import describe_limit
from benders_nz.kinds.study.results.series_outline import outline_of
from benders_nz.kinds.study.views.in_hours import demand_table, steps_in_words
from benders_nz.kinds.study.views.labels import Labels
from benders_nz.kinds.study.views.pathway_tables import span
from benders_nz.kinds.study.views.use_tables import line_name
from benders_nz.results.currency import signed
from benders_nz.results.words import NOTHING, as_given, capitalised, cell, joined, percent, range_of, short
from benders_nz.text import spell
from benders_nz.views.sections import FEW_ROWS, Section, Table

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
    "discharge_rate": "Discharge rate, MW/MWh",
    "min_output": "Minimum output",
    "ramp_rate": "Ramp, share an hour",
    "efficiency": "Efficiency",
    "storage_gwh": "Storage, GWh",
    "min_storage_gwh": "Least storage, GWh",
    "release_gwh": "Release, GWh",
    "pump_cost": "Pumps, $/MW a year",
    "unit_size": "Unit size",
    "fixed_cost": "Fixed cost, $ a year",
}
_RESPONSE = {"scenario": "chosen in each scenario", "year": "chosen for each year, before its event", "none": "none"}


def inputs_section(study: Study) -> Section:
    """Takes the study without its labels, since here each label has its name beside it."""
    finding, futures = "These are the main ones. A saved result has the full tables, in its folder of inputs.", []
    if study.tree is not None:
        finding = "Each node changes some of its parent's keys. The tables after the first are the root's."
        futures, study = [_futures_table(study.tree)], study.tree.nodes[0].study
    study = Labels([study], with_names=True).of_study(study)
    tables = [
        Table("Policy and assumptions", (), [*facts_of(study).items()], names=2),
        _demand_table(study),
        _plants_table(study),
        _rarer_table(study),
        _overnight_table(study),
        _fuel_table(study),
        _events_table(study),
        _lines_table(study),
        Table("Warnings about the inputs", (), [("Warning", warning) for warning in study.warnings], names=2),
    ]
    return Section("Inputs", finding, [*futures, *tables])


def _futures_table(tree: Tree[Study]) -> Table:
    rows = []
    for node in tree.nodes:
        parent = NOTHING if node.parent is None else tree.nodes[node.parent].name
        changes = ", ".join(_change(key, value) for key, value in node.changes.items())
        rows.append([node.name, parent, span(node.first_year, node.last_year), percent(node.probability), changes])
    header = ["Node", "After", "Years", "Chance, given that", "Changes"]
    return Table("The tree of futures", header, rows, 5, folded=len(tree) > FEW_ROWS)


def _change(key: str, value: object) -> str:
    """One of a node's changes. A file's path is left out, since it would mean nothing to a reader elsewhere."""
    names_files = isinstance(value, list | dict) or any(mark in str(value) for mark in "/\\")
    return f"its own {key}" if names_files else f"{key} = {spell(value)}"


def facts_of(study: Study) -> dict[str, str]:
    """The study's keys in words, leaving out the options that it does not use."""
    settings, years = study.settings, study.years
    tax, risk = settings.tax, settings.risk
    limits = (describe_limit(number + 1, study).partition(": ") for number in range(len(settings.limit)))
    weighting = "weighted" if years.probability.min() < years.probability.max() else "equally likely"
    fuels = dict.fromkeys(technology for factor, technology, _ in years.factors if factor == "cost")
    outline = outline_of(study)
    facts = {
        "A year": outline and f"{steps_in_words(outline)}, in order",
        "Demand case": not outline and settings.demand,
        "Demand scale": settings.demand_scale != 1 and f"× {settings.demand_scale:.10g}",
        "Demand by region": regional_demand(study),
        "Discount rate": settings.discount_rate is not None and f"{100 * settings.discount_rate:.10g}%",
        "Weather years": f"{len(years.names):,}, {weighting}: {years.names[0]} to {years.names[-1]}"
        if years.names[1:]
        else "1",
        "Events": joined((event.name for event in study.events), most=8),
        "Fuel-price factors": fuels and f"by year and season, for {joined(fuels, most=8)}",
        **{name.capitalize(): words for name, _, words in limits},
        "Tax on CO2": tax.co2 and signed(f"${as_given(tax.co2)}/t"),
        "Tax on non-renewable energy": tax.energy and signed(f"${as_given(tax.energy)}/MWh"),
        "Tax on non-renewable capacity": tax.capacity and signed(f"${as_given(tax.capacity)}/MW a year"),
        "Risk": f"a weight of {risk.weight:g} on the worst {percent(risk.tail)} of years, by cost"
        if risk
        else "neutral",
        "Value of lost load": signed(f"${as_given(settings.voll)}/MWh"),
        "Existing plant": "may retire" if settings.retire else "may not retire",
        "Reservoirs": _reservoir_rule(study),
        "Demand response": any(plant.kind == "demand_response" for plant in study.system.plants)
        and _RESPONSE[settings.demand_response] + (", in whole shutdowns" if settings.whole_shutdown else ""),
        "Batteries' reach in blocks": not outline and settings.battery_reach,
    }
    return {label: str(words) for label, words in facts.items() if words}


def regional_demand(study: Study) -> str:
    """The regions' own changes to demand, such as "SI × 0.9 − 572 MW"."""
    changes = []
    for region in filter(study.settings.region.__contains__, study.system.regions):
        scale, shift = study.settings.region[region].demand_scale, study.settings.region[region].demand_shift_mw
        words = f" × {scale:.10g}" * (scale != 1) + f" {'+' if shift > 0 else '−'} {abs(shift):,.10g} MW" * (shift != 0)
        changes += [region + words] * bool(words)
    return "; ".join(changes)


def _reservoir_rule(study: Study) -> str:
    band, foresight = study.settings.storage_band_gwh, study.settings.storage_foresight
    if not study.stores:
        return ""
    if not band:
        return "meet the same storage targets in every year"
    return f"stay within {as_given(band)} GWh of their storage targets, with foresight of the {foresight}"


def _demand_table(study: Study) -> Table:
    if outline := outline_of(study):
        return demand_table(outline)
    system, usual = study.system, replace(study, years=replace(study.years, factors={}))
    periods = [(season, block, hours) for season in system.seasons for block, hours in system.hours[season].items()]
    rows = []
    for region in system.regions:
        loads = [(float(usual.demand_mw(region, season, block)[0]), hours) for season, block, hours in periods]
        rows.append([region, cell(sum(mw * hours for mw, hours in loads) / 1000), cell(max(loads)[0])])
    varies = any(factor == "demand" for factor, _, _ in study.years.factors)
    caption = "Before each year's factor on demand." if varies else ""
    if regional_demand(study):
        caption = f"With every scale and shift. {caption}".rstrip()
    elif study.settings.demand_scale != 1:
        caption = f"With the demand scale. {caption}".rstrip()
    return Table("Demand", ["Region", "GWh a year", "Highest block, MW"], rows, caption=caption)


def _possible_plants(study: Study) -> list[Plant]:
    return [plant for plant in study.system.plants if plant.existing or plant.potential]


def _yearly_cost(asset: Plant | Line, study: Study) -> float:
    return asset.capital_cost if asset.overnight_cost is None else round(study.capital_cost(asset))


def _plants_table(study: Study) -> Table:
    rows = []
    for plant in _possible_plants(study):
        numbers = vars(plant) | {"capital_cost": _yearly_cost(plant, study)}
        rows.append([*plant.key, *(as_given(numbers[column]) for column in _PLANT_COLUMNS)])
    caption = "Sizes are in MW, and capital and fixed O&M by the MW. A battery's are by the MWh."
    return Table("Plants", ["Technology", "Region", *map(signed, _PLANT_COLUMNS.values())], rows, 2, caption=caption)


def _rarer_table(study: Study) -> Table:
    given = {
        plant.key: {c: as_given(x) if x else "0" for c in _RARER_COLUMNS if (x := vars(plant)[c]) != getattr(Plant, c)}
        for plant in _possible_plants(study)
    }
    columns = [column for column in _RARER_COLUMNS if any(column in numbers for numbers in given.values())]
    rows = [[*key, *(numbers.get(column, NOTHING) for column in columns)] for key, numbers in given.items() if numbers]
    header = ["Technology", "Region", *(signed(_RARER_COLUMNS[column]) for column in columns)]
    return Table("Storage, minimum output and unit sizes", header, rows, names=2)


def _overnight_table(study: Study) -> Table:
    assets: list[tuple[tuple[str, str], Plant | Line]] = [(plant.key, plant) for plant in _possible_plants(study)]
    assets += [((capitalised(line_name(line.start, line.end)), ""), line) for line in study.system.lines]
    rows = [
        [*names, *map(as_given, (asset.overnight_cost, asset.lifetime, _yearly_cost(asset, study)))]
        for names, asset in assets
        if asset.overnight_cost is not None
    ]
    header = ["Technology", "Region", signed("Overnight cost, $"), "Lifetime, years", signed("Capital, $ a year")]
    caption = "The yearly cost repays the overnight cost over the lifetime, at the discount rate."
    return Table("Overnight costs", header, rows, names=2, caption=caption)


def _fuel_table(study: Study) -> Table:
    years, hours = study.years, [sum(blocks.values()) for blocks in study.system.hours.values()]
    rows = [
        [technology, region, *map(short, (x.min(), float(years.probability @ x @ hours) / sum(hours), x.max()))]
        for (factor, technology, region), x in years.factors.items()
        if factor == "cost"
    ]
    header = ["Technology", "Region", "Lowest factor", "Mean", "Highest"]
    caption = "Each year and season has a factor that multiplies the plant's running cost."
    return Table("Fuel prices", header, rows, names=2, caption=caption)


def _lines_table(study: Study) -> Table:
    lines, header = study.system.lines, ["From", "To", "Capacity, MW", "Loss", "Reactance"]
    rows = [[x.start, x.end, as_given(x.capacity_mw), percent(x.loss), as_given(x.reactance)] for x in lines]
    if any(line.potential_mw for line in lines):
        header += ["May be built, MW", signed("Capital, $/MW a year")]
        for row, line in zip(rows, lines, strict=True):
            row += [as_given(line.potential_mw), as_given(_yearly_cost(line, study))]
    return Table("Lines", header, rows, names=2)


def _events_table(study: Study) -> Table:
    rows = []
    for event in study.events if study.events[1:] else ():
        effects = dict.fromkeys(f"{name} × {short(factor)}" for (name, _, _), factor in event.factors.items())
        rows.append([event.name, joined(effects) or "none", range_of(event.probability.values(), percent)])
    places = "regions" if study.series else "regions and blocks"
    return Table("Events", ["Event", f"Effect, in the {places} that it names", "Chance in a season"], rows, names=2)
