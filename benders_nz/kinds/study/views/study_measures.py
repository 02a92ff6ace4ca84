"""What a sweep tabulates and draws of a study."""

import re
from collections import Counter
from collections.abc import Mapping
from functools import partial

import pandas as pd

from benders_nz.kinds.study.results.study_keys import limit_name, words_for
from benders_nz.kinds.study.views.labels import Labels
from benders_nz.results.result import Result
from benders_nz.results.sweep.key_words import KeyWords
from benders_nz.results.sweep.measures import Curve, Headings, Measures, Stack
from benders_nz.results.words import amount, fraction, quantity
from benders_nz.views.comparability import currencies_differ, differing_demands

_FROM_SUMMARY = {
    "objective": "objective_dollars",
    "lower_bound": "lower_bound_dollars",
    "gap": "gap",
    "co2_t": "co2_t",
    "lost_load_mwh": "lost_load_mwh",
    "carbon_price": "carbon_price_dollars_per_t",
    "system_cost": "system_cost_dollars",
}
_RATIOS = {"cost_per_mwh": "cost_dollars_per_mwh", "renewable_share": "renewable_share"}
_MAIN_HEADINGS: Headings = {
    "objective_dollars": ("objective, $", amount),
    "gap": ("gap", "{:.1e}".format),
    "system_cost_dollars": ("system cost, $", amount),
    "co2_t": ("CO2, t", amount),
    "carbon_price_dollars_per_t": ("CO2 price, $/t", "{:,.2f}".format),
    "lost_load_mwh": ("lost load, MWh", amount),
    "total_co2_t": ("CO2 in all years, t", amount),
    "total_lost_load_mwh": ("lost load in all years, MWh", amount),
}
_FURTHER_HEADINGS: Headings = {
    "cost_dollars_per_mwh": ("$/MWh", "{:,.2f}".format),
    "renewable_share": ("renewable", fraction),
    "fuel_generation_mwh": ("from fuel, MWh", amount),
    "new_lines_mw": ("new lines, MW", "{:,.1f}".format),
}
_PRICE_UNITS = {"t": "$/t", "mwh": "$/MWh", "mw": "$/MW a year"}
_LONGEST_LIMIT_NAME = 26


class _StudyMeasures(Measures):
    def words(self, key: str) -> KeyWords:
        return words_for(key, max((x.study for x in self.results), key=lambda study: len(study.settings.limit)))

    def figures(self, result: Result) -> dict[str, float | None]:
        return {column: result.summary.get(key) for key, column in _FROM_SUMMARY.items()}

    def headings(self, table: pd.DataFrame) -> tuple[Headings, Headings]:
        repeats = table.system_cost_dollars.round().equals(table.objective_dollars.round())
        return {x: y for x, y in _MAIN_HEADINGS.items() if x != "system_cost_dollars" or not repeats}, _FURTHER_HEADINGS

    def legend(self) -> dict[str, tuple[str, str]]:
        from benders_nz.kinds.study.views.figures.study_parts import technology_colours

        labels = Labels(result.study for result in self.results)
        colours = technology_colours(*(result.study.system for result in self.results))
        return {name: (labels.technology(name), colour) for name, colour in colours.items()}

    def caveats(self, named: Mapping[str, Result]) -> list[str]:
        if currencies_differ(named):
            return ["Their currencies differ, and nothing is converted, so their costs are not compared here."]
        if not (demands := differing_demands(named).values()):
            return []
        least, most = map(partial(quantity, base="MWh"), (min(demands), max(demands)))
        return [f"Yearly demand runs from {least} to {most}.", "Total costs differ with it."]


class YearMeasures(_StudyMeasures):
    period = "by the year"
    objective = Curve("objective_dollars", "Objective", "$ million a year", 1e6)
    stacks = (Stack("kept_", "Capacity kept", "MW"), Stack("kept_", "Batteries kept", "MWh"))

    def figures(self, result: Result) -> dict[str, float | None]:
        figures = super().figures(result)
        if "costs" in result.tables:
            figures |= {f"{row.part}_dollars": row.cost_dollars for row in result.costs.itertuples()}
            for row in result.limits.itertuples():
                unit = row.unit.lower()
                figures[f"limit_{row.limit}_value_{unit}"] = row.value
                figures[f"limit_{row.limit}_price_dollars_per_{unit}"] = row.shadow_price_dollars_per_unit
        figures |= {column: result.summary[key] for key, column in _RATIOS.items() if key in result.summary}
        if fuel := result.summary.get("fuel"):
            figures["fuel_generation_mwh"] = fuel["generation_mwh"]
        if "transmission" in result.tables and any(line.potential_mw for line in result.study.system.lines):
            figures["new_lines_mw"] = result.transmission.new_mw.sum()
        for row in result.capacity.query("kind != 'line'").itertuples() if "capacity" in result.tables else ():
            unit, size = ("mwh", row.kept_mwh) if row.kind == "battery" else ("mw", row.kept_mw)
            column = f"kept_{row.technology}_{unit}"
            figures[column] = figures.get(column, 0.0) + size
        return figures

    def curves(self, table: pd.DataFrame) -> tuple[list[Curve], list[Curve]]:
        main = [
            Curve("system_cost_dollars", "System cost", "$ million a year", 1e6),
            Curve("co2_t", "Expected CO2", "kt a year", 1e3),
        ]
        prices = filter(None, map(re.compile(r"limit_(\d+)_price_dollars_per_(\w+)").fullmatch, table))
        further = [
            Curve("lost_load_mwh", "Expected lost load", "MWh a year"),
            *(Curve(x[0], f"Shadow price of {self._limit(int(x[1]))}", _PRICE_UNITS[x[2]]) for x in prices),
            Curve("new_lines_mw", "New lines", "MW"),
            Curve("renewable_share", "Renewable share", "%", 0.01),
            Curve("fuel_generation_mwh", "Generation from fuel", "GWh a year", 1e3),
        ]
        if differing_demands({str(n): result for n, result in enumerate(self.results)}):
            further.append(Curve("cost_dollars_per_mwh", "Cost of demand", "$/MWh"))
        return main, further

    def lacks_a_price(self, result: Result) -> bool:
        limits = result.tables.get("limits")
        return limits is not None and limits.shadow_price_dollars_per_unit[limits.price_may_not_be_unique].isna().any()

    def _limit(self, number: int) -> str:
        """Its name, if that is short and is the same at every point."""
        names = {f"the {limit_name(number, x.study)}" for x in self.results if number <= len(x.study.settings.limit)}
        return names.pop() if len(names) == 1 and len(min(names)) <= _LONGEST_LIMIT_NAME else f"limit {number}"


class PathwayMeasures(_StudyMeasures):
    period = "in present value"
    objective = Curve("objective_dollars", "Present value", "$ million", 1e6)
    stacks = (Stack("ordered_", "Capacity to order now", "MW"), Stack("ordered_", "Batteries to order now", "MWh"))

    def figures(self, result: Result) -> dict[str, float | None]:
        ordered: Counter[str] = Counter()
        for decision in result.summary["commit_now"] or ():
            if decision["action"] == "build":
                ordered[f"ordered_{decision['technology']}_{decision['unit'].lower()}"] += decision["size"]
        totals = {key: result.summary[key] for key in ("total_co2_t", "total_lost_load_mwh")}
        return {**super().figures(result), **totals, **ordered}

    def curves(self, table: pd.DataFrame) -> tuple[list[Curve], list[Curve]]:
        main = [self.objective, Curve("total_co2_t", "Expected CO2", "kt over all the years", 1e3)]
        return main, [Curve("total_lost_load_mwh", "Expected lost load", "MWh over all the years")]
