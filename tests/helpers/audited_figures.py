"""The audit's second half: a result's costs, totals and tables, worked out again from its plan and its dispatch."""

import math

import numpy as np
from audited_run import at_most, equal

# A line counts as full between these shares of its capacity, and must above the second.
NEARLY_FULL, FULL = 0.99, 1 - 1e-6


def check_figures(run):
    years = _checked_years(run, _checked_costs(run))
    _check_summary(run, years)
    _check_expected_dispatch(run)
    if run.series:
        _check_lost_load_in_hours(run)
    for number, row in enumerate(run.result.limits.itertuples()):
        _check_limit_row(run, run.settings.limit[number], row)
    assert len(run.result.limits) == len(run.settings.limit), "the rows of the limits"
    for number in run.lines:
        _check_transmission(run, number)
    _check_utilisation(run)
    _check_potentials(run)
    if "scenario_prices" in run.result.tables:
        _check_prices(run)


def conditional_value_at_risk(costs, probability, tail):
    """The mean of the most expensive share `tail` of the years."""
    highest_first = np.argsort(-costs)
    shares = np.diff(np.minimum(np.cumsum(probability[highest_first]), tail), prepend=0)
    return shares @ costs[highest_first] / tail


def _investment(run, plant):
    new = run.size(plant, "new")
    pumps = 0 if plant.pump_cost is None else plant.pump_cost * run.capacity[plant.key].pumps_mw
    return run.yearly_cost(plant) * new + (plant.fixed_cost if new > 0 else 0) + pumps


def _checked_costs(run):
    """Gives each year's cost, with the plan's."""
    summary, tax, risk = run.result.summary, run.settings.tax, run.settings.risk
    bills = (
        plant.variable_cost * run.factor("cost", *plant.key)[..., run.season_of] * run.output(plant)
        for plant in run.plants
    )
    running, lost = run.by_year(sum(bills, run.nothing)), run.settings.voll * run.by_year(run.lost_load())
    taxes = run.by_year(tax.co2 * run.rate("co2") + tax.energy * run.rate("energy"))
    taxes = taxes + tax.capacity * run.counted_capacity()
    yearly = running + lost + taxes
    tail = 0 if risk is None else conditional_value_at_risk(yearly, run.probability, risk.tail)
    lines = sum(run.yearly_cost(line) * run.transmission[number].new_mw for number, line in run.lines.items())
    costs = {
        "investment": sum(_investment(run, plant) for plant in run.plants) + lines,
        "maintenance": sum(plant.maintenance_cost * run.size(plant, "kept") for plant in run.plants),
        "operation": run.probability @ running,
        "lost_load": run.probability @ lost,
        "risk_premium": 0 if risk is None else risk.weight * (tail - run.probability @ yearly),
        "taxes": run.probability @ taxes,
    }
    reported = dict(zip(run.result.costs.part, run.result.costs.cost_dollars, strict=True))
    assert set(reported) == set(costs), f"the parts of the cost are {list(reported)}"
    equal(sum(reported.values()), summary["objective"], run.dollars, "the sum of the costs")
    for part, cost in costs.items():
        equal(cost, reported[part], run.dollars, part)
    if summary["lower_bound"] is not None:
        at_most(summary["lower_bound"], sum(costs.values()), run.dollars, "the lower bound")
    borne = sum(costs[part] for part in ("investment", "maintenance", "operation", "lost_load"))
    equal(summary["system_cost"], borne, run.dollars, "the system's cost")
    return yearly + costs["investment"] + costs["maintenance"]


def _checked_years(run, cost):
    """Gives, for each column of the years table, its values and how far they may be off."""
    years = {
        "total_cost_dollars": (cost, run.tolerance * max(1.0, np.abs(cost).max())),
        "co2_t": (run.by_year(run.rate("co2")), run.mwh),
        "lost_load_mwh": (run.by_year(run.lost_load()), run.mwh),
    }
    for column, (values, slack) in years.items():
        equal(run.result.years[column], values, slack, f"{column} by year")
    return years


def _check_summary(run, years):
    summary, demand = run.result.summary, run.expected_demand()
    equal(summary["co2_t"], run.expected(run.rate("co2")), run.mwh, "expected CO2")
    equal(summary["lost_load_mwh"], run.expected(run.lost_load()), run.mwh, "expected lost load")
    equal(summary["demand_mwh"], demand, run.mwh, "expected demand")
    if demand:
        equal(summary["cost_per_mwh"] * demand, summary["system_cost"], run.dollars, "the cost per MWh")

    made = [(plant.renewable, run.expected(run.output(plant))) for plant in run.plants if plant.kind == "generator"]
    if (total := sum(mwh for _, mwh in made)) > run.mwh:
        renewable = sum(mwh for is_renewable, mwh in made if is_renewable)
        equal(summary["renewable_share"] * total, renewable, run.mwh, "the renewable share")

    worst, (cost, dollars) = summary["worst_year"], years["total_cost_dollars"]
    ranked = run.result.years.get("cost_at_shadow_prices_dollars", run.result.years.total_cost_dollars)
    assert worst["year"] == run.result.years.year[ranked.idxmax()], "the worst year"
    prices = run.result.limits.shadow_price_dollars_per_unit.fillna(0.0)
    for limit, price in zip(run.settings.limit, prices, strict=True):
        if limit.quantity != "capacity":
            used = run.by_year(run.rate(limit.quantity, limit.technologies, limit.regions))
            cost = cost + (-price if limit.at_least else price) * (used - run.probability @ used)
            dollars += abs(price) * max(run.mwh, 1e-3)
    equal(ranked, cost, dollars, "each year's cost at the shadow prices")
    for column, (values, slack) in years.items():
        equal(worst[column], values[run.study.years.names.index(worst["year"])], slack, f"{column} of the worst year")


def _check_expected_dispatch(run):
    in_block = np.array([[own == block for block in dict.fromkeys(run.blocks)] for own in run.blocks])
    for key, rows in run.result.generation.groupby(["activity", "technology", "region"]):
        energy = (run.probability @ (run.power(*key) * run.chance).sum(axis=1) * run.hours) @ in_block
        equal(rows.power_mw, energy / (run.hours @ in_block), run.mw, f"expected {key}")
        equal(rows.energy_mwh, energy, run.mwh, f"expected energy of {key}")


def _check_lost_load_in_hours(run):
    """A step counts as short somewhere between any lost load at all, and more than the audit could put to round-off."""
    lost, in_hours, spells = run.lost_load(), run.result.summary["in_hours"], run.result.tables["lost_load_spells"]
    hours = run.result.years.lost_load_hours
    at_most([run.by_year(lost > 0.01), hours], [hours, run.by_year(lost > 0)], 1e-6, "hours of lost load by year")
    equal(in_hours["lost_load_hours"], run.probability @ hours, 1e-6, "expected hours of lost load")
    equal(spells.probability @ spells.hours, run.probability @ hours, 1e-6, "hours of the spells of lost load")
    equal(spells.probability @ spells.lost_load_mwh, run.expected(lost), run.mwh, "energy of the spells of lost load")


def _check_limit_row(run, limit, row):
    totals, slack, what = run.totals(limit), run.slack(limit), f"limit {row.limit}"
    assert (row.regions, row.at_least) == (", ".join(limit.regions or ()), limit.at_least), f"the scope of {what}"
    equal(row.level, run.level(limit), slack, f"the level of {what}")
    if limit.form == "expected":
        equal(row.value, totals, slack + run.tolerance * abs(totals), f"the value of {what}")
        return
    slack += run.tolerance * np.abs(totals).max()
    rows = run.result.scenario_limits[run.result.scenario_limits.limit == row.limit]
    ways = [(year, "any") for year in run.study.years.names] if run.has_seasonal_events else run.scenarios
    assert list(zip(rows.year, rows.event, strict=True)) == ways, f"the scenarios of {what}"
    equal(rows.value, totals.ravel(), slack, f"the annual totals of {what}")
    exceeding = run.exceeding_years(limit)
    equal(row.exceeded_probability, run.probability[exceeding].sum(), 1e-9, f"the chance of exceeding {what}")
    if not exceeding.all():
        equal(row.value, totals[~exceeding].max(), slack, f"the value of {what}")


def _check_transmission(run, number):
    line, row, what = run.lines[number], run.transmission[number], f"line {number}"
    (there, back), size = run.flows(number), run.line_size(number)
    equal([row.existing_mw, row.capacity_mw], [line.capacity_mw, size], run.mw, f"capacity of {what}")
    equal(row.investment_dollars, run.yearly_cost(line) * row.new_mw, run.dollars, f"investment in {what}")
    energy = [run.expected(power) for power in (there, back, line.loss * (there + back))]
    equal([row.forward_mwh, row.backward_mwh, row.loss_mwh], energy, run.mwh, f"energy on {what}")
    least, most = (
        run.expected((np.maximum(there, back) >= share * size) & (size > 0)) for share in (FULL, NEARLY_FULL)
    )
    at_most([least, row.hours_at_limit], [row.hours_at_limit, most], 1e-4, f"hours at the limit of {what}")


def _offered_mwh(run, plant):
    """By the weather. A reservoir can hold its inflow for later, and any other plant must use it as it comes."""
    kept = run.size(plant, "kept")
    offered = run.by_season(run.availability(plant) * kept)
    if (inflow := run.inflow(plant)) is not None:
        offered = np.minimum(offered, inflow) if plant.storage_gwh is None else inflow
    return run.probability @ (offered * run.season_chance).sum(axis=(1, 2))


def _check_utilisation(run):
    rows = {(row.technology, row.region): row for row in run.result.utilisation.itertuples()}
    assert set(rows) == set(run.capacity), "the plants of the utilisation table"
    for plant in run.plants:
        row, kept, energy = rows[plant.key], run.size(plant, "kept"), run.expected(run.output(plant))
        equal(row.energy_mwh, energy, run.mwh, f"utilisation of {plant.key}")
        if plant.kind == "battery" or kept == 0:
            assert math.isnan(row.capacity_factor), f"{plant.key} has a capacity factor, but no MW"
        elif kept > run.mw:
            equal(row.capacity_factor * kept * run.hours.sum(), energy, run.mwh, f"capacity factor of {plant.key}")
        has_weather = any(key[:2] == plant.key for key in run.system.profiles) or any(
            (factor, *plant.key) in run.study.years.factors for factor in ("power", "energy", "inflow_gwh")
        )
        if not math.isnan(row.unused_mwh) or (plant.kind == "generator" and plant.renewable and has_weather):
            offered = _offered_mwh(run, plant)
            equal([row.available_mwh, row.unused_mwh], [offered, offered - energy], run.mwh, f"unused of {plant.key}")


def _check_potentials(run):
    assets = [((*x.key, "", ""), x.potential, run.size(x, "new"), x.unit_size) for x in run.plants]
    assets += [(("", "", x.start, x.end), x.potential_mw, run.transmission[n].new_mw, 0) for n, x in run.lines.items()]
    limited, rows = [asset for asset in assets if 0 < asset[1] < math.inf], run.result.potentials
    names = list(rows[["technology", "region", "from", "to"]].itertuples(index=False, name=None))
    assert names == [asset[0] for asset in limited], "the rows of the potentials"
    for (name, potential, new, unit_size), row in zip(limited, rows.itertuples(), strict=True):
        what, room = f"the potential of {name}", potential - new
        equal([row.potential, row.new], [potential, new], run.mw, what)
        if row.binds:
            at_most(room, unit_size or 0, run.mw + run.tolerance * potential, f"{what} is said to bind")
        else:
            assert room > 0, f"{what} is used up, but is not said to bind"
            assert not row.shadow_price_dollars_per_unit > 0, f"{what} has a price, but does not bind"
        assert not row.shadow_price_dollars_per_unit < 0, f"{what} has a negative price"


def _check_prices(run):
    table, prices = run.result.scenario_prices, {}
    risk = run.settings.risk
    # A MWh more of demand can always be shed, unless a limit forbids that.
    ceiling = run.settings.voll * (1 if risk is None else 1 - risk.weight + risk.weight / risk.tail)
    for region in run.system.regions:
        price = run.spread(table[table.region == region], "price_dollars_per_mwh", blanks=True)
        blank = np.isnan(price) & (run.chance > 0)
        at_most(run.demand(region)[blank], 0, 0, f"{region} has demand but no price")
        prices[region] = np.nan_to_num(price)
        if not any(limit.quantity == "lost_load" for limit in run.settings.limit):
            at_most(prices[region], ceiling, 1e-4 * ceiling, f"the price in {region}")

    for number in run.lines:
        # Where all load is shed, power may be worth more to a line than the price that demand would pay.
        ends = run.imports(number)
        shed = (run.not_drawn(end) > run.demand(end) - run.mw for end, _ in ends)
        if not any((where * run.chance * power).any() for where, (_, power) in zip(shed, ends, strict=True)):
            rent = sum(run.expected(prices[end] * power) for end, power in ends)
            equal(run.transmission[number].congestion_rent_dollars, rent, run.dollars, f"rent of line {number}")
