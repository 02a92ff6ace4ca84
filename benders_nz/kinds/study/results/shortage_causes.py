"""What keeps more power from the places and times at which load is lost, as the dispatch and its duals show it."""

from collections import defaultdict
from collections.abc import Iterator
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from benders_nz.kinds.study.inputs.study import Plant, Study
from benders_nz.kinds.study.model.data import PlantKey
from benders_nz.kinds.study.model.limits import limit_rows
from benders_nz.kinds.study.model.output import available_mw
from benders_nz.kinds.study.results.line_use import LineUse
from benders_nz.kinds.study.results.moments import Moments
from benders_nz.kinds.study.results.shadow_prices import scenario_rows, single_price
from benders_nz.kinds.study.results.stock import AssetKey, Stocks
from benders_nz.methods.solution import Solution
from benders_nz.problem.arrays import Bools, Floats
from benders_nz.tolerances import SIZE

# A cause is named if it holds for this share of the lost energy.
_WORTH_NAMING = 0.2
# A limit holds a plant back if its charge takes this share of what a MWh, or a MW, of that plant would be worth.
_HOLDS_BACK = 0.5
# A line holds power back if its dual is this share of the value of power where load is lost.
_DIVIDES = 0.01
RULES = ("potential", "build_rate", "lead_time")
_ORDER = ("line", "limit", "energy", "ramp", "running_cost", *RULES, "capacity", "voll")


class Cause(NamedTuple):
    kind: str
    number: int | None
    """The number of the line or the limit, counted from 0."""
    share: float
    """The share of the lost energy for which it holds. Several causes can hold at once."""
    plants: list[PlantKey]


class Room:
    """How much more a solve could have chosen to keep or build at a node."""

    def __init__(self, stocks: Stocks, n: int, potentials: pd.DataFrame | None) -> None:
        self.study, worth = stocks.tree.nodes[n].study, dict[AssetKey, float]()
        if potentials is not None:
            worth = {(x.technology, x.region): x.shadow_price_dollars_per_unit for x in potentials.itertuples()}
        assets = sorted(stocks.assets.items(), key=lambda x: (-np.nan_to_num(worth.get(x[0], 0)), -x[1].living[n]))
        self.rules = {key: rules for key, stock in assets if worth.get(key) != 0 and (rules := stock.held_back_by(n))}
        """The rules of building that hold back each plant or line. The one that is worth the most comes first."""
        self.most = {
            key: x.timing.assets[0].existing * x.timing.open_share(n)
            + (x.mean_living[n] if key in self.rules else x.timing.potential(n))
            for key, x in stocks.plants.items()
        }
        """The most that each plant could have had in service."""


class Losses:
    """Each year, moment and region in which load is lost. Its arrays have an entry for each."""

    def __init__(self, lines: LineUse) -> None:
        self.lines, self.moments, self.solved = lines, lines.moments, lines.moments.solved
        solved, moments = self.solved, self.moments
        lost = moments.values(lambda *index: solved.year.lost_load[index], list(zip(solved.data.system.regions)))
        lost = lost * (moments.chance > 0)[:, None]
        self.year, self.moment, self.region = np.nonzero(lost > SIZE)
        self.mwh = lost[lost > SIZE] * (moments.chance * moments.hours)[self.moment] * solved.probability[self.year]
        """Each entry's part of the expected lost load."""
        blocks = np.unique(moments.block[self.moment])
        self._short = Moments(solved, blocks)
        self._place = (np.cumsum(np.isin(moments.block, blocks)) - 1)[self.moment]

    def share(self, holds: Floats | Bools) -> float:
        return min(1.0, float(self.mwh @ holds / self.mwh.sum()))

    def of(self, rule: Any, keys: list[PlantKey]) -> Floats:
        """The values of rule(event, *plant, season, block), as plants × entries."""
        parts = []
        for years, values in self._short.parts(rule, keys):
            within = slice(*np.searchsorted(self.year, [years.start, years.stop]))
            parts.append(values[self.year[within] - years.start, self._place[within]])
        return np.concatenate(parts).T

    def given(self, numbers: Any) -> Floats:
        return self._short.given(numbers)[self.year, self._place]

    @cached_property
    def reached_from(self) -> Bools:
        """For each entry, the regions from which more power could come along lines that are not full."""
        lines = self.lines
        reach = np.eye(len(self.solved.data.system.regions), dtype=bool)[self.region]
        has_room, count = ~lines.full[self.year, self.moment], 0
        while count < (count := reach.sum()):
            for n, way in np.ndindex(lines.source.shape):
                reach[:, lines.source[n, way]] |= reach[:, lines.sink[n, way]] & has_room[:, n, way]
        return reach


def causes_of(losses: Losses, solution: Solution, room: Room | None) -> list[Cause]:
    """List the causes, the main one first. Without a `room`, the sizes were given, and only their use is explained."""
    holds: dict[tuple[str, int | None], dict[PlantKey, Any]] = defaultdict(dict)
    for kind, number, key, where in _obstacles(losses, solution, room):
        if losses.share(where):
            holds[kind, number][key] = where
    found = [Cause("line", n, losses.share(where), []) for n, where in enumerate(_dividing_lines(losses).T)]
    for (kind, number), plants in holds.items():
        shares = {key: losses.share(where) for key, where in plants.items()}
        named = [key for key in shares if shares[key] >= _WORTH_NAMING * max(shares.values())]
        named.sort(key=lambda key: (-round(shares[key], 1), -losses.solved.kept.get(key, 0)))
        found.append(Cause(kind, number, losses.share(np.max(list(plants.values()), axis=0)), named))
    least = min(_WORTH_NAMING, max((cause.share for cause in found), default=0))
    found = [cause for cause in found if cause.share and cause.share >= least]
    if any(cause.kind in RULES for cause in found):
        found = [cause for cause in found if cause.kind != "capacity"]
    # Where firm plant could be built, nothing else forces the loss.
    chosen = [cause for cause in found if cause.kind == "voll" and cause.share > 1 - _WORTH_NAMING]
    return chosen or sorted(found, key=lambda cause: (_ORDER.index(cause.kind), -cause.share))


def _dividing_lines(losses: Losses) -> Bools:
    """For each entry, the lines that are full towards the shortage and have cheaper power behind them."""
    at, lines = (losses.year, losses.moment), losses.lines
    value = losses.moments.power_value[*at, losses.region]
    divides = (lines.duals[at] > _DIVIDES * value[:, None, None]) & losses.reached_from[:, lines.sink]
    return divides[..., 0] | divides[..., 1]


def _obstacles(
    losses: Losses, solution: Solution, room: Room | None
) -> Iterator[tuple[str, int | None, PlantKey, Any]]:
    """For each plant, yield each reason why it gives no more, and the entries in which that holds."""
    solved, data = losses.solved, losses.solved.data
    keys = data.of_kind("generator", "pumped")

    def idle_mw(e: str, *place: str) -> Any:
        return available_mw(solved.plan, data, e, *place) - solved.year.output[e, *place]

    idle = dict(zip(keys, losses.of(idle_mw, keys) > data.study.near_zero_mw, strict=True))
    charges = [_charges(losses, solution, number) for number in range(len(data.settings.limit))]
    no_more = np.ones(len(losses.mwh), dtype=bool)
    for key in data.of_kind("generator", "pumped", "battery"):
        plant, near = data.plants[key], losses.reached_from[:, data.system.regions.index(key[1])]
        if not near.any():
            continue
        available = near * losses.given(lambda e, t, b, key=key: data.availability(e, key, t, b))
        cost = losses.given(lambda _, t, __, key=key: data.variable_cost(key, t)) + data.tax_rate(key)
        spare, too_dear = near & idle.get(key, False), cost >= data.settings.voll
        could_grow = room is not None and room.most[key] - solved.kept[key] > data.study.near_zero_mw
        addable = (available > 0) & ~spare & could_grow
        no_more &= ~(spare | addable)
        for rule in room.rules.get(key, ()) if room else ():
            yield rule, None, key, (available > 0) & ~spare
        free = ~too_dear
        for number, charge in enumerate(charges):
            if weight := dict(data.study.counted_by(limit := data.settings.limit[number])).get(plant, 0):
                if limit.quantity == "capacity":
                    held = addable & (weight * charge > _DIVIDES * yearly_cost(data.study, plant))
                else:
                    held = (spare | addable) & (weight * charge >= _HOLDS_BACK * (data.settings.voll - cost))
                yield "limit", number, key, held & ~too_dear
                free &= ~held
        yield "running_cost", None, key, spare & too_dear
        if data.settings.extend is not None:
            continue  # Its constraints may be what holds the plant back.
        ramps = data.study.series is not None and plant.ramp_rate is not None
        if (key in data.stores or data.has_inflow(key)) != ramps:
            yield "ramp" if ramps else "energy", None, key, spare & free
        # A store makes no energy, so it may be no remedy. It is named only for want of any other cause.
        yield "voll", None, key, (addable & (free | too_dear)) * available * (SIZE if plant.charges else 1)
    yield "capacity", None, ("", ""), no_more


def yearly_cost(study: Study, plant: Plant) -> float:
    """The yearly cost of a new MW, before it runs."""
    return study.capital_cost(plant) + plant.maintenance_cost


def _charges(losses: Losses, solution: Solution, number: int) -> Floats:
    """What a unit more of a cap's quantity would cost in each entry. Under a cap of 0, no price would buy one."""
    solved, data = losses.solved, losses.solved.data
    limit, charges = data.settings.limit[number], np.zeros(len(losses.mwh))
    if limit.at_least:
        return charges
    rows, event = scenario_rows(solved, number), losses.moments.event[losses.moment]
    if not limit.level and limit.form != "chance" and all(weight > 0 for _, weight in data.study.counted_by(limit)):
        return charges + (np.inf if limit_rows(solved.model, number) else 0)  # A waived limit has no rows.
    for row, duals in zip(rows, solved.duals(rows).T, strict=True):
        applies = data.study.has_seasonal_events or event == solved.events.index(row.index()[1])
        charges -= applies * duals[losses.year] / losses.moments.chance[losses.moment]
    return charges + np.nan_to_num(single_price(solved, solution, number))
