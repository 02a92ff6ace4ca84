"""Rank the years. A year that uses more than its share of a limit costs more than its own bills show."""

import numpy as np
import pandas as pd

from benders_nz.kinds.study.model.limits import limited_total
from benders_nz.kinds.study.results.solved_model import SolvedModel, clean_money
from benders_nz.results.headlines import AT_SHADOW_PRICES


def ranking(years: pd.DataFrame) -> pd.Series:
    """The cost by which to rank a table of years. A tree's node where no limit has a price has only its total cost."""
    return years.get(AT_SHADOW_PRICES, years.total_cost_dollars).fillna(years.total_cost_dollars)


def with_limits_priced(years: pd.DataFrame, solved: SolvedModel, limits: pd.DataFrame) -> pd.DataFrame:
    """Charge each year for what it uses above the mean, which leaves the mean cost as it is."""
    data, extra = solved.data, np.zeros(len(years))
    for limit, price in zip(data.settings.limit, limits.shadow_price_dollars_per_unit.fillna(0.0), strict=True):
        if price and limit.quantity != "capacity" and len(years) > 1:
            used = solved.by_year([limited_total(solved.plan, solved.year, data, limit)])[:, 0].round(3)
            extra += limit.sign * price * (used - solved.probability @ used)
    if not clean_money(extra, data.settings, 2).any():
        return years
    return years.assign(**{AT_SHADOW_PRICES: clean_money(years.total_cost_dollars + extra, data.settings)})
