"""What a sweep gives back."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

from benders_nz.results.result import Result
from benders_nz.text import is_number, spell

if TYPE_CHECKING:
    from pandas import DataFrame

    from benders_nz.results.sweep.key_words import KeyWords

FORMAT = 1
"""The version of a sweep's summary, and of its manifest."""

MISSING = "missing"

_FROM_SUMMARY = {
    "objective": "objective_dollars",
    "lower_bound": "lower_bound_dollars",
    "gap": "gap",
    "co2_t": "co2_t",
    "lost_load_mwh": "lost_load_mwh",
    "carbon_price": "carbon_price_dollars_per_t",
    "system_cost": "system_cost_dollars",
}
_OVER_ALL_YEARS = ("total_co2_t", "total_lost_load_mwh")
_RATIOS = {"cost_per_mwh": "cost_dollars_per_mwh", "renewable_share": "renewable_share"}


@dataclass(frozen=True, eq=False, repr=False)
class Sweep:
    """A result for each of the key's values, in the order given. It is None for a value that has not been solved."""

    name: str
    key: str
    values: tuple[Any, ...]
    results: tuple[Result | None, ...]

    @property
    def labels(self) -> list[str]:
        return [f"{self.key}={spell(value)}" for value in self.values]

    @cached_property
    def words(self) -> "KeyWords":
        """The key and its unit, for a reader."""
        from benders_nz.kinds.study.results.study_keys import words_for

        studies = [result.study for result in self.results if result and result.study]
        return words_for(self.key, max(studies, key=lambda study: len(study.settings.limit), default=None))

    @property
    def value_names(self) -> list[str]:
        """Each value with its unit, unless two would then read alike."""
        names = list(map(self.words.of, self.values))
        return names if len(set(names)) == len(names) else list(map(spell, self.values))

    @property
    def statuses(self) -> list[str]:
        return [MISSING if result is None else result.summary["status"] for result in self.results]

    @property
    def unpriced(self) -> list[int]:
        """The points at which a limit's shadow price is blank, since it would not be unique."""
        tables = {n: result.limits for n, result in enumerate(self.results) if result and "limits" in result.tables}
        return [n for n, x in tables.items() if x.shadow_price_dollars_per_unit[x.price_may_not_be_unique].isna().any()]

    @property
    def is_numeric(self) -> bool:
        return all(map(is_number, self.values))

    @property
    def is_of_pathways(self) -> bool:
        return any(result is not None and "pathway" in result.summary for result in self.results)

    @property
    def summary(self) -> dict[str, Any]:
        points = [
            {"value": value, **({"status": MISSING} if result is None else result.summary)}
            for value, result in zip(self.values, self.results, strict=True)
        ]
        return {"format": FORMAT, "study": self.name, "key": self.key, "points": points}

    @cached_property
    def table(self) -> "DataFrame":
        """A row for each value. Figures that a point lacks are blank."""
        import pandas as pd

        figures = pd.DataFrame([_figures(result) for result in self.results], dtype=float)
        figures = figures.reindex(columns=list(dict.fromkeys([*_FROM_SUMMARY.values(), *figures.columns])))
        # Where one point lacks a technology that another has, it keeps none of it.
        kept = [column for column in figures if column.startswith(("kept_", "ordered_"))]
        planned = [result is not None and "capacity" in result.tables for result in self.results]
        figures.loc[planned, kept] = figures.loc[planned, kept].fillna(0.0)
        values = self.values if self.is_numeric else list(map(spell, self.values))
        runs = {
            name: pd.Series([result and result.summary[name] for result in self.results], dtype=kind)
            for name, kind in (("iterations", "Int64"), ("seconds", "float64"))
        }
        return pd.DataFrame({self.key: values, "status": self.statuses}).join(figures).assign(**runs)

    def stacked(self, table: str) -> "DataFrame":
        """One table of every point that has it, such as "capacity", with the key's value in a first column."""
        import pandas as pd

        parts = [
            pd.DataFrame({self.key: [value]}).merge(result.tables[table], how="cross")
            for value, result in zip(self.table[self.key], self.results, strict=True)
            if result is not None and table in result.tables
        ]
        if not parts:
            raise KeyError(f"No point of this sweep has a table {table!r}.")
        return pd.concat(parts, ignore_index=True)

    def __repr__(self) -> str:
        return f"<Sweep: {self.name}, {self.key}={','.join(map(spell, self.values))}>"

    def _repr_html_(self) -> str:
        shown = self.table[[self.key, "status", *_FROM_SUMMARY.values()]].drop(columns=["lower_bound_dollars", "gap"])
        if self.is_of_pathways:
            shown = shown.dropna(axis=1, how="all").join(self.table[list(_OVER_ALL_YEARS)])
        formats = {self.key: spell} | dict.fromkeys(shown.columns[2:], "{:,.0f}".format)
        return str(shown.to_html(index=False, formatters=formats, na_rep="", classes="tex2jax_ignore mathjax_ignore"))


def _of_a_pathway(summary: dict[str, Any]) -> dict[str, Any]:
    """With what it must order now, by technology."""
    figures = {key: summary[key] for key in _OVER_ALL_YEARS}
    for decision in summary["commit_now"] or ():
        if decision["action"] == "build":
            column = f"ordered_{decision['technology']}_{decision['unit'].lower()}"
            figures[column] = figures.get(column, 0.0) + decision["size"]
    return figures


def _figures(result: Result | None) -> dict[str, float | None]:
    if result is None:
        return {}
    figures = {column: result.summary.get(key) for key, column in _FROM_SUMMARY.items()}
    if "pathway" in result.summary:
        return figures | _of_a_pathway(result.summary)
    if "costs" in result.tables:
        figures |= {f"{row.part}_dollars": row.cost_dollars for row in result.costs.itertuples()}
        for row in result.limits.itertuples():
            unit = row.unit.lower()
            figures[f"limit_{row.limit}_value_{unit}"] = row.value
            figures[f"limit_{row.limit}_price_dollars_per_{unit}"] = row.shadow_price_dollars_per_unit
    figures |= {column: result.summary[key] for key, column in _RATIOS.items() if key in result.summary}
    if fuel := result.summary.get("fuel"):
        figures["fuel_generation_mwh"] = fuel["generation_mwh"]
    if "transmission" in result.tables and result.study and any(x.potential_mw for x in result.study.system.lines):
        figures["new_lines_mw"] = result.transmission.new_mw.sum()
    if "capacity" in result.tables:
        for row in result.capacity.query("kind != 'line'").itertuples():
            unit, size = ("mwh", row.kept_mwh) if row.kind == "battery" else ("mw", row.kept_mw)
            column = f"kept_{row.technology}_{unit}"
            figures[column] = figures.get(column, 0.0) + size
    return figures
