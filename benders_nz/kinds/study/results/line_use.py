"""How hard each line is used, what it earns, and what one more MW on it would save."""

from functools import cached_property

import numpy as np
import pandas as pd

from benders_nz.kinds.study.model.network import WAYS
from benders_nz.kinds.study.results.moments import Moments
from benders_nz.kinds.study.results.solved_model import clean, clean_money
from benders_nz.problem.arrays import Bools, Floats
from benders_nz.tolerances import SIZE

# A flow is at its limit within this share of it. The dispatch is a mean of several, so it may fall a little short.
_NEARLY_FULL = 1e-3


class LineUse:
    """The use of all the lines. Its arrays are years × moments × lines × ways."""

    def __init__(self, moments: Moments, capacity: Floats) -> None:
        self.moments, self._solved, self._capacity = moments, moments.solved, capacity
        self._lines, regions = self._solved.data.system.lines, self._solved.data.system.regions
        ends = [(regions.index(line.start), regions.index(line.end)) for line in self._lines]
        self.source = np.array(ends, dtype=np.int64).reshape(-1, 2)
        """The number of the region that each flow leaves, as lines × ways."""
        self.sink = self.source[:, ::-1]

    @cached_property
    def _flows(self) -> Floats:
        heads = [(n, way) for n in range(len(self._lines)) for way in WAYS]
        flows = self.moments.values(lambda *index: self._solved.year.flow[index], heads)
        return flows.reshape(*flows.shape[:2], len(self._lines), len(WAYS))

    @cached_property
    def full(self) -> Bools:
        """Whether each flow is at its line's limit. A line of 0 MW always is."""
        return self._flows >= (1 - _NEARLY_FULL) * self._capacity[:, None]

    def table(self) -> pd.DataFrame:
        """The columns that join the table of lines. A line's rent is what it would earn by trading between its ends."""
        solved, hours = self._solved, self.moments.chance * self.moments.hours
        forward, backward = np.einsum("y,m,ymnw->wn", solved.probability, hours, self._flows)
        full = np.einsum("y,m,ymn->n", solved.probability, hours, self.full.any(axis=3)) * (self._capacity > 0)
        rent = (
            np.einsum("y,ymnw,ymnw->n", solved.probability, self._gain(), self._flows) if solved.has_prices else np.nan
        )
        return pd.DataFrame({"forward_mwh": clean(forward), "backward_mwh": clean(backward)}).assign(
            loss_mwh=clean((forward + backward) * [line.loss for line in self._lines]),
            hours_at_limit=clean(full),
            congestion_rent_dollars=clean_money(rent, solved.data.settings, 2),
            shadow_price_dollars_per_mw=clean_money(self.worth(), solved.data.settings, 2),
        )

    def worth(self) -> Floats:
        """Add up the duals of each line's limits. The cost is convex, so one more MW saves no more than that.

        There is none for a line with a reactance and no MW, whose first MW would change the flows on other lines.
        """
        if not self._solved.has_prices:
            return np.full(len(self._lines), np.nan)
        worth = self._solved.probability @ self.duals.sum(axis=(1, 3))
        absent = [line.reactance is not None and not line.capacity_mw and not line.potential_mw for line in self._lines]
        return np.where(absent, np.nan, worth)

    def _gain(self) -> Floats:
        """The value of the power that a MW of flow delivers, less the value of what it takes."""
        value, half = self.moments.power_value, np.array([line.loss / 2 for line in self._lines])[:, None]
        return (1 - half) * value[:, :, self.sink] - (1 + half) * value[:, :, self.source]

    @cached_property
    def duals(self) -> Floats:
        """A solution has no duals for a flow's bounds, but the value of power at the line's ends settles them."""
        gain = self._gain()
        passive = [n for n, line in enumerate(self._lines) if line.reactance is not None and line.capacity_mw]
        if passive:
            gain[:, :, passive] = self._in_a_mesh(passive, gain[:, :, passive])
        return np.maximum(gain, 0) * self.full

    def _in_a_mesh(self, passive: list[int], gain: Floats) -> Floats:
        """Find the duals of lines with a reactance. At each region, (gain − dual) / reactance must sum to 0."""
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
