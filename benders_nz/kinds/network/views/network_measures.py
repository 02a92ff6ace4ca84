"""What a sweep tabulates and draws of a network. Money is in the network's own currency, which has no sign."""

from collections.abc import Mapping, Sequence

import pandas as pd

from benders_nz.kinds.network.reading.attributes import is_attribute_key
from benders_nz.kinds.network.views.by_carrier import named_carriers, trace_of
from benders_nz.kinds.network.views.network_shedding import is_lost_load
from benders_nz.results.result import Result
from benders_nz.results.sweep.key_words import KeyWords
from benders_nz.results.sweep.measures import Curve, Headings, Measures, Stack
from benders_nz.results.words import amount, fitting_unit

_ATTRIBUTES = {
    "constant": "level",
    "p_set": "set power",
    "p_max_pu": "availability",
    "co2_emissions": "CO2",
    **{f"{size}_nom": "capacity" for size in "pes"},
    **{f"{size}_nom_min": "least capacity" for size in "pes"},
    **{f"{size}_nom_max": "greatest capacity" for size in "pes"},
}
_FROM_SUMMARY = ("capital_cost", "operating_cost", "system_cost", "co2_t", "lost_load_mwh")
_UNITS = {"mw": "MW", "mwh": "MWh"}
_MOST_SIZES_SHOWN = 6
"""The terminal shows only the capacities that change most."""
_NOTICEABLE = 1e-5
_PRICE, _SIZE = "shadow_price_", "optimal_"


class NetworkMeasures(Measures):
    stacks = (Stack(_SIZE, "Capacity", "MW"), Stack(_SIZE, "Stores", "MWh"))

    def __init__(self, results: Sequence[Result]) -> None:
        super().__init__(results)
        unit = fitting_unit("", (result.summary["objective"] or 0.0 for result in results))
        self.objective = Curve("objective", "Objective", unit.name, unit.size)

    def words(self, key: str) -> KeyWords:
        if not is_attribute_key(key):
            return KeyWords(key.replace("_", " ").replace(".", " "))
        whose, _, attribute = key.removesuffix(".scale").partition(".")[2].rpartition(".")
        whose = f"every {key.partition('.')[0]}" if whose == "*" else whose
        name = f"{_ATTRIBUTES.get(attribute, attribute.replace('_', ' '))} of {whose}"
        if key.endswith(".scale"):
            return KeyWords(f"scale of the {name}", "{}%")
        return KeyWords(name, "{}" if attribute.endswith(("year", "period")) else "{} ")

    def figures(self, result: Result) -> dict[str, float | None]:
        summary = result.summary
        figures = super().figures(result) | {key: summary.get(key) for key in _FROM_SUMMARY}
        figures |= {_PRICE + name: price for name, price in summary.get("shadow_prices", {}).items()}
        if "carriers" in result.tables:
            carriers = named_carriers(result)
            last = carriers[carriers.period == carriers.period.max()] if "period" in carriers else carriers
            real = last[~is_lost_load(last) & (last.optimal < float("inf"))]
            sizes = real.optimal.where(real.optimal > trace_of(real), 0.0)
            figures |= dict(zip(_SIZE + real.name + "_" + real.unit.str.lower(), sizes, strict=True))
        return figures

    def headings(self, table: pd.DataFrame) -> tuple[Headings, Headings]:
        main: Headings = {
            "objective": ("objective", amount),
            "gap": ("gap", "{:.1e}".format),
            "system_cost": ("system cost", amount),
            "co2_t": ("CO2, t", amount),
        }
        main |= {column: (f"price of {name}", amount) for column, name in _named(table, _PRICE).items()}
        if "lost_load_mwh" in table and table.lost_load_mwh.any():
            main["lost_load_mwh"] = ("lost load, MWh", amount)
        sizes = {x: name.rpartition("_") for x, name in _named(table, _SIZE).items() if table[x].nunique() > 1}
        widest = sorted(sizes, key=lambda x: table[x].min() - table[x].max())[:_MOST_SIZES_SHOWN]
        return main, {x: (f"{sizes[x][0]}, {_UNITS[sizes[x][2]]}", amount) for x in sizes if x in widest}

    def curves(self, table: pd.DataFrame) -> tuple[list[Curve], list[Curve]]:
        main = [self.objective, *([Curve("co2_t", "Expected CO2", "kt", 1e3)] if table.co2_t.any() else [])]
        prices = (
            Curve(x, f"Shadow price of {name}", "saving if one unit looser")
            for x, name in _named(table, _PRICE).items()
        )
        return main, [*prices, Curve("lost_load_mwh", "Expected lost load", "MWh")]

    def caveats(self, named: Mapping[str, Result]) -> list[str]:
        solved = [x.summary for x in named.values() if x.summary.get("system_cost") and not x.summary["risk"]]
        left_out = [summary["system_cost"] - summary["objective"] for summary in solved]
        if not solved or max(left_out) - min(left_out) <= _NOTICEABLE * abs(solved[0]["system_cost"]):
            return []
        return ["The objective leaves out the capital cost of existing capacity, which differs between these plans."]

    def legend(self) -> dict[str, tuple[str, str]]:
        from benders_nz.views.figures.colours import carrier_colours

        names = (name for x in self.results if "carriers" in x.tables for name in named_carriers(x).name)
        return {name: (name, colour) for name, colour in carrier_colours(set(names)).items()}


def _named(table: pd.DataFrame, prefix: str) -> dict[str, str]:
    return {column: column.removeprefix(prefix) for column in table if column.startswith(prefix)}
