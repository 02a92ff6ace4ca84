"""Lines, and the balance of supply and demand in each region."""

from __future__ import annotations

from typing import Any

from benders_nz.kinds.study.inputs.study import Line
from benders_nz.kinds.study.model.data import Data
from benders_nz.kinds.study.model.output import available_mw
from benders_nz.problem.pyomo_start import pyo

WAYS = ("there", "back")


def add_lines(plan: pyo.Block, year: pyo.Block, data: Data) -> None:
    """Add a flow f each way, in MW at the line's middle. Lines are numbered, since two may share their ends."""
    events, lines = list(data.events), data.system.lines
    plan.new_line = pyo.Var(data.growing_lines, bounds=lambda _, n: (0, data.study.room(lines[n].potential_mw)))
    most = [None if line.potential_mw else line.capacity_mw for line in lines]
    year.flow = pyo.Var(events, range(len(lines)), WAYS, data.periods, bounds=lambda _, e, n, *rest: (0, most[n]))

    @year.Constraint(events, data.growing_lines, WAYS, data.periods)
    def line_limit(_: Any, e: str, n: int, way: str, t: str, b: str) -> Any:
        return year.flow[e, n, way, t, b] <= lines[n].capacity_mw + plan.new_line[n]

    # A line of 0 MW is no line, and must not tie the angles at its ends.
    passive = [n for n, line in enumerate(lines) if line.reactance is not None and line.capacity_mw]
    meshed = [i for i in data.system.regions if any(i in (lines[n].start, lines[n].end) for n in passive)]
    # Only differences of angles matter, so the first region's is the reference.
    year.angle = pyo.Var(events, meshed, data.periods, bounds=lambda _, e, i, t, b: (0, 0) if i == meshed[0] else None)

    @year.Constraint(events, passive, data.periods)
    def load_flow(_: Any, e: str, n: int, t: str, b: str) -> Any:
        net_flow = year.flow[e, n, "there", t, b] - year.flow[e, n, "back", t, b]
        return lines[n].reactance * net_flow == year.angle[e, lines[n].start, t, b] - year.angle[e, lines[n].end, t, b]


def net_import(year: pyo.Block, line: Line, n: int, e: str, i: str, t: str, b: str) -> Any:
    """What line n brings to its end i, where half of its loss falls."""
    outward, inward = WAYS if i == line.start else WAYS[::-1]
    return (1 - line.loss / 2) * year.flow[e, n, inward, t, b] - (1 + line.loss / 2) * year.flow[e, n, outward, t, b]


def net_supply(year: pyo.Block, data: Data, e: str, k: str, i: str, t: str, b: str) -> Any:
    """What a plant gives to its region, less what it draws."""
    match data.plants[k, i].kind:
        case "battery":
            return year.discharge[e, k, i, t, b] - year.charge[e, k, i, t, b]
        case "pumped":
            return year.output[e, k, i, t, b] - year.pumping[e, k, i, t, b]
    return year.output[e, k, i, t, b]


def add_balance(plan: pyo.Block, year: pyo.Block, data: Data) -> None:
    """Supply and lost load r, in MW, equal demand d. A region may spill only what its own plants must produce."""
    events, regions = list(data.events), data.system.regions
    demand = {(i, t, b): data.this_year(data.demand(i, t, b)) for i in regions for t, b in data.periods}
    local = {i: [plant for plant in data.plants.values() if plant.region == i] for i in regions}
    joining = {i: [(n, line) for n, line in enumerate(data.system.lines) if i in line.ends] for i in regions}
    year.lost_load = pyo.Var(events, regions, data.periods, within=pyo.NonNegativeReals)
    year.spill = pyo.Var(events, data.spilling_regions, data.periods, within=pyo.NonNegativeReals)

    @year.Constraint(events, data.spilling_regions, data.periods)
    def spill_limit(_: Any, e: str, i: str, t: str, b: str) -> Any:
        forced = (x.min_output * available_mw(plan, data, e, *x.key, t, b) for x in local[i] if x.min_output)
        return year.spill[e, i, t, b] <= pyo.quicksum(forced)

    @year.Constraint(events, regions, data.periods)
    def balance(_: Any, e: str, i: str, t: str, b: str) -> Any:
        supply = pyo.quicksum(net_supply(year, data, e, *plant.key, t, b) for plant in local[i])
        spill = year.spill[e, i, t, b] if i in data.spilling_regions else 0
        imports = pyo.quicksum(net_import(year, line, n, e, i, t, b) for n, line in joining[i])
        return supply + imports + year.lost_load[e, i, t, b] - spill == demand[i, t, b]

    @year.Constraint(events, regions, data.periods)
    def within_demand(_: Any, e: str, i: str, t: str, b: str) -> Any:
        """No more load can be shed than there is. This is a row and not a bound, since prices need its dual."""
        closed = pyo.quicksum(year.output[e, *x.key, t, b] for x in local[i] if x.kind == "demand_response")
        return year.lost_load[e, i, t, b] + closed <= demand[i, t, b]
