"""The cuts, as a table."""

from dataclasses import dataclass, fields

import numpy as np
from scipy.sparse import csr_array

from benders_nz.methods.benders.messages import CutReply, CutRequest
from benders_nz.problem.arrays import Bools, Floats, Ints
from benders_nz.problem.nodes import Nodes


@dataclass(frozen=True, eq=False)
class Cuts:
    """cost·θ[group] + prices·Q[group] ≥ constant + slope·v, a row for each.

    `cost` is 1, or 0 in a feasibility cut. That has prices only if it is the coupling rows that are hard to meet.
    Prices and slopes are in the rows and columns of the group's node.
    """

    request: Ints
    group: Ints
    cost: Floats
    prices: Floats
    constant: Floats
    slope: Floats
    idle: Ints
    """The iterations since the cut last mattered to the bound or the step, or −1 if it is pinned."""

    def __len__(self) -> int:
        return len(self.request)

    def __add__(self, other: "Cuts") -> "Cuts":
        return Cuts(*(np.concatenate([getattr(self, f.name), getattr(other, f.name)]) for f in fields(self)))

    def __getitem__(self, chosen: Bools | Ints) -> "Cuts":
        return Cuts(*(getattr(self, f.name)[chosen] for f in fields(self)))

    @staticmethod
    def none(nodes: Nodes) -> "Cuts":
        whole, real = np.zeros(0, dtype=np.int64), np.zeros(0)
        prices, slope = np.zeros((0, nodes.coupling.width)), np.zeros((0, nodes.plan.width))
        return Cuts(whole, whole, real, prices, real, slope, whole)

    @staticmethod
    def of(number: int, request: CutRequest, answer: CutReply, prices: Floats) -> "Cuts":
        """A cut for each group, which has its own row of `prices`."""
        count = len(answer.constants)
        cost, prices = np.full(count, float(request.with_cost)), prices.copy()
        constant, slope = answer.constants.copy(), answer.slopes.copy()
        for group, cut in answer.feasibility_cuts.items():
            cost[group], prices[group], constant[group], slope[group] = 0, 0, cut.constant, 0
            slope[group, : len(cut.slope)] = cut.slope
        return Cuts(np.full(count, number), np.arange(count), cost, prices, constant, slope, np.zeros(count, np.int64))

    def spread(self, groups: int) -> Floats:
        """For each group, the standard deviation of its slopes."""
        cuts = np.flatnonzero(self.cost > 0)
        group = self.group[cuts]
        mean = csr_array((1 / np.bincount(group)[group], (group, cuts)), (groups, len(self)))
        return np.sqrt(np.maximum(mean @ self.slope**2 - (mean @ self.slope) ** 2, 0))

    @property
    def on_plan_alone(self) -> Bools:
        return (self.cost == 0) & ~self.prices.any(axis=1)
