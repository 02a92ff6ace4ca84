"""Faults in a network that PyPSA ignores, or reports without saying where. Most would give a wrong answer."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from benders_nz.errors import InputError
from benders_nz.files.names import nearest
from benders_nz.kinds.network.reading.library import calling_pypsa
from benders_nz.text import quoted

CORRECT_IT = "Correct the network until n.optimize.create_model() takes it."
BUILT_IN_LIMITS = (
    *("primary_energy", "operational_limit", "tech_capacity_expansion_limit"),
    *("transmission_volume_expansion_limit", "transmission_expansion_cost_limit"),
)
"""The types of global constraint that PyPSA puts into its model."""

_AS_PYPSA_SOLVES = ["unknown_buses", "maintenance", "phase_shift_bounds"]
"""The consistency checks that `n.optimize` treats as errors."""
_FOR_POWER_FLOW = ("q_set", "v_mag_pu_set")
_WEIGHT_ROUNDING = 1e-5
"""PyPSA refuses a file in which the sum of the scenarios' weights is further than this from 1."""
_NEAR_MISS = 0.9


def check_network(name: str, network: Any, has_own_code: bool) -> list[str]:
    """Refuse a faulty network, and give PyPSA's warnings. A user's own code may read columns unknown to PyPSA."""
    with calling_pypsa(f"{name} fails PyPSA's consistency check", CORRECT_IT) as warnings:
        network.consistency_check(strict=_AS_PYPSA_SOLVES)
    checks = [_bad_weights, _gaps, _misnamed_series, _isolated_loads, _uncertain_impedances]
    with calling_pypsa(f"{name} cannot be checked", CORRECT_IT):
        for check in [*checks, *([] if has_own_code else [_misspelt_attributes])]:
            for fault in check(network):
                raise InputError(f"{name}: {fault}")
    return warnings


def check_global_constraints(name: str, network: Any, has_own_code: bool) -> list[str]:
    """Check that each one is in the network's model. PyPSA silently leaves out one for which it finds no terms."""
    warnings, carriers = [], {*network.c.carriers.names}
    carriers.update(*(component.static.get("carrier", ()) for component in network.components))
    for key, limit in network.c.global_constraints.static.iterrows():
        if f"GlobalConstraint-{(own := key[-1] if network.has_scenarios else key)}" in network.model.constraints:
            continue
        named = {word.strip("[]() ") for word in str(limit.carrier_attribute).split(",")} | {limit.carrier_attribute}
        if limit.type not in BUILT_IN_LIMITS:
            cause = f"has the type {quoted(limit.type)}, which PyPSA does not know"
            remedy = f"Give it one of {', '.join(BUILT_IN_LIMITS)}; or add it to the model with `extend`"
        elif limit.type != "primary_energy" and named.isdisjoint(carriers):
            cause, remedy = f"is on {quoted(limit.carrier_attribute)}, which is no carrier", "Correct carrier_attribute"
        elif not np.isnan(limit.investment_period) and limit.investment_period not in network.periods:
            cause, remedy = f"is for {limit.investment_period:.0f}, which is no period", "Correct investment_period"
        else:
            is_met = {"<=": limit.constant >= 0, ">=": limit.constant <= 0}.get(limit.sense, limit.constant == 0)
            cause, remedy = "applies to no asset", "" if is_met else "Add an asset that can meet it"
        if has_own_code:
            cause = f"is not in the model as GlobalConstraint-{own}"
        elif remedy:
            raise InputError(f"{name}: the global constraint {quoted(own)} {cause}. {remedy}, or remove it.")
        warnings.append(f"The global constraint {quoted(own)} {cause}.")
    return warnings


def blank_columns(network: Any) -> Iterator[tuple[Any, str]]:
    """Each component and static input that has a default, and yet is NaN for an asset that could use it."""
    for component in network.components:
        static = component.static
        for key in _inputs(component).intersection(static.columns[static.isna().any()]):
            port = f"bus{key[len(key.rstrip('0123456789')) :]}"
            blank = static[key].isna() & (static[port] != "" if port in static else True)
            default = component.defaults.default[key]
            if isinstance(default, int | float) and blank.any() and not np.isnan(default):
                yield component, key


def asset_in_words(component: str, key: Any) -> str:
    """Name an asset, as in: the storage unit "battery" in the scenario "dry"."""
    kind = "".join(f" {letter.lower()}" if letter.isupper() else letter for letter in component)
    if isinstance(key, tuple):
        return f"the{kind} {quoted(key[1])} in the scenario {quoted(key[0])}"
    return f"the{kind} {quoted(key)}"


def time_in_words(snapshot: Any) -> str:
    """Name a snapshot, in words that can follow "at"."""
    if isinstance(snapshot, tuple):
        return f"{time_in_words(snapshot[1])} of the period {snapshot[0]}"
    return f"snapshot {snapshot}" if isinstance(snapshot, int | np.integer) else str(snapshot)


def _inputs(component: Any) -> Any:
    return component.defaults.index[component.defaults.status.str.startswith("Input")]


def _input_series(network: Any) -> Iterator[tuple[Any, str, Any]]:
    """Each table of time series that is an input and is not empty, after its component and its attribute."""
    for component in network.components:
        for key in _inputs(component).intersection(list(component.dynamic)):
            if not component.dynamic[key].empty:
                yield component, key, component.dynamic[key]


def _first(marks: Any) -> tuple[Any, Any]:
    """The snapshot and the asset of the first true entry in a table."""
    row, column = np.argwhere(marks.to_numpy())[0]
    return marks.index[row], marks.columns[column]


def _bad_weights(network: Any) -> Iterator[str]:
    weights = network.scenario_weightings["weight"]
    for scenario in weights.index[~(weights > 0)]:
        yield f"the scenario {scenario} has no weight. Give it one, or leave it out."
    if network.has_scenarios and abs(weights.sum() - 1) > _WEIGHT_ROUNDING:
        yield f"the scenarios' weights sum to {weights.sum():.6g}. Make them sum to 1."
    if (blank := network.snapshot_weightings[["objective", "stores", "generators"]].isna()).any(axis=None):
        snapshot, key = _first(blank)
        yield f"the snapshot weighting {quoted(key)} is missing at {time_in_words(snapshot)}. Give it a value."


def _gaps(network: Any) -> Iterator[str]:
    """PyPSA's model takes a missing load for none, and a missing availability for none or for no limit."""
    for component, key, table in _input_series(network):
        if key in _FOR_POWER_FLOW or (np.isnan(component.defaults.default[key]) and component.name != "Load"):
            continue
        if (gaps := table.reindex(network.snapshots).isna()).any(axis=None):
            gaps &= component.get_activity_mask().reindex(columns=gaps.columns, fill_value=False)
        if gaps.any(axis=None):
            snapshot, asset = _first(gaps)
            yield (
                f"{key} of {asset_in_words(component.name, asset)} has no value at {time_in_words(snapshot)}. "
                f"Fill the gaps in n.{component.list_name}_t.{key}, at all the network's snapshots."
            )


def _misnamed_series(network: Any) -> Iterator[str]:
    """Find a series whose name nearly matches an asset. One that a removed asset left behind is harmless."""
    for component, key, table in _input_series(network):
        named = table.columns.unique(-1)
        for stray in named[~named.isin(component.names)]:
            if match := nearest(str(stray), component.names.difference(named), 0.75):
                yield (
                    f"n.{component.list_name}_t.{key} has a series for {quoted(stray)}, which is no asset, and "
                    f"none for {quoted(match)}. Correct its name, or remove it."
                )


def _misspelt_attributes(network: Any) -> Iterator[str]:
    """Columns of the user's own are common. One is refused only if it is nearly the name of an unused input."""
    for component in network.components:
        static, defaults = component.static, component.defaults
        given = [*static.columns, *(key for key, table in component.dynamic.items() if not table.empty)]
        for key in (key for key in given if key not in defaults.index and not str(key)[-1:].isdigit()):
            if (meant := nearest(str(key), _inputs(component), _NEAR_MISS)) is None or meant not in static:
                continue
            is_unused = ((static[meant] == defaults.default[meant]) | static[meant].isna()).all()
            if is_unused and (meant not in component.dynamic or component.dynamic[meant].empty):
                yield (
                    f"PyPSA does not know {quoted(key)} of its {component.list_name}, and no {meant} is given. "
                    f"Rename it to {meant}, or to something unlike that."
                )


def _isolated_loads(network: Any) -> Iterator[str]:
    if (loads := network.c.loads).empty:
        return
    others = (*(network.one_port_components - {"Load", "ShuntImpedance"}), *network.branch_components)
    others = tuple(component for component in network.components if component.name in others)
    for period in list(network.periods) or [None]:
        served = {
            bus
            for component in others
            for bus in component.static[component.get_active_assets(period)].filter(regex=r"^bus\d*$").to_numpy().flat
        }
        if (alone := loads.static[loads.static.active & ~loads.static.bus.isin(served)]).empty:
            continue
        demand = network.get_switchable_as_dense("Load", "p_set")[alone.index]
        # A load below zero may serve the others at its bus.
        buses = [alone.bus, *([alone.index.get_level_values("scenario")] if network.has_scenarios else [])]
        net = (demand if period is None else demand.loc[[period]]).mul(alone.sign).T.groupby(buses).transform("sum").T
        if (unserved := net != 0).any(axis=None):
            snapshot, load = _first(unserved)
            yield (
                f"nothing can serve {asset_in_words('Load', load)} at {time_in_words(snapshot)}, since its bus "
                f"{quoted(alone.bus[load])} has no active generator, store, line or link. Connect the bus, or remove "
                "the load."
            )


def _uncertain_impedances(network: Any) -> Iterator[str]:
    """PyPSA writes Kirchhoff's voltage law with the first scenario's impedances, in all of them."""
    for kind in sorted(network.passive_branch_components) if network.has_scenarios else ():
        static = network.c[kind].static
        is_ac = static.bus0.map(network.c.buses.static.carrier.droplevel("scenario").groupby(level=0).first()) == "AC"
        varies = static.x_pu_eff.where(is_ac, static.r_pu_eff).groupby(level="name").nunique() > 1
        if varies.any():
            cycles = network.cycle_matrix()
            for name in varies.index[varies]:
                if (kind, name) in cycles.index and cycles.loc[kind, name].any():
                    yield (
                        f"the impedance of {asset_in_words(kind, name)} differs between scenarios, and PyPSA would use "
                        "the first one's in all. Make it the same, or give each scenario as a plain network."
                    )
