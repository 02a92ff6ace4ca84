"""What a sweep gives back."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

from benders_nz.errors import InputError
from benders_nz.results.result import Result
from benders_nz.results.sweep.key_words import KeyWords
from benders_nz.results.sweep.measures import Measures
from benders_nz.results.sweep.points import Points, label_of
from benders_nz.results.words import capitalised, joined
from benders_nz.text import is_number, spell

if TYPE_CHECKING:
    from pandas import DataFrame

MISSING = "missing"


@dataclass(frozen=True, eq=False, repr=False)
class Sweep:
    """A result for each point, in the order given. It is None for a point that has not been solved."""

    name: str
    points: Points
    results: tuple[Result | None, ...]
    measures_of: Callable[[Sequence[Result]], Measures]

    @cached_property
    def measures(self) -> Measures:
        return self.measures_of(solved) if (solved := list(filter(None, self.results))) else Measures([])

    @property
    def key(self) -> str:
        if (key := self.points.only_key) is None:
            raise InputError("Only a sweep of one key has a `key` and `values`. Use `changes`, or the `table`.")
        return key

    @property
    def values(self) -> tuple[Any, ...]:
        return self.points.varied[self.key]

    @property
    def changes(self) -> list[dict[str, Any]]:
        return self.points.changes

    @property
    def labels(self) -> list[str]:
        return list(map(label_of, self.changes))

    @property
    def statuses(self) -> list[str]:
        return [MISSING if result is None else result.summary["status"] for result in self.results]

    @cached_property
    def words(self) -> dict[str, KeyWords]:
        """The name and the unit of each key. Keys that would read alike keep their own spelling."""
        words = {key: self.measures.words(key) for key in self.points.varied}
        names = [x.name for x in words.values()]
        return {key: x if names.count(x.name) == 1 else KeyWords(key, x.pattern) for key, x in words.items()}

    @property
    def title(self) -> str:
        """What the points' `names` are values of."""
        return "Change" if self.points.tornado else capitalised(joined(x.name for x in self.words.values()))

    @property
    def names(self) -> list[str]:
        """Each point's values with their units, unless two points would then read alike."""

        def name(changes: dict[str, Any]) -> str:
            values = " and ".join(self.words[key].of(value) for key, value in changes.items())
            if not self.points.tornado:
                return values
            return f"{self.words[next(iter(changes))].title}: {values}" if changes else "Unchanged"

        names = list(map(name, self.changes))
        return names if len(set(names)) == len(names) else self.labels

    def solved(self, names: list[str]) -> dict[str, Result]:
        """The results that there are, by these names of the points."""
        if not any(self.results):
            raise InputError("No value of this sweep has been solved yet. Finish it with `sweep --resume`.")
        return {name: result for name, result in zip(names, self.results, strict=True) if result}

    def is_numeric(self, key: str) -> bool:
        return all(map(is_number, self.points.varied[key]))

    @property
    def summary(self) -> dict[str, Any]:
        key = self.points.only_key
        points = [
            ({"value": x[key]} if key else {"changes": x}) | (result.summary if result else {"status": MISSING})
            for x, result in zip(self.changes, self.results, strict=True)
        ]
        return {**self.points.as_json(), "study": self.name, "points": points}

    @cached_property
    def table(self) -> "DataFrame":
        """A row for each point. A key that a point leaves unchanged is blank, and so is a figure that it lacks."""
        import pandas as pd

        keys = pd.DataFrame(
            [{key: x if self.is_numeric(key) else spell(x) for key, x in changes.items()} for changes in self.changes]
        )
        figures = pd.DataFrame([self.measures.figures(x) if x else {} for x in self.results], dtype=float)
        # A plan that lacks a technology which another has keeps none of it.
        sizes = [column for column in figures if column.startswith(tuple(x.prefix for x in self.measures.stacks))]
        planned = [result is not None and result.summary["objective"] is not None for result in self.results]
        figures.loc[planned, sizes] = figures.loc[planned, sizes].fillna(0.0)
        runs = {
            name: pd.Series([result and result.summary[name] for result in self.results], dtype=kind)
            for name, kind in (("iterations", "Int64"), ("seconds", "float64"))
        }
        return keys.assign(status=self.statuses).join(figures).assign(**runs)

    def stacked(self, table: str) -> "DataFrame":
        """One table of every point that has it, such as "capacity", with the keys' values in the first columns."""
        import pandas as pd

        parts = [
            self.table.loc[[point], list(self.points.varied)].merge(result.tables[table], how="cross")
            for point, result in enumerate(self.results)
            if result is not None and table in result.tables
        ]
        if not parts:
            raise KeyError(f"No point of this sweep has a table {table!r}.")
        return pd.concat(parts, ignore_index=True)

    def __repr__(self) -> str:
        return f"<Sweep: {self.name}, {self.points}>"

    def _repr_html_(self) -> str:
        formats = {column: x for column, (_, x) in self.measures.headings(self.table)[0].items() if column != "gap"}
        shown = self.table.reindex(columns=[*self.points.varied, "status", *formats]).dropna(axis=1, how="all")
        formats |= dict.fromkeys(filter(self.is_numeric, self.points.varied), "{:.12g}".format)
        return str(shown.to_html(index=False, formatters=formats, na_rep="", classes="tex2jax_ignore mathjax_ignore"))
