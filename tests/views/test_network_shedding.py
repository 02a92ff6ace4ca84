"""A network's lost load is a generator's output."""

import pandas as pd

from benders_nz.kinds.network.views.network_shedding import shedding_lines
from benders_nz.results.result import Result


def lines(**columns):
    return shedding_lines(Result({}, {"carriers": pd.DataFrame(columns)}))


def test_it_is_a_share_of_what_generators_supply():
    table = {"component": ["Generator", "Generator", "Link"], "carrier": ["gas", "load", "DC"]}
    ((_, text),) = lines(**table, supply_mwh=[980.0, 20.0, 500.0])
    assert text.startswith("20 MWh is not served, expected, which is 2% of all")
    assert lines(**table, supply_mwh=[980.0, 0.0, 500.0]) == []


def test_the_worst_period_is_named():
    periods, carriers = [2030, 2030, 2040, 2040], ["gas", "load shedding"] * 2
    ((_, text),) = lines(period=periods, component="Generator", carrier=carriers, supply_mwh=[99.0, 1.0, 75.0, 25.0])
    assert text.startswith("25 MWh is not served in 2040, expected, which is 25% of all")
