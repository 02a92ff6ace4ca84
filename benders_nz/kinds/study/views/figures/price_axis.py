"""An axis for prices, which may run from below zero to the value of lost load."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from benders_nz.errors import InputError
from benders_nz.views.figures.style import group_digits

_WIDE_SPREAD = 8
"""Prices get a logarithmic axis when the highest is this many times the median."""


class PriceAxis:
    def __init__(self, prices: pd.Series) -> None:
        if prices.isna().all():
            raise InputError("There are no prices to draw: there is no demand to set one.")
        self._prices, self._typical = prices, prices[prices != 0].abs().median()
        self._logarithmic = prices.abs().max() > _WIDE_SPREAD * self._typical
        self.label = "$/MWh, log scale" if self._logarithmic else "$/MWh"

    def apply(self, axes: Axes, *, roomy: bool) -> None:
        """A `roomy` panel has two ticks in each decade."""
        prices = self._prices
        if self._logarithmic:
            # Linear near zero, since water that is spilt makes a price of nothing.
            linear = 10 ** np.floor(np.log10(self._typical / 2))
            axes.set_yscale("symlog", linthresh=linear, linscale=0.4)
            decades = linear * 10.0 ** np.arange(np.log10(prices.abs().max() / linear) + 1)
            ticks = np.outer(decades, [1, 3] if roomy and prices.min() > -linear else [1]).ravel()
            axes.set_yticks([*-ticks[::-1], 0, *ticks])
            group_digits(axes.yaxis)
        room = 1.5 if self._logarithmic else 1.1
        axes.set_ylim(min(0, room * prices.min()), max(0, room * prices.max(), -0.1 * prices.min()) or 1)
