"""What must hold of any right model, tried on random studies. Each property changes a study in a way whose effect on
the optimum is known, though the optimum is not."""

import math
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from random_studies import first_years, random_study

from benders_nz import solve
from benders_nz.kinds.study.inputs.settings import Limit, Tax
from benders_nz.kinds.study.inputs.study import Event, Line, Plant, Years

pytestmark = pytest.mark.slow

SEEDS = range(100, 300)
TRIES = 3
"""The number of studies on which each property is tried."""


def optimum(study):
    summary = solve(study, method="extensive", gap=1e-8).summary
    assert summary["status"] in ("optimal", "infeasible")
    return summary["objective"] if summary["status"] == "optimal" else math.inf


@cache
def small_study(seed):
    study = random_study(seed)
    return replace(study, years=first_years(study.years, 2))


@cache
def first_optimum(seed):
    return optimum(small_study(seed))


def optima(change, tries=TRIES):
    """(seed, before, after) for the first studies that are feasible, and to which the change applies."""
    for seed in SEEDS:
        changed = change(small_study(seed))
        if changed and first_optimum(seed) < math.inf:
            yield seed, first_optimum(seed), optimum(changed)
            if not (tries := tries - 1):
                return
    pytest.fail("the change applies to too few studies")


def with_system(study, **parts):
    return replace(study, system=replace(study.system, **parts))


def with_keys(study, **keys):
    return replace(study, settings=study.settings.model_copy(update=keys))


def with_plants(study, columns):
    """`columns(plant)` gives those that change. There is no study if none does."""
    plants = tuple(replace(plant, **columns(plant)) for plant in study.system.plants)
    return plants != study.system.plants and with_system(study, plants=plants)


def with_lines(study, columns):
    lines = tuple(replace(line, **columns(line)) for line in study.system.lines)
    return lines != study.system.lines and with_system(study, lines=lines)


def has_form(study, form):
    return any(limit.form == form for limit in study.settings.limit)


def idle_plants(study):
    """One has no size, one is never available, one is too dear, and one is a store that can take nothing in."""
    i = study.system.regions[-1]
    idle = (
        Plant("none", i, variable_cost=-50, min_output=1),
        Plant("broken", i, renewable=True, existing=500, availability=0, min_output=1),
        Plant("dear", i, renewable=True, potential=500, capital_cost=1e11),
        Plant("shut", i, "demand_response", True, existing=500, availability=0),
        Plant("empty", i, "battery", True, potential=500, capital_cost=1e11, charge_rate=1, efficiency=0.5),
    )
    return with_system(study, plants=(*idle, *study.system.plants))


def idle_lines(study):
    regions = study.system.regions
    idle = Line(regions[0], regions[-1], 0, 0.1, 0.01), Line(regions[-1], regions[0], 0, 0, None, 500, 1e11)
    passive = any(line.reactance and line.capacity_mw for line in study.system.lines)
    return passive and with_system(study, lines=(*idle, *study.system.lines))


def an_empty_region(study):
    system = study.system
    demand = {("void", t, b): 0.0 for t in system.hours for b in system.hours[t]} | dict(system.demand)
    spur = Line("void", system.regions[-1], 300, 0, 0.1)
    return with_system(study, regions=("void", *system.regions), demand=demand, lines=(spur, *system.lines))


def a_block_in_two(study):
    def twinned(table):
        return {**table, **{(*key[:-1], "twin"): value for key, value in table.items() if key[-1] == "b0"}}

    system = study.system
    hours = {t: {**blocks, "b0": 0.3 * blocks["b0"], "twin": 0.7 * blocks["b0"]} for t, blocks in system.hours.items()}
    events = tuple(replace(event, factors=twinned(event.factors)) for event in study.events)
    split = with_system(study, hours=hours, demand=twinned(system.demand), profiles=twinned(system.profiles))
    return study.settings.battery_reach is None and replace(split, events=events)


def has_choices_by_year(study):
    """Two halves of a year could then choose differently."""
    return has_form(study, "chance") or (study.settings.whole_shutdown and study.settings.demand_response != "none")


def a_year_in_two(study):
    years = study.years
    probability = np.array([0.3 * years.probability[0], *years.probability[1:], 0.7 * years.probability[0]])
    factors = {key: np.vstack([table, table[:1]]) for key, table in years.factors.items()}
    return not has_choices_by_year(study) and replace(study, years=Years((*years.names, "twin"), probability, factors))


def an_event_in_two(study):
    *others, last = study.events
    halves = (
        Event(name, {t: share * chance for t, chance in last.probability.items()}, last.factors)
        for name, share in (("one", 0.25), ("other", 0.75))
    )
    return others and not has_choices_by_year(study) and replace(study, events=(*others, *halves))


def a_line_in_two(study):
    """Each half has half the size, and twice the reactance."""
    halves = with_lines(
        study,
        lambda line: {
            "capacity_mw": line.capacity_mw / 2,
            "potential_mw": line.potential_mw / 2,
            "reactance": line.reactance and 2 * line.reactance,
        },
    )
    return halves and with_system(study, lines=2 * halves.system.lines)


def lines_reversed(study):
    return with_lines(study, lambda line: {"start": line.end, "end": line.start})


def everything_in_reverse_order(study):
    """The seasons too: a reservoir's levels, turned upside down, then fit the same bounds."""
    system, years = study.system, study.years
    factors = {key: table[::-1, ::-1] for key, table in years.factors.items()}
    hours = {t: dict(reversed(blocks.items())) for t, blocks in reversed(system.hours.items())}
    turned = with_system(
        study, regions=system.regions[::-1], plants=system.plants[::-1], lines=system.lines[::-1], hours=hours
    )
    turned = replace(turned, years=Years(years.names[::-1], years.probability[::-1], factors))
    return with_keys(turned, limit=study.settings.limit[::-1])


def slack_limits(study):
    slack = (
        Limit(quantity="lost_load", share=1),
        Limit(quantity="co2", bound=1e9, form="always"),
        Limit(quantity="capacity", bound=0, at_least=True),
        Limit(quantity="energy", share=0, at_least=True, regions=study.system.regions[:1]),
    )
    return with_keys(study, limit=(*slack, *study.settings.limit))


def limits_twice(study):
    limits = study.settings.limit
    named = (limit.model_copy(update={"regions": limit.regions or study.system.regions}) for limit in limits)
    return limits and with_keys(study, limit=(*limits, *named))


def demand_scaled_in_its_table(study):
    scale = study.settings.demand_scale
    demand = {key: scale * mw for key, mw in study.system.demand.items()}
    return scale != 1 and with_keys(with_system(study, demand=demand), demand_scale=1)


def costs_moved_into_their_factors(study):
    years = study.years
    ones = np.ones((len(years.names), len(study.system.hours)))
    running = [("cost", *plant.key) for plant in study.system.plants if plant.variable_cost]
    factors = {**years.factors, **{key: 4 * years.factors.get(key, ones) for key in running}}
    cheaper = with_plants(study, lambda plant: {"variable_cost": plant.variable_cost / 4})
    return cheaper and replace(cheaper, years=replace(years, factors=factors))


def a_tax_moved_into_the_costs(study):
    tax = study.settings.tax
    taxed = with_plants(study, lambda plant: {"variable_cost": plant.variable_cost + tax.co2 * plant.co2_t_per_mwh})
    has_prices = any(key[0] == "cost" for key in study.years.factors)
    return taxed and not has_prices and with_keys(taxed, tax=tax.model_copy(update={"co2": 0}))


@pytest.mark.parametrize(
    "change",
    [
        idle_plants,
        idle_lines,
        an_empty_region,
        a_block_in_two,
        a_year_in_two,
        an_event_in_two,
        a_line_in_two,
        lines_reversed,
        everything_in_reverse_order,
        slack_limits,
        limits_twice,
        demand_scaled_in_its_table,
        costs_moved_into_their_factors,
        a_tax_moved_into_the_costs,
    ],
)
def test_the_same_system_told_another_way_costs_the_same(change):
    for seed, before, after in optima(change):
        assert after == pytest.approx(before, rel=1e-6), f"seed {seed}"


def times(factor, item, *columns):
    return {column: factor * value for column in columns if (value := getattr(item, column, None))}


def every_size_tripled(study):
    sizes = ("existing", "potential", "unit_size", "storage_gwh", "min_storage_gwh", "release_gwh", "fixed_cost")
    study = with_plants(study, lambda plant: times(3, plant, *sizes)) or study
    study = with_lines(study, lambda line: times(3, line, "capacity_mw", "potential_mw")) or study
    limits = tuple(limit.model_copy(update=times(3, limit, "bound")) for limit in study.settings.limit)
    return with_keys(study, limit=limits, **times(3, study.settings, "demand_scale", "storage_band_gwh"))


def every_price_tripled(study):
    prices = ("capital_cost", "overnight_cost", "maintenance_cost", "variable_cost", "fixed_cost", "pump_cost")
    study = with_plants(study, lambda plant: times(3, plant, *prices)) or study
    study = with_lines(study, lambda line: times(3, line, *prices)) or study
    tax = Tax(**times(3, study.settings.tax, "co2", "energy", "capacity"))
    return with_keys(study, voll=3 * study.settings.voll, tax=tax)


@pytest.mark.parametrize("change", [every_size_tripled, every_price_tripled])
def test_the_cost_is_in_proportion_to_sizes_and_to_prices(change):
    for seed, before, after in optima(change):
        assert after == pytest.approx(3 * before, rel=1e-6), f"seed {seed}"


def more_potential(study):
    """A whole shutdown grows with its potential, which takes the smaller one away."""
    return with_plants(study, lambda x: {} if x.kind == "demand_response" else {"potential": 2 * x.potential + 100})


def lines_that_may_grow(study):
    """One of 0 MW with a reactance cannot."""
    return with_lines(study, lambda x: {"potential_mw": x.potential_mw + 200} if x.capacity_mw else {})


def lines_that_can_be_controlled(study):
    return len(study.system.lines) == 3 and with_lines(study, lambda line: {"reactance": None})


def a_new_line(study):
    regions = study.system.regions
    new = Line(regions[0], regions[-1], 0, 0.02, None, 300, 1e4)
    return len(regions) > 1 and with_system(study, lines=(*study.system.lines, new))


def stores_without_limits(study):
    return with_plants(study, lambda plant: {"discharge_rate": None, "release_gwh": None})


def plant_in_any_size(study):
    return with_plants(study, lambda plant: {"unit_size": None, "fixed_cost": 0})


def a_limit_fewer(study):
    return study.settings.limit and with_keys(study, limit=study.settings.limit[1:])


def always_only_in_expectation(study):
    limits = (x.model_copy(update={"form": "expected"}) if x.form == "always" else x for x in study.settings.limit)
    return has_form(study, "always") and len(study.events) > 1 and with_keys(study, limit=tuple(limits))


def freer_operation(study):
    band = study.settings.storage_band_gwh + 100
    keys = {"retire": True, "whole_shutdown": False, "demand_response": "scenario", "battery_reach": None}
    return with_keys(study, **keys, storage_band_gwh=band)


def no_aversion_to_risk(study):
    return study.settings.risk and with_keys(study, risk=None)


@pytest.mark.parametrize(
    "change",
    [
        more_potential,
        lines_that_may_grow,
        lines_that_can_be_controlled,
        a_new_line,
        stores_without_limits,
        plant_in_any_size,
        a_limit_fewer,
        always_only_in_expectation,
        freer_operation,
        no_aversion_to_risk,
    ],
)
def test_more_options_never_cost_more(change):
    for seed, before, after in optima(change):
        assert after <= before + 1e-6 * abs(before), f"seed {seed}"
