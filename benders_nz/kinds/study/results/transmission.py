"""Each line: what is built, how hard it is used, and what it earns."""

import numpy as np
import pandas as pd

from benders_nz.kinds.study.model.network import net_import
from benders_nz.kinds.study.results.line_use import LineUse
from benders_nz.kinds.study.results.solved_model import SolvedModel, clean, clean_money, labels
from benders_nz.problem.arrays import Floats
from benders_nz.problem.compile import Compiled


def transmission_table(compiled: Compiled, plan: Floats) -> pd.DataFrame:
    """Lines are numbered from 1, as in the flows."""
    study, built = compiled.model.inputs.study, compiled.model.plan.new_line
    lines = study.system.lines
    existing = np.array([line.capacity_mw for line in lines], dtype=float)
    new = np.array([plan[compiled.plan_column(built[n])] if n in built else 0.0 for n in range(len(lines))])
    table = labels(((line.start, line.end) for line in lines), "from", "to").assign(
        existing_mw=existing,
        new_mw=clean(new),
        capacity_mw=clean(existing + new),
        investment_dollars=clean_money(new * [study.capital_cost(line) for line in lines], study.settings),
    )
    table.insert(0, "line", np.arange(1, len(lines) + 1))
    return table


def with_use(lines: pd.DataFrame, use: LineUse, flows: pd.DataFrame) -> pd.DataFrame:
    solved = use.moments.solved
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


def _places(solved: SolvedModel) -> list[tuple[str, int, str, str]]:
    """Line by line: (event, line, season, block)"""
    data = solved.data
    return [(e, n, *period) for n in range(len(data.system.lines)) for e in solved.events for period in data.periods]


def _rents(solved: SolvedModel) -> Floats:
    """What arrives is sold, and what leaves is bought, at the price of its end."""
    lines, year, imports, balances = solved.data.system.lines, solved.year, [], []
    for e, n, t, b in _places(solved):
        for end in (lines[n].start, lines[n].end):
            imports.append(net_import(year, lines[n], n, e, end, t, b))
            balances.append(year.balance[e, end, t, b])
    earned = solved.mean_at_duals(imports, balances)
    return earned.reshape(len(lines), 2 * len(solved.events) * len(solved.data.periods)).sum(axis=1)
