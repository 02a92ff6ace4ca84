"""Every key and every column changes the compiled problem, or is refused: for each kind of plant, and in each mode.

The inputs are found from the study's own schema and layouts, and their values from a common stock. So a key or a column
that is added later is tried here with no new work. The keys of [series] are tried beside its reader.
"""

from functools import partial
from typing import get_args

import pandas as pd
import pytest
import tomli_w

from benders_nz import InputError, load_study
from benders_nz.kinds.catalogue import open_source
from benders_nz.kinds.study.inputs.columns import Kind
from benders_nz.kinds.study.inputs.load import revise
from benders_nz.kinds.study.inputs.settings import CHANGES, Settings
from benders_nz.kinds.study.inputs.study import Factor
from benders_nz.kinds.study.inputs.system import LAYOUTS
from benders_nz.methods.checkpoint.identity import Identity

LABELS = {"name", "title", "currency", "notes", "label", "encoding", "decimal"}
"""They name things, or say how to read a file that does not show it."""
ON_A_TREE = {"lead_time", "build_rate", "closes", "lifetime", "discount_rate"}
OF_ANOTHER_MODE = {
    "blocks": {"ramp_rate", "series_year", *ON_A_TREE},
    "hours": {"battery_reach", *ON_A_TREE},
    "tree": {"ramp_rate", "series_year"},
}
"""A warning lists each. In one year, a lifetime and the discount rate count only beside an overnight cost."""

OF_EVERY_PLANT = {
    *("existing", "potential", "unit_size", "fixed_cost", "renewable"),
    *("capital_cost", "maintenance_cost", "variable_cost", "co2_t_per_mwh", "availability"),
}
"""These have a meaning for every kind, so to refuse one will not do."""

KINDS = get_args(Kind)
NUMBERS = (0.37, 3, 2032)
WORDS = ("high", "other.csv", "cp1257")
NAMES = {"technology", "region", "from", "to"}
"""The columns that say which row it is."""
SEASONS = ("1", "2")


def rows(header, *lines):
    return [dict(zip(header.split(), line, strict=True)) for line in lines]


def usual_tables():
    """There is a lake, and a plant of each kind, which bears that name. All are there, and all can grow."""
    storing = {"battery": (0.25, 0.8), "pumped": (None, 0.7)}
    days = pd.date_range("2001-01-01", "2002-12-31")
    return {
        "hours": rows("season top mid low", ("1", 344, 2000, 2000), ("2", 416, 2000, 2000)),
        "demand": rows(
            "case region season top mid low",
            *((case, i, t, top, 70, 50) for case, top in (("base", 90), ("high", 99)) for i in "ab" for t in SEASONS),
        ),
        "load": {"time": days, "a": 50 + days.day + days.year % 2, "b": 60 + days.month},
        "technologies": rows(
            "technology kind renewable potential capital_cost maintenance_cost variable_cost co2_t_per_mwh "
            "charge_rate efficiency",
            *((kind, kind, "no", 99, 5e4, 2e3, 20, 0.1, *storing.get(kind, (None, None))) for kind in KINDS),
            ("lake", "generator", "yes", 99, 9e4, 2e3, 1, 0, None, None),
        ),
        "plants": rows(
            "technology region existing storage_gwh", *((kind, "a", 30, None) for kind in KINDS), ("lake", "b", 30, 50)
        ),
        "lines": rows("from to capacity_mw potential_mw capital_cost", ("a", "b", 20, 50, 1e4)),
        "years": rows(
            "year weight factor technology region 1 2",
            (2001, 1, "energy", "lake", "b", 0.3, 0.6),
            (2002, 2, "energy", "lake", "b", 0.5, 0.4),
        ),
        "other": rows("year factor technology region 1 2", *((y, "energy", "lake", "b", 1, 1) for y in (2001, 2002))),
        "events": rows("event technology region block factor 1 2", ("drought", "lake", None, None, 0.5, 0.1, 0.1)),
        "tree": rows(
            "node parent probability from to",
            *(("now", None, None, 2030, 2030), ("up", "now", 0.4, 2031, 2034), ("down", "now", 0.6, 2031, 2033)),
        ),
    }


def usual_keys(mode):
    series = {"demand": "load.csv", "step_hours": 24 * 92, "seasons": "1=jan-jun,2=jul-dec"}
    own = {"blocks": {}, "hours": {"series": series}, "tree": {"tree": "tree.csv", "discount_rate": 0.05}}
    limits = [{"quantity": "energy", "bound": 1e5}, {"quantity": "capacity", "bound": 100}]
    return {
        "system": ".",
        "storage_band_gwh": 5,
        "risk": {"weight": 0.5, "tail": 0.5},
        "limit": limits,
        "tax": {"co2": 10},
        **own[mode],
    }


class Trial:
    """One mode's study. Each `with_` method gives that study with a change."""

    def __init__(self, folder, mode):
        self.folder, self.mode, self.tables = folder, mode, usual_tables()
        for name, table in self.tables.items():
            self._write(name, table)
        (folder / "study.toml").write_text(tomli_w.dumps(usual_keys(mode)))
        self.study = load_study(folder)
        self.problem = Identity.of(open_source(self.study).problem, {})
        assert self.study.warnings == ()

    def with_key(self, key, value):
        return revise(self.study, {key: str(self.folder / value) if value == "other.csv" else value})

    def with_table(self, name, table):
        self._write(name, table)
        try:
            return load_study(self.folder)
        finally:
            self._write(name, self.tables.get(name))

    def with_cell(self, name, row, column, value):
        return self.with_table(
            name, [own | {column: value} if n == row else own for n, own in enumerate(self.tables[name])]
        )

    def fate(self, name, change, values):
        """What becomes of an input: it `counts`, or is `refused`, a `label`, `listed` by a warning, or `ignored`."""
        fates = set()
        for value in values:
            try:
                study = change(value)
                if Identity.of(open_source(study).problem, {}).changes_since(self.problem):
                    return "counts"
            except InputError:
                continue
            if name in LABELS:
                return "label"
            if name in OF_ANOTHER_MODE[self.mode] and any(
                name in text and "no effect" in text for text in study.warnings
            ):
                return "listed"
            fates.add("ignored")
        return fates.pop() if fates else "refused"

    def _write(self, name, table):
        path = self.folder / f"{name}.csv"
        path.unlink(missing_ok=True) if table is None else pd.DataFrame(table).to_csv(path, index=False)


@pytest.fixture(scope="module", params=OF_ANOTHER_MODE)
def trial(request, tmp_path_factory):
    return Trial(tmp_path_factory.mktemp(request.param), request.param)


def values_for(rule):
    """From a field's JSON schema."""
    for option in rule.get("anyOf", [rule]):
        stock = {"boolean": (True, False), "string": WORDS, "array": (["battery"], ["b"]), "null": ()}
        yield from option.get("enum") or stock.get(option.get("type"), NUMBERS)


def study_keys():
    """Each dotted key with its schema. A key that holds others stands for them."""
    schema = Settings.model_json_schema()
    for key, rule in schema["properties"].items():
        parts = (rule, rule.get("items", {}), *rule.get("anyOf", ()), *rule.get("patternProperties", {}).values())
        inner = next((x["$ref"] for x in parts if "$ref" in x), None)
        if inner is None and key not in CHANGES:
            yield key, rule
        elif inner is not None and key != "series":
            head = f"{key}.1" if "items" in rule else f"{key}.a" if "patternProperties" in rule else key
            yield from (
                (f"{head}.{name}", x) for name, x in schema["$defs"][inner.split("/")[-1]]["properties"].items()
            )


def assert_none_ignored(fates):
    assert [name for name, fate in fates.items() if fate == "ignored"] == []
    assert [name for name in fates if name in OF_EVERY_PLANT and fates[name] != "counts"] == []
    assert "counts" in fates.values()


def test_every_key_of_a_study(trial):
    assert_none_ignored(
        {key: trial.fate(key, partial(trial.with_key, key), values_for(rule)) for key, rule in study_keys()}
    )


@pytest.mark.slow
@pytest.mark.parametrize("row", [*range(len(KINDS)), None], ids=[*KINDS, "line"])
def test_every_column_as_a_cell_and_as_a_key(trial, row):
    sections = {"line": ("lines", "line.a.b")}
    if row is not None:
        sections = {
            "technology": ("technologies", f"technology.{KINDS[row]}"),
            "plant": ("plants", f"plant.{KINDS[row]}.a"),
        }
    for section, (table, head) in sections.items():
        rules, fates = CHANGES[section].model_json_schema()["properties"], {}
        assert set(rules) == {*LAYOUTS[table].text, *LAYOUTS[table].numbers}
        for column in rules.keys() - NAMES:
            values = [value for value in values_for(rules[column]) if row is None or value != KINDS[row]]
            fates[column] = trial.fate(column, partial(trial.with_cell, table, row or 0, column), values)
            assert trial.fate(column, partial(trial.with_key, f"{head}.{column}"), values) == fates[column], column
        assert_none_ignored(fates)


@pytest.mark.parametrize("kind", KINDS)
def test_a_profile_an_event_and_every_factor(trial, kind):
    def with_factor(factor, value):
        more = rows(
            "year weight factor technology region 1 2",
            *((y, y - 2000, factor, kind, "a", value, 1) for y in (2001, 2002)),
        )
        return trial.with_table("years", trial.tables["years"] + more)

    def with_profile(value):
        return trial.with_table(
            "profiles", rows("technology region season top mid low", *((kind, "a", t, 1, value, 1) for t in SEASONS))
        )

    def with_event(value):
        return trial.with_table(
            "events", [*(own := trial.tables["events"]), own[0] | {"technology": kind, "factor": value}]
        )

    assert [trial.fate("", change, [0.37]) for change in (with_profile, with_event)] == ["counts", "counts"]
    fates = {factor: trial.fate(factor, partial(with_factor, factor), [0.37]) for factor in get_args(Factor)}
    assert "ignored" not in fates.values(), fates


def test_every_number_of_the_other_tables(trial):
    """In hours, the series take the place of the tables by block."""
    names = {"blocks": ["hours", "demand"], "hours": [], "tree": ["hours", "demand", "tree"]}[trial.mode]
    fates = {
        (name, column): trial.fate(column, partial(trial.with_cell, name, row, column), NUMBERS)
        for name in (*names, "years", "events")
        for row in [int(name == "tree")]
        for column, cell in trial.tables[name][row].items()
        if isinstance(cell, int | float) and column != "year"
    }
    fates["series_year"] = trial.fate("series_year", partial(trial.with_cell, "years", 0, "series_year"), ["2002"])
    spells = partial(rows, "season spells top")
    if "hours" in names:
        fates["spells"] = trial.fate(
            "spells", lambda count: trial.with_table("spells", spells(("1", count, 1))), NUMBERS
        )
    assert_none_ignored(fates)


def test_an_input_that_does_nothing_is_found(trial):
    assert trial.fate("voll", lambda _: trial.study, NUMBERS) == "ignored"
