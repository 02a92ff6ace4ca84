"""How several results differ in what was asked, in sentences and in a table."""

import re
from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import replace

import pandas as pd

from benders_nz.kinds.study.inputs.save import describe
from benders_nz.kinds.study.inputs.study import Line, Plant, Study
from benders_nz.kinds.study.inputs.tree import Node
from benders_nz.kinds.study.results.study_keys import limit_name, of_column
from benders_nz.kinds.study.views.labels import Labels
from benders_nz.kinds.study.views.report.input_sections import facts_of
from benders_nz.kinds.study.views.use_tables import line_name
from benders_nz.results.currency import in_currency, sign_of
from benders_nz.results.result import Result
from benders_nz.results.words import count, fitting_unit, joined
from benders_nz.views.comparability import currencies_differ, differing_demands
from benders_nz.views.report.comparison_page import spelt_out
from benders_nz.views.report.solve_sections import is_given
from benders_nz.views.sections import Section, Table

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
_PRESENCE = "Presence of "
_OF_DEMAND = ("Demand case", "Demand scale", "Demand by region", _TABLES["demand.csv"])
_DEMAND, _CURRENCY, _PLAN, _FUTURES = "Demand", "Currency", "Plan", "Futures"
_TOPICS = {
    _DEMAND: "demand",
    _CURRENCY: "currency",
    _PLAN: "how the plan was found",
    "A year": "how a year is divided",
    "Risk": "the attitude to risk",
    "Existing plant": "whether plant may retire",
    "Reservoirs": "how the lakes are run",
    "Demand response": "demand response",
}
"""How a fact is named after the words "differ in". Any other fact goes by its label."""
_IMPLIED = {
    _DEMAND: _OF_DEMAND,
    "Demand case": [_TABLES["demand.csv"]],
    "A year": ["Demand case", *map(_TABLES.get, ("hours.csv", "demand.csv", "profiles.csv", "series", "spells.csv"))],
    "Weather years": [_TABLES["years"], _TABLES["series"]],
    "Events": [_TABLES["events"]],
}
"""If a key of this table differs, the facts that it lists differ too, and need no mention."""


def what_differs(results: Mapping[str, Result], facts: pd.DataFrame) -> list[str]:
    """The first sentences of a comparison: what differs, and what that means for reading the costs."""
    is_mixed = mixes_demand(facts)
    facts = facts.loc[:, facts.nunique() > 1]
    facts = facts.drop(columns=[x for fact in _IMPLIED if fact in facts for x in _IMPLIED[fact] if x in facts])
    if _CURRENCY in facts:
        signs = "|".join(re.escape(sign_of(result.summary.get("currency"))) + " ?" for result in results.values())
        facts = facts.loc[:, (facts.replace(signs, "", regex=True).nunique() > 1) | (facts.columns == _CURRENCY)]
    if facts.columns.empty:
        return ["These results have the same inputs."]
    topics = {label: _topic(label, results) for label in facts}
    first = f"These studies differ {'' if len(topics) > 1 else 'only '}in {joined(topics.values(), most=6)}."
    meaning = ["A difference in cost is the effect of all of these together."] * (len(topics) > 1)
    if _CURRENCY in topics:
        meaning = ["Nothing is converted, so their costs are not compared here."]
    elif is_mixed:
        meaning = [
            "Since demand differs, the difference in their costs is not the price of a policy.",
            "To find that, solve them with the same demand.",
        ]
    for label in facts:
        # A limit's topic has already said what the limit is on.
        if label.startswith("Limit ") and topics[label].startswith("the "):
            facts[label] = facts[label].str.replace(r"^.*? (?=at (most|least) )", "", regex=True)
    values = spelt_out(facts.loc[:, ~facts.map(_is_a_version).any()], topics)
    if len(topics) == 1 and values:
        first, values = first[:-1] + values[0][len(*topics.values()) :], []
    return [first, *meaning, *values]


def mixes_demand(facts: pd.DataFrame) -> bool:
    """Whether demand differs along with another input, which a reader might wrongly take to explain the costs."""
    others = facts.drop(columns=[_DEMAND, *_OF_DEMAND], errors="ignore")
    return _DEMAND in facts and bool((others.nunique() > 1).any())


def differences_section(facts: pd.DataFrame) -> Section:
    differs = facts.nunique() > 1
    rows = [
        ["" if place else label, words, joined(holders.index, most=8)]
        for label in facts.columns[differs]
        for place, (words, holders) in enumerate(facts.groupby(label, sort=False))
    ]
    has_versions = any(_is_a_version(words) for _, words, _ in rows)
    caption = "Results with the same version of a table have the same numbers in it." if has_versions else ""
    tables = [
        Table("What differs", ["Input", "Value", "Results"], rows, names=3, caption=caption),
        Table("What they share", (), list(facts.loc[:, ~differs].iloc[0].items()), names=2),
    ]
    return Section("Inputs", "" if rows else "All of them have the same inputs.", tables)


def input_facts(results: Mapping[str, Result]) -> pd.DataFrame:
    """The inputs in words, by result (rows) and fact (columns). The facts that matter most to the costs come first."""
    given = {name: result.study for name, result in results.items() if result.study}
    labels = Labels(given.values(), with_names=True)
    studies = {name: labels.of_study(study) for name, study in given.items()}
    facts = pd.DataFrame([_own_facts(results[name], x) for name, x in studies.items()])
    facts = facts.set_axis(list(studies)).fillna({"Demand scale": "× 1", "A year": "load blocks"}).fillna("none")
    if not currencies_differ(results):
        facts = facts.drop(columns=_CURRENCY)
    if demands := differing_demands(results):
        facts.insert(int(_CURRENCY in facts), _DEMAND, _in_one_unit(demands))
    digests = pd.DataFrame([_digests(study) for study in studies.values()], list(studies), list(_TABLES))
    cells = {
        _PLANTS: _differing_cells({name: _plants(study) for name, study in studies.items()}),
        _LINES: _differing_cells({name: _lines(study) for name, study in studies.items()}),
    }
    versions = {}
    for key, label in _TABLES.items():
        if key in cells and 0 < len(cells[key].columns) <= _MOST_CELLS:
            facts = facts.join(cells[key])
        else:
            versions[label] = digests[key]
    versions[_FUTURES] = _futures(given)
    if any(map(is_given, results.values())):
        facts[_PLAN] = ["given" if is_given(result) else "chosen for the study" for result in results.values()]
        if all(map(is_given, results.values())):
            versions["Given plan"] = pd.Series(list(map(_sizes, results.values())))
    for label, contents in versions.items():
        if len(set(numbers := pd.factorize(contents)[0])) > 1:
            facts[label] = [f"version {number + 1}" if number >= 0 else "none" for number in numbers]
    if len(revisions := {result.summary.get("revision") or 0 for result in results.values()}) > 1:
        newest = (result.summary.get("revision") == max(revisions) for result in results.values())
        facts["Version of the model"] = ["the latest of these" if is_it else "an earlier one" for is_it in newest]
    return facts


def _own_facts(result: Result, study: Study) -> dict[str, str]:
    """One result's inputs in words, with money in its own currency."""
    first = {_CURRENCY: result.summary.get("currency") or "dollars"}
    with in_currency(result.summary):
        facts = first | facts_of(study)
    if sample := result.summary.get("sample"):
        facts["Sample of years"] = f"{count(sample, 'draw')}, with the seed {result.summary['seed']}"
    return facts | ({"Extension": study.settings.extend} if study.settings.extend else {})


def _in_one_unit(demands: Mapping[str, float]) -> list[str]:
    unit = fitting_unit("MWh", demands.values())
    decimals = 3 if min(demands.values()) < 10 * unit.size else 2
    return [f"{mwh / unit.size:,.{decimals}f} {unit.name} a year" for mwh in demands.values()]


def _sizes(result: Result) -> str | None:
    return result.plan.round(3).to_csv() if "plan" in result.tables else None


def _futures(studies: Mapping[str, Study]) -> pd.Series:
    """Each tree's nodes, without the keys and tables in which the studies differ from the start."""
    if not all(study.tree for study in studies.values()):
        return pd.Series([None] * len(studies))
    roots = pd.DataFrame([describe(replace(study, tree=None)) for study in studies.values()])
    told = set(roots.columns[roots.nunique(dropna=False) > 1])

    def outline(node: Node[Study]) -> object:
        rest = {key: digest for key, digest in describe(node.study).items() if key not in told}
        return node.name, node.parent, node.probability, node.first_year, node.last_year, rest

    return pd.Series([repr(list(map(outline, study.tree.nodes))) for study in studies.values() if study.tree])


def _topic(label: str, results: Mapping[str, Result]) -> str:
    if match := re.fullmatch(r"Limit (\d+)", label):
        number = int(match[1])
        studies = (result.study for result in results.values() if result.study)
        names = {limit_name(number, study) for study in studies if len(study.settings.limit) >= number}
        return f"the {names.pop()}" if len(names) == 1 else f"limit {number}"
    if label.startswith(_PRESENCE):
        return f"whether there is {label.removeprefix(_PRESENCE)}"
    return _TOPICS.get(label) or f"the {label[0].lower() if label[1:2].islower() else label[0]}{label[1:]}"


def _is_a_version(words: str) -> bool:
    return bool(re.fullmatch(r"version \d+", words))


def _digests(study: Study) -> dict[str, str]:
    """A digest of each table. A series study's table of demand is left out, as it only has the means of its series."""
    digests = describe(_unscaled(study))
    return {key: digest for key, digest in digests.items() if study.series is None or key != "demand.csv"}


def _unscaled(study: Study) -> Study:
    """The study without its demand scale, which is listed by itself and must not count as a change to the table."""
    return replace(study, settings=study.settings.model_copy(update={"demand_scale": 1.0}))


def _plants(study: Study) -> Rows:
    return {plant.key: plant for plant in study.system.plants}


def _lines(study: Study) -> Rows:
    lines, seen = dict[tuple[str, str], Plant | Line](), Counter[str]()
    for line in study.system.lines:
        seen[name := line_name(line.start, line.end)] += 1
        lines[name if seen[name] == 1 else f"{name} #{seen[name]}", ""] = line
    return lines


def _differing_cells(tables: Mapping[str, Rows]) -> pd.DataFrame:
    """The cells that differ, in words, with a row for each result. Regions that differ alike share a column."""
    alike = defaultdict(list)
    for key in dict.fromkeys(key for rows in tables.values() for key in rows):
        (name, region), versions = key, [vars(rows[key]) if key in rows else {} for rows in tables.values()]
        if not all(versions):
            alike[name, "", tuple("yes" if version else "no" for version in versions)].append(region)
        for column in (fullest := max(versions, key=len)):
            if len({version[column] for version in versions if version}) > 1:
                words = of_column(column, name, is_battery=fullest.get("kind") == "battery")
                given = (version.get(column) for version in versions)
                alike[name, column, tuple("none" if x is None else words.of(x) for x in given)].append(region)
    cells = {}
    for (name, column, values), regions in alike.items():
        whose = f"{name} in {joined(regions, most=2)}" if any(regions) else f"the {name}"
        cells[of_column(column, whose).title if column else _PRESENCE + whose] = values
    return pd.DataFrame(cells, list(tables))
