"""A second opinion on a result, from the mathematics alone: every constraint of the model, on the reported dispatch."""

import numpy as np
from audited_figures import check_figures
from audited_run import AuditedRun, at_most, equal
from scipy import sparse
from scipy.optimize import linprog


def assert_feasible(study, result, tolerance=1e-6):
    """The plan and the dispatch of a result solved with `per_scenario=True` meet every constraint of the study, and
    come to the costs and other figures that the result gives. `tolerance` is a share of the peak load, or of the size
    of whatever else is compared."""
    audit(AuditedRun(study, result, tolerance))


def audit(run):
    for plant in run.plants:
        _check_capacity(run, plant)
        if plant.kind == "battery":
            _check_battery(run, plant)
        else:
            _check_output(run, plant)
            _check_energy(run, plant)
        if run.series and plant.ramp_rate is not None:
            _check_ramps(run, plant)
        if plant.kind == "demand_response":
            _check_demand_response(run, plant)
        if plant.kind == "pumped":
            _check_pumps(run, plant)
    _check_lines(run)
    for region in run.system.regions:
        _check_balance(run, region)
    for limit in run.settings.limit:
        _check_limit(run, limit)
    check_figures(run)


def _check_capacity(run, plant):
    new, kept = run.size(plant, "new"), run.size(plant, "kept")
    at_most([0, 0, new, kept], [new, kept, plant.potential, plant.existing + new], run.mw, f"size of {plant.key}")
    equal(run.size(plant, "retired"), plant.existing + new - kept, run.mw, f"retirement of {plant.key}")
    if not run.settings.retire:
        equal(kept, plant.existing + new, run.mw, f"{plant.key} retires")
    if plant.unit_size:
        equal(new, plant.unit_size * round(new / plant.unit_size), run.mw, f"whole units of {plant.key}")
        at_most(new, kept, run.mw, f"new units of {plant.key} are not kept whole")


def _check_output(run, plant):
    over = run.output(plant) - run.availability(plant) * run.size(plant, "kept")
    # An event that cannot happen in a season has no say in what is kept, nor in a shutdown that the others share.
    under = (run.must_run(plant) - run.output(plant)) * (run.chance > 0)
    if plant.kind == "demand_response" and run.settings.demand_response != "scenario":
        over = over * (run.chance > 0)
    at_most(over, 0, run.mw, f"output of {plant.key}")
    at_most(under, 0, run.mw, f"minimum output of {plant.key}")


def _check_ramps(run, plant):
    output, follows = run.output(plant), np.diff(run.season_of, prepend=-1) == 0
    reach = plant.ramp_rate * (run.hours + run.a_step_earlier(run.hours)) / 2 * run.size(plant, "kept")
    available = run.nothing + run.availability(plant) * run.size(plant, "kept")
    rise, more = (x - run.a_step_earlier(x) for x in (output, available))
    at_most(rise * follows, reach + plant.min_output * more.clip(min=0), run.mw, f"ramp of {plant.key}")
    at_most(-rise * follows, reach - more.clip(max=0), run.mw, f"ramp of {plant.key}")


def _check_energy(run, plant):
    inflow, what = run.inflow(plant), f"energy of {plant.key}"
    if plant.storage_gwh is None:
        at_most(run.by_season(run.output(plant)), np.inf if inflow is None else inflow, run.mwh, what)
        return
    inflow, released = 0 if inflow is None else inflow, run.output(plant) - plant.efficiency * run.intake(plant)
    first, last, bound = _ends_of_seasons(run, plant, plant.storage_gwh)
    at_most((run.by_season(released) + last - first - inflow) * bound, 0, run.mwh, what)
    if run.series:
        gained = run.hours * ((inflow / run.season_hours + 0 * last)[..., run.season_of] - released)
        _check_lake(run, plant, gained, first, last, bound)


def _check_lake(run, plant, gained, first, last, bound):
    """From the dispatch alone: a lake that spills only when it is full stays above its floor, and meets its target."""
    what, level = f"lake of {plant.key}", None
    for step, season in enumerate(run.season_of):
        level = first[..., season] if step == 0 or season != run.season_of[step - 1] else level
        level = np.minimum(level + gained[..., step], 1000 * plant.storage_gwh)
        at_most((1000 * plant.min_storage_gwh - level) * bound[:, season], 0, run.mwh, f"floor of the {what}")
        if step + 1 == len(run.season_of) or season != run.season_of[step + 1]:
            at_most((last[..., season] - level) * bound[:, season], 0, run.mwh, f"end of a season in the {what}")


def _ends_of_seasons(run, plant, most_gwh):
    """The MWh with which each season starts and ends, and for events × seasons, whether that binds the dispatch."""

    def rows(table):
        return table[(table.technology == plant.technology) & (table.region == plant.region)]

    level = run.spread(rows(run.result.scenario_storage), "level_gwh", by=["season"])
    set_point = rows(run.result.storage).set_index("season").set_point_gwh[run.seasons].to_numpy()
    gwh, what, lowest = run.mwh / 1000, f"storage of {plant.key}", min(level.min(), set_point.min())
    bound = (run.season_chance > 0) | (plant.kind not in ("battery", "pumped"))
    at_most([(level * bound).max(), set_point.max(), plant.min_storage_gwh], [most_gwh, most_gwh, lowest], gwh, what)
    if not run.series:
        equal(lowest, plant.min_storage_gwh, gwh, f"{what} is not shifted to its floor")
    at_most(np.abs(level - set_point), run.settings.storage_band_gwh, gwh, f"band on {what}")
    if run.settings.storage_foresight == "year":
        equal(level, level[:, :1], gwh, f"{what} foresees the event")
    return 1000 * np.roll(level, 1, axis=2), 1000 * level, bound


def _check_battery(run, plant):
    charge, discharge = run.intake(plant), run.output(plant)
    kept, what = run.size(plant, "kept"), f"battery {plant.key}"
    share = run.nothing + run.availability(plant)
    best = np.stack([share[..., own].max(axis=2) for own in run.in_season.T > 0], axis=2)
    at_most(charge, plant.charge_rate * share * kept, run.mw, f"charging of {what}")
    if plant.discharge_rate is not None:
        at_most(discharge, plant.discharge_rate * share * kept, run.mw, f"discharging of {what}")
    else:
        rates = [plant.charge_rate if t in run.system.spells else min(plant.charge_rate, 1 / 24) for t in run.seasons]
        charges = 1 if run.series else (rates * run.season_hours)[run.season_of]
        most = plant.efficiency * charges * share * kept / run.hours
        at_most(discharge * (share < best[..., run.season_of]), most, run.mw, f"discharging of {what}")
    released = run.hours * (discharge / plant.efficiency - charge)
    if run.series:
        _check_levels(run, plant, released, best[..., run.season_of], what)
        return
    equal(run.by_season(discharge), plant.efficiency * run.by_season(charge), run.mwh, f"energy of {what}")
    daily = [t not in run.system.spells for t in run.seasons]
    at_most(run.by_season(charge) * daily, run.season_hours / 24 * best * kept, run.mwh, f"cycles of {what}")
    for season, sets in run.system.spells.items():
        for spells in sets:
            chosen = [t == season and b in spells.blocks for t, b in run.periods]
            at_most(
                released @ chosen,
                spells.count * best[..., run.seasons.index(season)] * kept,
                run.mwh,
                f"spells of {what}",
            )
    if run.settings.battery_reach is not None and kept > 0:
        unmatched = _unmatched(run, charge * run.hours * plant.efficiency, discharge * run.hours)
        at_most(unmatched, 0, run.mwh, f"reach of {what}")


def _check_levels(run, plant, released, share, what):
    """A battery that does not stand has no rows."""
    table, kept, mwh = run.result.tables["scenario_levels"], run.size(plant, "kept"), run.mw * run.hours.max()
    rows = table[(table.technology == plant.technology) & (table.region == plant.region)]
    level = run.spread(rows.rename(columns={"start": "block"}), "level_mwh") if kept > mwh or len(rows) else run.nothing
    at_most(np.maximum(-level, level - share * kept), 0, mwh, f"level of {what}")
    before = run.a_step_earlier(level)
    if plant.charge_rate < 1 / 24:
        first, last, bound = _ends_of_seasons(run, plant, kept / 1000)
        starts = np.searchsorted(run.season_of, range(len(run.seasons)))
        equal((before[..., starts] - last) * bound, 0, mwh, f"end of a season in {what}")
        before[..., starts] = np.where(bound, first, before[..., starts])
    equal(before - level, released, mwh, f"carry-over of {what}")


def _unmatched(run, stored, returned):
    """For each scenario, the energy left over when blocks within reach are paired as well as they can be."""
    count = len(run.periods)
    apart = np.abs(np.subtract.outer(range(count), range(count)))
    near = (apart > 0) & (apart <= run.settings.battery_reach) & np.equal.outer(run.season_of, run.season_of)
    sources, sinks = np.nonzero(near)
    energy = np.concatenate([stored, returned], axis=2).reshape(len(run.scenarios), -1).clip(min=0)
    if not len(sources):
        return energy.sum(axis=1)
    ends = np.vstack([np.eye(count)[:, sources], np.eye(count)[:, sinks]])
    matrix = sparse.kron(sparse.eye(len(energy)), ends)
    moved = linprog(-np.ones(matrix.shape[1]), A_ub=matrix, b_ub=energy.ravel()).x
    return energy.sum(axis=1) - 2 * moved.reshape(len(energy), -1).sum(axis=1)


def _check_demand_response(run, plant):
    output, foresees, what = run.output(plant), run.settings.demand_response, f"shutdown of {plant.key}"
    equal(output, output[..., np.searchsorted(run.season_of, run.season_of)], run.mw, f"{what} varies by block")
    if foresees != "scenario":
        equal(output, output[:, :1], run.mw, f"{what} foresees the event")
    if foresees == "none":
        equal(output, output[:1], run.mw, f"{what} foresees the year")
    if not run.settings.whole_shutdown:
        return
    shares = run.availability(plant)
    if foresees != "scenario":
        shares = np.where(run.chance > 0, shares, np.inf)
    covered = {"scenario": (2,), "year": (1, 2), "none": (0, 1, 2)}[foresees]
    for season in run.in_season.T > 0:
        whole = (plant.existing + plant.potential) * shares[..., season].min(axis=covered, keepdims=True)
        at_most(np.minimum(output, np.abs(output - whole))[..., season], 0, run.mw, f"{what} is partial")


def _check_pumps(run, plant):
    pumping, output, what = run.intake(plant), run.output(plant), f"pumps of {plant.key}"
    pumps = run.capacity[plant.key].pumps_mw
    if plant.pump_cost is None:
        equal(pumps, run.size(plant, "kept"), run.mw, f"size of {what}")
    at_most(pumps, plant.existing + plant.potential, run.mw, f"size of {what}")
    at_most(pumping, pumps, run.mw, what)
    if plant.storage_gwh is None:
        equal(run.expected(plant.efficiency * pumping - output), 0, run.mwh, f"water of {what}")
    if plant.release_gwh is not None:
        at_most(run.annual_totals(output), 1000 * plant.release_gwh, run.mwh, f"release of {plant.key}")


def _check_lines(run):
    ends, drops = [], []
    for number, line in run.lines.items():
        new, (there, back) = run.transmission[number].new_mw, run.flows(number)
        at_most([0, new], [new, line.potential_mw], run.mw, f"size of line {number}")
        for flow in (there, back):
            at_most(np.maximum(-flow, flow - run.line_size(number)), 0, run.mw, f"flow on line {number}")
        if line.reactance is not None and line.capacity_mw + line.potential_mw > 0:
            ends.append([(region == line.start) - (region == line.end) for region in run.system.regions])
            drops.append(line.reactance * (there - back).ravel())
    if ends:
        angles = np.linalg.lstsq(ends, drops)[0]
        largest = max(line.reactance or 0 for line in run.system.lines)
        equal(ends @ angles, drops, run.mw * largest, "load flow")


def _check_balance(run, region):
    local = [plant for plant in run.plants if plant.region == region]
    demand, spill = run.demand(region), run.power("spill", "", region)
    equal(run.power("demand", "", region), demand, run.mw, f"demand of {region}")
    at_most(run.not_drawn(region), demand, run.mw, f"lost load and demand response of {region}")
    at_most(spill, sum(map(run.must_run, local)), run.mw, f"spill of {region}")
    supply = sum(run.output(plant) - run.intake(plant) for plant in local)
    imports = sum(power for number in run.lines for end, power in run.imports(number) if end == region)
    equal(supply + imports + run.lost_load([region]) - spill, demand, run.mw, f"balance of {region}")


def _check_limit(run, limit):
    if limit.form == "chance":
        at_most(run.probability[run.exceeding_years(limit)].sum(), limit.probability, 1e-9, repr(limit))
    elif limit.at_least:
        at_most(run.level(limit), run.totals(limit), run.slack(limit), repr(limit))
    else:
        at_most(run.totals(limit), run.level(limit), run.slack(limit), repr(limit))
