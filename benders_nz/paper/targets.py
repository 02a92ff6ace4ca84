"""Experiments 2 and 3: targets for capacity, for generation and for CO2, and a tax in their place."""

from benders_nz.paper.findings import Finding, Findings, by_value, listed, proven_costlier, whole, yes_or_no
from benders_nz.paper.lab import LEVELS_OF_2017, Lab

_SMALLEST_PLANT_MW = 0.5


def capacity_against_generation(lab: Lab) -> Findings:
    sweeps = {quantity: lab.reductions("base", quantity) for quantity in LEVELS_OF_2017}
    cost = by_value(sweeps["co2"]).system_cost_dollars
    rise, costlier = cost / cost.loc[0] - 1, proven_costlier(sweeps["capacity"], sweeps["energy"])
    lines = [
        Finding("Rise in cost at θ = 0.95 on CO2", "27%", f"{rise.loc[0.95]:.0%}"),
        Finding("Rise in cost at θ = 1 on CO2", "about 45%", f"{rise.loc[1]:.0%}"),
        Finding("θ at which limiting capacity costs more than limiting energy", "below 1", listed(costlier)),
    ]
    return Findings("Capacity against generation", lines, sweeps=sweeps)


def increased_demand(lab: Lab) -> Findings:
    sweeps = {quantity: lab.reductions("increased", quantity) for quantity in LEVELS_OF_2017}
    sweeps["tax"] = lab.sweep("increased_tax", lab.study("co2_tax"), "tax.co2", lab.steps.taxes)
    co2_kt = by_value(sweeps["tax"]).co2_t / 1e3
    has_ccs = by_value(sweeps["co2"]).kept_CCS_mw >= _SMALLEST_PLANT_MW
    lines = [
        Finding("CO2 under a tax of $400 a tonne, kt", "about 500", whole([co2_kt.loc[400]])),
        Finding("CO2 under a tax of $800 a tonne, kt", "about 250", whole([co2_kt.loc[800]])),
        Finding("CCS is built at θ = 0.99 on CO2", "yes", yes_or_no(has_ccs.loc[0.99])),
        Finding("CCS is built at θ = 1 on CO2", "no", yes_or_no(has_ccs.loc[1])),
    ]
    return Findings("Increased demand", lines, sweeps=sweeps)
