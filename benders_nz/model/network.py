"""Lines, and the balance of supply and demand in each region."""

from typing import Any

from benders_nz.model.data import Data
from benders_nz.problem.pyomo_start import pyo

WAYS = ("there", "back")


def add_lines(year: pyo.Block, data: Data) -> None:
    """A flow f each way, in MW at the line's middle. Lines go by their number, since two may share their ends."""
    events, lines = list(data.events), data.system.lines
    year.flow = pyo.Var(
        events, range(len(lines)), WAYS, data.periods, bounds=lambda _, e, n, *rest: (0, lines[n].capacity_mw)
    )

    passive = [n for n, line in enumerate(lines) if line.reactance is not None]
    meshed = [i for i in data.system.regions if any(i in (lines[n].start, lines[n].end) for n in passive)]
    # Only differences of angles matter, so the first region's is the reference.
    year.angle = pyo.Var(events, meshed, data.periods, bounds=lambda _, e, i, t, b: (0, 0) if i == meshed[0] else None)

    @year.Constraint(events, passive, data.periods)
    def load_flow(_: Any, e: str, n: int, t: str, b: str) -> Any:
        net_flow = year.flow[e, n, "there", t, b] - year.flow[e, n, "back", t, b]
        return lines[n].reactance * net_flow == year.angle[e, lines[n].start, t, b] - year.angle[e, lines[n].end, t, b]


def add_balance(year: pyo.Block, data: Data) -> None:
    """Supply and lost load r, in MW, cover demand d."""
    events, regions = list(data.events), data.system.regions
    demand = {(i, t, b): data.this_year(data.demand(i, t, b)) for i in regions for t, b in data.periods}
    year.lost_load = pyo.Var(events, regions, data.periods, bounds=lambda _, e, i, t, b: (0, demand[i, t, b]))

    def net_supply(e: str, k: str, i: str, t: str, b: str) -> Any:
        match data.plants[k, i].kind:
            case "battery":
                return year.discharge[e, k, i, t, b] - year.charge[e, k, i, t, b]
            case "pumped":
                return year.output[e, k, i, t, b] - year.pumping[e, k, i, t, b]
        return year.output[e, k, i, t, b]

    def net_import(e: str, i: str, t: str, b: str) -> Any:
        return pyo.quicksum(
            (1 - line.loss / 2) * year.flow[e, n, inward, t, b] - (1 + line.loss / 2) * year.flow[e, n, outward, t, b]
            for n, line in enumerate(data.system.lines)
            for end, (outward, inward) in ((line.start, WAYS), (line.end, WAYS[::-1]))
            if end == i
        )

    @year.Constraint(events, regions, data.periods)
    def balance(_: Any, e: str, i: str, t: str, b: str) -> Any:
        supply = pyo.quicksum(net_supply(e, k, i, t, b) for k, region in data.plants if region == i)
        return supply + net_import(e, i, t, b) + year.lost_load[e, i, t, b] >= demand[i, t, b]
