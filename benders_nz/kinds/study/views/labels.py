"""Copies of results in which technologies and regions go by their labels, so that no figure need know of labels."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import Any

import pandas as pd

from benders_nz.files.names import fold, listing
from benders_nz.kinds.study.inputs.study import Catalogue, Study
from benders_nz.kinds.study.results.infeasibility import describe_limit
from benders_nz.kinds.study.results.study_result import study_of
from benders_nz.results.result import Result


class Labels:
    """The labels of all the studies that are shown together, so that a technology has the same label in each."""

    def __init__(self, studies: Iterable[Study], *, with_names: bool = False) -> None:
        systems = [study.system for study in studies]
        technologies = [name for system in systems for name in system.technologies]
        regions = [name for system in systems for name in system.regions]
        self._technologies = _distinct(technologies, [system.technology_labels for system in systems], with_names)
        self._regions = _distinct(regions, [system.region_labels for system in systems], with_names)

    def technology(self, name: str) -> str:
        return self._technologies.get(name, name)

    def region(self, name: str) -> str:
        return self._regions.get(name, name)

    def of_study(self, study: Study) -> Study:
        """A copy for showing, not for solving. Each technology's template keeps its name, which decides its colour."""
        old, k, i = study.system, self.technology, self.region
        system = replace(
            old,
            regions=tuple(map(i, old.regions)),
            demand={(i(region), t, b): mw for (region, t, b), mw in old.demand.items()},
            profiles={(k(name), i(region), t, b): mu for (name, region, t, b), mu in old.profiles.items()},
            plants=tuple(replace(p, technology=k(p.technology), region=i(p.region)) for p in old.plants),
            lines=tuple(replace(line, start=i(line.start), end=i(line.end)) for line in old.lines),
            catalogue=Catalogue({k(name): template for name, template in old.technologies.items()}),
            technology_labels={},
            region_labels={},
        )
        factors = {(factor, k(name), i(region)): x for (factor, name, region), x in study.years.factors.items()}
        events = tuple(
            replace(event, factors={(k(name), i(region), b): x for (name, region, b), x in event.factors.items()})
            for event in study.events
        )
        limits = tuple(
            x.model_copy(update={"technologies": _each(k, x.technologies), "regions": _each(i, x.regions)})
            for x in study.settings.limit
        )
        regions = {i(region): keys for region, keys in study.settings.region.items()}
        settings = study.settings.model_copy(update={"limit": limits, "region": regions})
        series = study.series and replace(
            study.series,
            demand={(i(region), t): mw for (region, t), mw in study.series.demand.items()},
            profiles={(k(name), i(region), t): mu for (name, region, t), mu in study.series.profiles.items()},
        )
        years = replace(study.years, factors=factors)
        return replace(study, system=system, years=years, events=events, settings=settings, series=series)

    def of_result(self, result: Result) -> Result:
        study = _own_study(result)
        shown = self.of_study(study)
        tables = {name: self._of_table(table) for name, table in result.tables.items()}
        if "ranges" in tables:
            lines = {
                f"new line {old.start} to {old.end}": f"New line, {new.start} to {new.end}"
                for old, new in zip(study.system.lines, shown.system.lines, strict=True)
            }
            totals = (split_total(name, result) for name in result.ranges.technology)
            names = [lines.get(name, self.technology(name)) + when for name, when in totals]
            tables["ranges"] = result.ranges.assign(technology=names)
        phrases = _phrases(study, shown)
        if "prices" in tables:
            blank = result.prices.price_dollars_per_mwh.isna()
            before, after = (listing(list(t.region[blank].unique())) for t in (result.prices, tables["prices"]))
            phrases[f"Prices in {before} are"] = f"Prices in {after} are"
        keys = result.summary.keys() & {"conflict", "findings", "notes"}
        sentences: dict[str, Any] = {key: _reworded(result.summary[key], phrases) for key in keys}
        if rules := result.summary.get("storage_rules"):
            sentences["storage_rules"] = _reworded(rules, phrases)
        if shortage := result.summary.get("shortage"):
            regions = {f"region {name}": self.region(name) for name in study.system.region_labels}
            parts = {key: _reworded(shortage[key], phrases | regions) for key in ("what", "why", "cure")}
            sentences["shortage"] = shortage | parts
        if fuel := result.summary.get("fuel"):
            lists = ("technologies", "counted_as_renewable")
            sentences["fuel"] = fuel | {key: list(map(self.technology, fuel[key])) for key in lists}
        if now := result.summary.get("commit_now"):
            sentences["commit_now"] = [x | {"technology": self.technology(x.get("technology", ""))} for x in now]
        return replace(result, summary=result.summary | sentences, tables=tables, study=shown)

    def _of_table(self, table: pd.DataFrame) -> pd.DataFrame:
        columns: dict[str, Any] = {"technology": self.technology} | dict.fromkeys(("region", "from", "to"), self.region)
        return table.assign(**{name: table[name].map(label) for name, label in columns.items() if name in table})


def labelled(result: Result) -> Result:
    """A copy of the result that uses its study's labels, if it has a study. A tree's nodes keep the names."""
    return result if result.study is None else Labels([result.study]).of_result(result)


def all_labelled(results: Mapping[str, Result]) -> dict[str, Result]:
    labels = Labels(map(_own_study, results.values()))
    return {name: labels.of_result(result) for name, result in results.items()}


def split_total(name: str, result: Result) -> tuple[str, str]:
    """Split the name of a row of `ranges` into its technology or line, and on a tree, the words that say when."""
    when = re.search(r"( ordered now| in \d+)$", name) if "pathway" in result.summary else None
    return (name[: when.start()], when[0]) if when else (name, "")


def _own_study(result: Result) -> Study:
    """`study_of` would refuse a pathway. Here it only refuses a result that has no study."""
    return result.study or study_of(result)


def _distinct(names: Iterable[str], given: list[Mapping[str, str]], with_names: bool) -> dict[str, str]:
    """Map each name to its label. The first label given wins, and a label that two share gets the name after it."""
    shown = {name: next((labels[name] for labels in given if name in labels), name) for name in names}
    if with_names:
        shown = {name: text if fold(text) == fold(name) else f"{text} ({name})" for name, text in shown.items()}
    while len(times := Counter(shown.values())) < len(shown):
        shown = {name: f"{text} ({name})" if times[text] > 1 and text != name else text for name, text in shown.items()}
    return shown


def _each(label: Callable[[str], str], names: tuple[str, ...] | None) -> tuple[str, ...] | None:
    return names and tuple(map(label, names))


def _phrases(study: Study, shown: Study) -> dict[str, str]:
    """Map whole phrases on limits, plants and lines to their labelled forms. A bare name could be an ordinary word."""

    def of(one: Study) -> list[str]:
        return [
            *(describe_limit(number + 1, one) for number in range(len(one.settings.limit))),
            *(f"{plant.technology} in {plant.region}" for plant in one.system.plants),
            *(f"line from {line.start} to {line.end}" for line in one.system.lines),
        ]

    return dict(zip(of(study), of(shown), strict=True))


def _reworded(sentences: list[str], phrases: Mapping[str, str]) -> list[str]:
    if not sentences or not phrases:
        return sentences
    known = re.compile(rf"(?<!\w)(?:{'|'.join(map(re.escape, sorted(phrases, key=len, reverse=True)))})(?!\w)")
    return [known.sub(lambda match: phrases[match[0]], sentence) for sentence in sentences]
