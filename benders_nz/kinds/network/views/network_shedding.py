"""What a report says of a network's lost load."""

import pandas as pd

from benders_nz.kinds.network.reading.load_shedding import TRACE, sheds_load
from benders_nz.results.result import Result
from benders_nz.results.words import amount, joined
from benders_nz.tolerances import NEAR_ZERO


def is_lost_load(carriers: pd.DataFrame) -> pd.Series:
    return (carriers.component == "Generator") & sheds_load(carriers)


def without_idle_shedding(carriers: pd.DataFrame) -> pd.DataFrame:
    """The size of load shedding means nothing, so a table shows it only where it is used."""
    return carriers[~is_lost_load(carriers) | (carriers.supply_mwh > TRACE * carriers.supply_mwh.max())]


def shedding_lines(result: Result) -> list[tuple[str, str]]:
    """A labelled sentence on any lost load. Of several investment periods, it gives the one that loses the most."""
    if "carriers" not in result.tables:
        return []
    table = result.carriers[result.carriers.component == "Generator"]
    periods = table.get("period", pd.Series("", table.index))
    shed = table.supply_mwh.where(is_lost_load(table), 0.0)
    lost = shed.groupby(periods).sum()
    shares = (lost / table.supply_mwh.groupby(periods).sum()).dropna()
    if not (shares > NEAR_ZERO).any():
        return []
    period, names = shares.idxmax(), joined(f"“{name}”" for name in table.carrier[shed > 0].unique())
    text = (
        f"{amount(lost[period])} MWh is not served{f' in {period}' if period else ''}, expected, which is "
        f"{amount(float(f'{100 * shares[period]:.2g}'))}% of all that generators supply. That is the output of the "
        f"carrier {names}, whose cost is in the objective."
    )
    return [("Lost load", text)]
