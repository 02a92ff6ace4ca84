"""When each line is full, and what one more MW on it would then save."""

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from benders_nz.kinds.study.model.network import WAYS
from benders_nz.kinds.study.results.solved_model import Rule, SolvedModel
from benders_nz.problem.arrays import Bools, Floats, Ints
from benders_nz.tolerances import SIZE

# A flow is at its limit within this share of it. The dispatch is a mean of several, so it may fall a little short.
_NEARLY_FULL = 1e-3


class Moments:
    """Every step of every event of a year, in one row. In load blocks, a block is a step."""

    def __init__(self, solved: SolvedModel, only: Ints | None = None) -> None:
        """It may have `only` some of the events' blocks, by their numbers."""
        self.solved, data = solved, solved.data
        every = [(e, *period) for e in solved.events for period in data.periods]
        numbers = np.arange(len(every)) if only is None else only
        self._rows = [every[number] for number in numbers]
        row, self.hours = solved.steps_of(self._rows)
        self.block = numbers[row]
        self.event, self.period = np.divmod(self.block, len(data.periods))
        self.chance = np.array([data.chance(e, t) for e, t, _ in self._rows])[row]

    def values(self, rule: Rule, heads: Sequence[tuple[Any, ...]]) -> Iterator[tuple[slice, Floats]]:
        """Of rule(event, *head, season, block), for a few years at a time: years × moments × heads."""
        expressions = [rule(e, *head, t, b) for head in heads for e, t, b in self._rows]
        for years, values in self.solved.step_parts(expressions, [t for _, t, _ in self._rows] * len(heads)):
            yield years, values.reshape(len(values), len(heads), len(self.hours)).swapaxes(1, 2)

    def given(self, numbers: Callable[[str, str, str], Floats]) -> Floats:
        """Years × moments, of numbers(event, season, block) that are the study's own."""
        return np.hstack([self.solved.data.by_step(numbers(e, t, b), t, b) for e, t, b in self._rows])

    @cached_property
    def power_value(self) -> Floats:
        """Years × moments × regions: the dual of the balance, which has the moment's hours and chance in it."""
        solved, regions = self.solved, self.solved.data.system.regions
        duals = solved.duals(solved.year.balance[e, i, t, b] for i in regions for e, t, b in self._rows)
        return duals.reshape(len(solved.years), len(regions), -1).swapaxes(1, 2)


class LineUse:
    """Its arrays are years × moments × lines × ways."""

    def __init__(self, moments: Moments, capacity: Floats) -> None:
        self.moments, self._solved, self._capacity = moments, moments.solved, capacity
        self._lines, regions = self._solved.data.system.lines, self._solved.data.system.regions
        ends = [(regions.index(line.start), regions.index(line.end)) for line in self._lines]
        self.source = np.array(ends, dtype=np.int64).reshape(-1, 2)
        """Lines × ways: the number of the region that the flow leaves."""
        self.sink = self.source[:, ::-1]

    @cached_property
    def _flows(self) -> Floats:
        heads = [(n, way) for n in range(len(self._lines)) for way in WAYS]
        parts = self.moments.values(lambda *index: self._solved.year.flow[index], heads)
        flows = np.concatenate([values for _, values in parts])
        return flows.reshape(*flows.shape[:2], len(self._lines), len(WAYS))

    @cached_property
    def full(self) -> Bools:
        """A line of 0 MW is always full."""
        return self._flows >= (1 - _NEARLY_FULL) * self._capacity[:, None]

    def hours_at_limit(self) -> Floats:
        hours = self.moments.chance * self.moments.hours
        return np.einsum("y,m,ymn->n", self._solved.probability, hours, self.full.any(axis=3)) * (self._capacity > 0)

    def worth(self) -> Floats:
        """The duals of each line's limits, added up. The cost is convex, so one more MW saves no more than that.

        There is none for a line with a reactance and no MW, whose first MW would change the flows on other lines.
        """
        if not self._solved.has_prices:
            return np.full(len(self._lines), np.nan)
        worth = self._solved.probability @ self.duals.sum(axis=(1, 3))
        absent = [line.reactance is not None and not line.capacity_mw and not line.potential_mw for line in self._lines]
        return np.where(absent, np.nan, worth)

    @cached_property
    def duals(self) -> Floats:
        """A solution has no duals for a flow's bounds, but the value of power at the line's ends settles them."""
        value, half = self.moments.power_value, np.array([line.loss / 2 for line in self._lines])[:, None]
        gain = (1 - half) * value[:, :, self.sink] - (1 + half) * value[:, :, self.source]
        passive = [n for n, line in enumerate(self._lines) if line.reactance is not None and line.capacity_mw]
        if passive:
            gain[:, :, passive] = self._in_a_mesh(passive, gain[:, :, passive])
        return np.maximum(gain, 0) * self.full

    def _in_a_mesh(self, passive: list[int], gain: Floats) -> Floats:
        """The angles are free, so (gain − dual) / reactance sums to 0 over the lines of each region."""
        flows, full = self._flows[:, :, passive], np.asarray(self.full[:, :, passive].any(axis=3))
        net, forward, backward = flows[..., 0] - flows[..., 1], gain[..., 0], -gain[..., 1]
        pull = np.select([net > SIZE, net < -SIZE], [forward, backward], (forward + backward) / 2)
        regions = np.eye(len(self._solved.data.system.regions))
        joins = (regions[self.source[passive, 0]] - regions[self.sink[passive, 0]]).T
        joins /= np.array([self._lines[n].reactance for n in passive])
        duals, congested = np.zeros_like(pull), np.asarray(full.any(axis=2))
        unmet, found = pull[congested] @ joins.T, duals[congested]
        _, first, kind = np.unique(np.packbits(full[congested], axis=1), axis=0, return_index=True, return_inverse=True)
        for number, lines in enumerate(full[congested][first]):
            alike = kind.ravel() == number
            found[np.ix_(alike, lines)] = unmet[alike] @ np.linalg.pinv(joins[:, lines]).T
        duals[congested] = found
        return np.stack([duals, -duals], axis=3)
