"""What stands at each node, in which years it enters and leaves, and what it costs to have built it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Generic, Self

import numpy as np

from benders_nz import tolerances
from benders_nz.kinds.study.inputs.service_years import Asset, Timing, line_timings, plant_timings
from benders_nz.kinds.study.inputs.study import Line, Plant, Study
from benders_nz.kinds.study.inputs.tree import Tree
from benders_nz.kinds.study.model.data import PlantKey
from benders_nz.kinds.study.model.pathway import Pathway
from benders_nz.kinds.study.model.study_model import StudyModel
from benders_nz.kinds.study.model.vintages import Keeping, Vintages
from benders_nz.problem.arrays import Floats
from benders_nz.problem.compile import Compiled

AssetKey = PlantKey | int
"""A plant's technology and region, or a line's number in the study."""
ByYear = Sequence[Mapping[int, float]]
"""For each node, a size for some of its years."""


@dataclass(frozen=True, eq=False)
class Stock(Generic[Asset]):
    """What is added of a plant or a line. Each array has a number for each node, in MW, or MWh for a battery.

    A mean is over the node's years, by their discounted weights.
    """

    timing: Timing[Asset]
    parts: ByYear
    """What enters service at each node, by year."""

    @cached_property
    def new(self) -> Floats:
        return np.array([sum(own.values()) for own in self.parts], dtype=float)

    @cached_property
    def mean_new(self) -> Floats:
        return np.array([self.timing.mean(n, own) for n, own in enumerate(self.parts)], dtype=float)

    @cached_property
    def new_share(self) -> Floats:
        """The share of each node for which its new capacity serves. It is NaN where there is none."""
        return self.mean_new / np.where(self.new > tolerances.NEAR_ZERO, self.new, np.nan)

    @cached_property
    def living(self) -> Floats:
        return np.array([self.new[self.timing.living(n)].sum() for n in range(len(self.parts))])

    @cached_property
    def mean_living(self) -> Floats:
        return self.living - self.new + self.mean_new

    @cached_property
    def capital_cost(self) -> Floats:
        """What each node pays in a year for the living vintages, with any fixed cost."""
        tree, assets = self.timing.tree, self.timing.assets
        price = np.array([node.study.capital_cost(x) for node, x in zip(tree.nodes, assets, strict=True)])
        begun = [self.new[list(path)].max() > tolerances.NEAR_ZERO for path in tree.paths]
        fixed = np.array([getattr(asset, "fixed_cost", 0.0) for asset in assets]) * begun
        earlier = [(price * self.new)[self.timing.living(n)[:-1]].sum() for n in range(len(tree))]
        return fixed + earlier + price * self.mean_new

    def held_back_by(self, n: int) -> list[str]:
        """The rules that kept a node from having more of it, by the names of their columns."""
        timing, node = self.timing, self.timing.tree.nodes[n]
        step = max(node.study.near_zero_mw, (getattr(timing.assets[n], "unit_size", 0) or 0) - tolerances.SIZE)
        late = ["lead_time"] if timing.potential(n) and timing.entry[n] > node.first_year else []
        if self.living[n] > max(0.0, timing.potential(n) - step):
            return ["potential", *late]
        if not (timing.potential(n) and timing.shares[n]):
            return late
        return ["build_rate", *late] if self.new[n] > timing.rate(n) * len(timing.shares[n]) - step else []

    def of_parent(self, sizes: Floats, at_first: float = 0.0) -> Floats:
        return np.array([at_first if node.parent is None else sizes[node.parent] for node in self.timing.tree.nodes])


@dataclass(frozen=True, eq=False)
class LineStock(Stock[Line]):
    @cached_property
    def expired(self) -> Floats:
        return self.of_parent(self.living) + self.new - self.living


@dataclass(frozen=True, eq=False)
class PlantStock(Stock[Plant]):
    """`Keeping` says what each size is."""

    dropped: ByYear
    kept: Floats
    mean_kept: Floats
    closing: Floats
    expired: Floats
    pumps: Floats
    """The size of the pumps. It is NaN where they are as large as their turbines."""

    @classmethod
    def read(cls, keeping: Keeping, compiled: Compiled, plan: Floats, pumps: Floats) -> Self:
        nodes = range(len(pumps))
        parts, dropped = parts_of(keeping.vintages, compiled, plan), _values(keeping.dropped, compiled, plan)
        sizes = [*keeping.kept, *(keeping.in_service.get(n, 0.0) for n in nodes), *keeping.closing, *keeping.expired]
        kept, mean, closing, expired = compiled.linear_map(sizes).at(plan, np.zeros(0)).reshape(4, -1)
        return cls(keeping.vintages.timing, parts, dropped, kept, mean, closing, expired, pumps)

    @classmethod
    def overnight(cls, timing: Timing[Plant], new: Floats, kept: Floats, pumps: Floats) -> Self:
        """In a study of one year, all that is kept serves the whole year."""
        return cls(timing, [{0: float(new[0])}], [{}], kept, kept, np.zeros(1), np.zeros(1), pumps)

    @cached_property
    def pump_size(self) -> Floats:
        return np.where(np.isnan(self.pumps), self.kept, self.pumps)

    @cached_property
    def existing(self) -> Floats:
        return self.of_parent(self.kept, self.timing.assets[0].existing)

    @cached_property
    def retired(self) -> Floats:
        return self.existing - self.expired + self.new - self.kept


@dataclass(frozen=True, eq=False)
class Stocks:
    tree: Tree[Study]
    plants: Mapping[PlantKey, PlantStock]
    lines: Mapping[int, LineStock]
    """Every line, by its number in the study."""

    @property
    def assets(self) -> dict[AssetKey, PlantStock | LineStock]:
        return dict([*self.plants.items(), *self.lines.items()])

    @cached_property
    def capital_cost(self) -> Floats:
        """What each node pays in a year."""
        return sum((stock.capital_cost for stock in self.assets.values()), np.zeros(len(self.tree)))


def stocks_of(model: StudyModel, plan: Floats) -> Stocks:
    """Read the plants and the lines from a solution's first stage."""
    tree, compiled, lines = model.tree, model.compiled, line_timings(model.tree)

    def sizes(family: str, key: AssetKey, missing: float = np.nan) -> Floats:
        own = model.at_nodes(family, key)
        return np.array([plan[compiled.plan_column(own[n])] if n in own else missing for n in range(len(tree))])

    if isinstance(model, Pathway):
        plants = {k: PlantStock.read(x, compiled, plan, sizes("pump_capacity", k)) for k, x in model.keeping.items()}
        added = {k: parts_of(vintages, compiled, plan) for k, vintages in model.lines.items()}
    else:
        timings, families = plant_timings(tree), ("new_capacity", "kept_capacity", "pump_capacity")
        keys = compiled.model.inputs.plants
        plants = {k: PlantStock.overnight(timings[k], *(sizes(family, k) for family in families)) for k in keys}
        added = {k: [{0: float(sizes("new_line", k, 0.0)[0])}] for k in lines}
    return Stocks(tree, plants, {k: LineStock(timing, added.get(k, [{}] * len(tree))) for k, timing in lines.items()})


def steadily_built(pathway: Pathway, plan: Floats) -> Floats:
    """A plan that builds without pauses, at the same cost and with the same sizes at every node."""
    for key, vintages in pathway.vintages.items():
        dropped = pathway.keeping[key].dropped if key in pathway.keeping else ()
        plan = without_pauses(vintages, dropped, pathway.compiled, plan)
    return plan


def parts_of(vintages: Vintages[Any], compiled: Compiled, plan: Floats) -> ByYear:
    return _values([vintages.parts.get(n, {}) for n in range(len(vintages.tree))], compiled, plan)


def _values(variables: Sequence[Mapping[int, Any]], compiled: Compiled, plan: Floats) -> ByYear:
    return [{year: float(plan[compiled.plan_column(x)]) for year, x in own.items()} for own in variables]


def without_pauses(
    vintages: Vintages[Any], dropped: Sequence[Mapping[int, Any]], compiled: Compiled, plan: Floats
) -> Floats:
    """Build each vintage in one run of years. Many schedules cost and give the same, and a solver may
    return any. What is `dropped` stays in its years."""
    plan = plan.copy()
    for n, parts in vintages.parts.items():
        if len(parts) > 1:
            columns, shares = list(map(compiled.plan_column, parts.values())), vintages.timing.shares[n]
            unused = np.zeros(len(parts))
            if dropped and dropped[n]:
                unused = plan[list(map(compiled.plan_column, dropped[n].values()))]
            used, room = plan[columns] - unused, compiled.problem.plan.upper[columns] - unused
            plan[columns] = unused + in_one_run(shares, room, used.sum(), float(used @ list(shares.values())))
    return plan


def in_one_run(shares: Mapping[int, float], room: Floats, size: float, mean: float) -> Floats:
    """Split a `size` into yearly parts that fill each `room` from some start on, and come nearest a `mean`."""
    if size <= 0:
        return np.zeros(len(shares))
    room = np.clip(room, 0, size)
    ends, worth = np.r_[0, np.cumsum(room)], np.r_[0, np.cumsum(room * list(shares.values()))]
    # The mean falls as the start moves on, and bends only where the run starts or ends with a year.
    starts = np.unique(np.clip(np.r_[ends, ends - size], 0, max(0.0, ends[-1] - size)))
    means = np.interp(starts + size, ends, worth) - np.interp(starts, ends, worth)
    start = np.interp(-mean, -means, starts)
    return np.diff(np.clip(ends, start, start + size))
