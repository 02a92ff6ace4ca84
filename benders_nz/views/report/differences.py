"""How the inputs of several results differ."""

from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import replace

import pandas as pd

from benders_nz.inputs.save import describe
from benders_nz.inputs.study import Line, Plant, Study
from benders_nz.views.labels import Labels
from benders_nz.views.margins import line_name
from benders_nz.views.report.input_sections import facts_of
from benders_nz.views.report.page import Section, Table
from benders_nz.views.words import as_given, capitalised, joined

Rows = Mapping[tuple[str, str], Plant | Line]
"""By name and region. A line has no region."""

_PLANTS, _LINES = "plants.csv and technologies.csv", "lines.csv"
_TABLES = {
    "hours.csv": "Table of hours",
    "demand.csv": "Table of demand",
    _PLANTS: "Table of plants",
    "profiles.csv": "Table of profiles",
    _LINES: "Table of lines",
    "series": "Series of hours",
    "spells.csv": "Table of spells",
    "years": "Table of weather years",
    "events": "Table of events",
}
_MOST_CELLS = 12


def differences_section(studies: Mapping[str, Study]) -> Section:
    labels = Labels(studies.values(), with_names=True)
    studies = {name: labels.of_study(study) for name, study in studies.items()}
    facts = pd.DataFrame([facts_of(study) for study in studies.values()], list(studies))
    facts = facts.fillna({"Demand scale": "× 1", "A year": "load blocks"}).fillna("none")
    digests = pd.DataFrame([_digests(study) for study in studies.values()], list(studies), list(_TABLES))
    cells = {
        _PLANTS: _differing_cells({name: _plants(study) for name, study in studies.items()}),
        _LINES: _differing_cells({name: _lines(study) for name, study in studies.items()}),
    }
    caption = ""
    for key, label in _TABLES.items():
        versions, _ = pd.factorize(digests[key])
        if key in cells and 0 < len(cells[key].columns) <= _MOST_CELLS:
            facts = facts.join(cells[key])
        elif len(set(versions)) > 1:
            facts[label] = [f"version {version + 1}" if version >= 0 else "none" for version in versions]
            caption = "Results with the same version of a table have the same numbers in it."
    differs = facts.nunique() > 1
    rows = [
        ["" if place else label, words, joined(holders.index, most=8)]
        for label in facts.columns[differs]
        for place, (words, holders) in enumerate(facts.groupby(label, sort=False))
    ]
    tables = [
        Table("What differs", ["Input", "Value", "Results"], rows, names=3, caption=caption),
        Table("What they share", (), list(facts.loc[:, ~differs].iloc[0].items()), names=2),
    ]
    return Section("Inputs", "" if rows else "All of them have the same inputs.", tables)


def _digests(study: Study) -> dict[str, str]:
    """A series study's table of demand only has the means of its series."""
    digests = describe(_unscaled(study))
    return {key: digest for key, digest in digests.items() if study.series is None or key != "demand.csv"}


def _unscaled(study: Study) -> Study:
    """The scale of demand is a fact of its own, and no change to the table."""
    return replace(study, settings=study.settings.model_copy(update={"demand_scale": 1.0}))


def _plants(study: Study) -> Rows:
    return {plant.key: plant for plant in study.system.plants}


def _lines(study: Study) -> Rows:
    lines, seen = dict[tuple[str, str], Plant | Line](), Counter[str]()
    for line in study.system.lines:
        seen[name := capitalised(line_name(line.start, line.end))] += 1
        lines[name if seen[name] == 1 else f"{name} #{seen[name]}", ""] = line
    return lines


def _differing_cells(tables: Mapping[str, Rows]) -> pd.DataFrame:
    """result × cell, with columns as `--set` has them. A technology that differs alike in several regions is one."""
    alike = defaultdict(list)
    for key in dict.fromkeys(key for rows in tables.values() for key in rows):
        (name, region), versions = key, [vars(rows[key]) if key in rows else {} for rows in tables.values()]
        if not all(versions):
            alike[name, "in the table", tuple("yes" if version else "no" for version in versions)].append(region)
        for column in max(versions, key=len):
            if len({version[column] for version in versions if version}) > 1:
                alike[name, column, tuple(_spelt(version.get(column)) for version in versions)].append(region)
    cells = {
        f"{name}{f' in {joined(regions, most=2)}' if any(regions) else ''}: {column}": given
        for (name, column, given), regions in alike.items()
    }
    return pd.DataFrame(cells, list(tables))


def _spelt(given: str | float | None) -> str:
    if given is None or isinstance(given, str | bool):
        return str(given).lower()
    return as_given(given) if given else "0"
