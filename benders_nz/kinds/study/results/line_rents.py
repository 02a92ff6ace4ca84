"""How hard each line is used, and what it earns."""

from itertools import product

import numpy as np
import pandas as pd

from benders_nz.kinds.study.model.network import net_import
from benders_nz.kinds.study.results.line_use import LineUse
from benders_nz.kinds.study.results.solved_model import SolvedModel, clean, clean_money
from benders_nz.problem.arrays import Floats


def line_use_table(use: LineUse, flows: pd.DataFrame) -> pd.DataFrame:
    """These columns join the table of lines."""
    solved = use.moments.solved
    lines = pd.DataFrame(index=range(len(solved.data.system.lines)))
    energy = {
        f"{name}_mwh": clean(np.bincount(flows.line - 1, flows[f"{name}_mw"] * flows.hours, len(lines)))
        for name in ("forward", "backward", "loss")
    }
    return lines.assign(
        **energy,
        hours_at_limit=clean(use.hours_at_limit()),
        congestion_rent_dollars=clean_money(_rents(solved), solved.data.settings, 2) if solved.has_prices else np.nan,
        shadow_price_dollars_per_mw=clean_money(use.worth(), solved.data.settings, 2),
    )


def _rents(solved: SolvedModel) -> Floats:
    """A line sells what arrives and buys what leaves, each at the price of that end."""
    lines, year, imports, balances = solved.data.system.lines, solved.year, [], []
    for n, e, (t, b) in product(range(len(lines)), solved.events, solved.data.periods):
        for end in (lines[n].start, lines[n].end):
            imports.append(net_import(year, lines[n], n, e, end, t, b))
            balances.append(year.balance[e, end, t, b])
    earned = solved.mean_at_duals(imports, balances)
    return earned.reshape(len(lines), 2 * len(solved.events) * len(solved.data.periods)).sum(axis=1)
