"""A study file, its overrides and its tables, put together."""

import math
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from benders_nz.files.error_log import ErrorLog, refusal
from benders_nz.files.names import Names, fold, suggestion
from benders_nz.files.text_files import TableFile, bundled, expanded, readable_paths, shown
from benders_nz.kinds.study.inputs.changes import with_changes, without_changes
from benders_nz.kinds.study.inputs.checks import check_study
from benders_nz.kinds.study.inputs.chronology import in_seasons, paired_years, with_steps
from benders_nz.kinds.study.inputs.columns import BASE_CASE
from benders_nz.kinds.study.inputs.events import read_events, seasons_of_events, with_normal
from benders_nz.kinds.study.inputs.keys import (
    checked_settings,
    overridden,
    read_keys,
    replaces_the_system,
    settings_keys,
)
from benders_nz.kinds.study.inputs.node_studies import build_tree
from benders_nz.kinds.study.inputs.record import Record
from benders_nz.kinds.study.inputs.season_days import days_of_a_study
from benders_nz.kinds.study.inputs.settings import CHANGES, DEFAULT_TABLES, Settings
from benders_nz.kinds.study.inputs.study import Event, Study, System, Years
from benders_nz.kinds.study.inputs.system import read_system, region_names, technology_names
from benders_nz.kinds.study.inputs.table_files import find_table, locate, table_at
from benders_nz.kinds.study.inputs.tree import Node, Tree
from benders_nz.kinds.study.inputs.tree_table import read_branches
from benders_nz.kinds.study.inputs.unlikely import TWO_COSTS, unlikely
from benders_nz.kinds.study.inputs.unread_tables import refuse_unread_tables
from benders_nz.kinds.study.inputs.years import read_years, single_year
from benders_nz.text import printable, quoted


def load_study(
    study: str | Path = "co2_cap", overrides: Mapping[str, Any] | None = None, *, saved: bool = False
) -> Study:
    """Read and check a study. With `saved`, what today's rules refuse becomes its `objections`, and it loads."""
    errors = ErrorLog(lenient=saved)
    with readable_paths():
        path = _find_study(study)
        name = path.parent.name if path.stem == "study" else path.stem
        loader = _Loader(path, read_keys(path, errors), overrides or {}, errors)
        if not errors:
            refuse_unread_tables(path, loader.settings, errors)
            errors.raise_any()
        loaded = loader.with_tree(loader.study(printable(name or path.stem)))
    # Saving puts a key's overnight_cost in the row that has the table's capital_cost.
    warnings = tuple(warning for warning in loaded.warnings if not (saved and TWO_COSTS in warning))
    return replace(loaded, warnings=warnings, objections=tuple(dict.fromkeys(errors.objections)))


def revise(study: Study, overrides: Mapping[str, Any]) -> Study:
    """Return the study with some keys changed. Only the tables that those keys name are read again."""
    errors = ErrorLog()
    derived = unlikely(study)
    errors.warnings += [warning for warning in study.warnings if warning not in derived]
    with readable_paths():
        loader = _Loader(study.path or Path("study.toml"), settings_keys(study.settings), overrides, errors)
        return loader.with_tree(loader.study(study.name, study), None if "tree" in overrides else study.tree)


def _at_a_node(parent: Study, changes: Mapping[str, Any], place: str, errors: ErrorLog) -> Study:
    loader = _Loader(parent.path or Path("study.toml"), settings_keys(parent.settings), changes, errors, place)
    return loader.study(parent.name, parent)


def _find_study(study: str | Path) -> Path:
    path, studies = expanded(study), bundled("study")
    for candidate in (path, path / "study.toml", Path(f"{path}.toml"), studies.get(str(study))):
        if candidate is not None and candidate.is_file():
            return candidate.resolve()
    if path.is_dir():
        saved = path / "inputs"
        remedy = f"To solve a result's study again, give {saved}." if saved.is_dir() else "Name the study file itself."
        raise refusal(study, f"the folder has no study.toml. {remedy}")
    remedy = f"Check the path, or name a bundled study. {suggestion(path.stem, list(studies))}"
    raise refusal(study, f"there is no such study file. {remedy}")


class _Loader:
    def __init__(
        self, path: Path, keys: Mapping[str, Any], overrides: Mapping[str, Any], errors: ErrorLog, node: str = ""
    ) -> None:
        """For a node of a tree, `node` is the place of its row, and the `overrides` are that row's cells."""
        self.path, self.overrides, self.errors, self.is_node = path, overrides, errors, bool(node)
        self.keys = overridden(keys, overrides, errors, f"{node}, column" if node else "override")
        self.origin = node or (f"{shown(path)} with its overrides" if overrides else shown(path))
        self.settings = checked_settings(self.keys, self.origin, errors)
        self.hints = self.settings.hints

    def study(self, name: str, before: Study | None = None) -> Study:
        before = None if replaces_the_system(self.overrides, self.settings) else before
        if before:
            record = before.series.record if before.series else None
            tables = self._revised_system(before.series.tables if before.series else before.system)
        else:
            record = self._record()
            tables = self._new_system(tuple(record.demand) if record else ())
        system, series = tables, None
        if keys := self.settings.series:
            in_use = before.system.seasons if before else self._seasons_in_use()
            self.errors.raise_any()
            days = days_of_a_study(keys, tables.hours, in_use, f"{self.origin}, key series.seasons", self.errors)
            system = in_seasons(tables, days, record, self.origin, self.errors)

        sound = len(self.errors)
        years = before.years if before and "years" not in self.overrides else self._years(system, record)
        years_known = len(self.errors) == sound
        events = before.events if before and "events" not in self.overrides else self._events(system, tables)
        if keys:
            self.errors.raise_any()
            system, series = with_steps(system, tables, record, days, years, keys, self.origin, self.errors)
            if keys.made_up is None:
                self._refuse_another_demand(system, tables)
        settings = self._spelled_settings(system)
        study = Study(self.settings.name or name, settings, system, years, events, path=self.path, series=series)
        check_study(study, self.origin, self.errors, years_known=years_known)
        self.errors.raise_any()
        return replace(study, warnings=tuple(dict.fromkeys([*self.errors.warnings, *unlikely(study)])))

    def with_tree(self, base: Study, before: Tree[Study] | None = None) -> Study:
        """Add the study's tree. The table of futures is read unless the tree from `before` can be used again."""
        if not base.settings.has_tree:
            return base
        source = None if before else self._source("tree")
        self.errors.raise_any()
        branches = read_branches(source, self.errors, self.hints) if source else before.nodes if before else ()
        if base.settings.discount_rate is None and branches[-1].last_year > branches[0].first_year:
            self._refuse("discount_rate", "a tree needs it. Add one, such as discount_rate = 0.06, or 0 for none.")
        self._refuse_overruled(branches[0])
        tree = build_tree(base, branches, _at_a_node, self.errors)
        self.errors.raise_any()
        study = replace(base, tree=tree)
        return replace(study, warnings=tuple(dict.fromkeys([*base.warnings, *self.errors.warnings, *unlikely(study)])))

    def _refuse_overruled(self, root: Node[Any]) -> None:
        """Refuse an override that the tree's root sets again, since it would then reach no node."""

        def is_changed(keys: Mapping[str, Any], key: str) -> bool:
            return overridden(keys, {key: self.overrides[key]}, ErrorLog()) != keys

        for key, value in self.overrides.items():
            # A table of keys still counts where the root changes only some of them.
            is_table = isinstance(value, Mapping | list | tuple)
            changes = {own: cell for own, cell in root.changes.items() if not (is_table and own.startswith(f"{key}."))}
            if is_changed(overridden(self.keys, changes, ErrorLog()), key) and not is_changed(self.keys, key):
                remedy = "Change it in that row, or leave the cell blank."
                self.errors.add(f"override {key}", f"it has no effect, since {root.place} sets it too. {remedy}")
        self.errors.raise_any()

    def _record(self) -> Record | None:
        """Read the study's series. Return None if it has none, or if they are to be made up."""
        if "series" in self.keys and self.settings.series is None:
            raise self.errors.error()  # The key series is wrong, and any further errors would follow from that.
        if (keys := self.settings.series) is None or keys.made_up is not None:
            return None
        from benders_nz.kinds.study.inputs.series.reading import read_record

        record = read_record(keys, self.path.parent, self.origin, self.hints, self.errors)
        self.errors.raise_any()
        return record

    def _seasons_in_use(self) -> tuple[str, ...]:
        years, events = map(self._source, ("years", "events"))
        of_years = read_years(years, None, ErrorLog(), self.hints, of_series=True)[1] if years else ()
        return of_years or (seasons_of_events(events, self.hints) if events else ())

    def _refuse_another_demand(self, system: System, tables: System) -> None:
        """Refuse a case of demand that the series replaces, unless a node inherits it or it has the series' means."""
        name, cases = self.settings.demand, tables.catalogue.demand_cases
        if fold(name) == BASE_CASE or (self.is_node and "demand" not in self.overrides):
            return
        case = cases.get(Names("", cases).find(name) or name, {})
        if not all(math.isclose(case.get(key, math.nan), mw) for key, mw in system.demand.items()):
            remedy = "Remove the key, as with --set demand=base. To raise the series' load, use demand_scale."
            cause = f"the series gives the demand, so the case {quoted(name)} would go unused."
            self.errors.object(f"{self.origin}, key demand", f"{cause} {remedy}")

    def _years(self, system: System, record: Record | None) -> Years:
        source, of_series, sound = self._source("years"), self.settings.series is not None, len(self.errors)
        years = read_years(source, system, self.errors, self.hints, of_series=of_series)[0] if source else None
        if of_series and len(self.errors) == sound:
            return paired_years(years, record, str(source or f"{self.origin}, key series"), self.errors)
        return years or single_year()

    def _events(self, system: System, tables: System) -> tuple[Event, ...]:
        if (source := self._source("events")) is None:
            return with_normal((), system.seasons)
        by_block, asked = tables.hours if self.settings.series else None, self.settings.events is not None
        return read_events(source, system, self.errors, self.hints, by_block=by_block, asked=asked)

    def _refuse(self, key: str, message: str) -> None:
        self.errors.add(f"{self.origin}, key {key}", message)

    def _locate(self, key: str) -> Path | None:
        value = getattr(self.settings, key)
        if key not in self.settings.model_fields_set:
            return bundled(key)[value]
        if (path := locate(key, value, self.path.parent)) is None:
            what, others = ("folder or .xlsx workbook", []) if key == "system" else ("file", ["none"])
            cause = f"there is no {what} {shown(self.path.parent / expanded(value))}"
            nearest = suggestion(Path(value).stem, [*bundled(key), *others])
            self._refuse(key, f"{cause}. Correct the path, or give a bundled name. {nearest}")
        return path

    def _source(self, key: str) -> TableFile | None:
        """Where the years, the events or the tree are, if the study has any."""
        value = getattr(self.settings, key)
        if value is None:
            system = self._locate("system")
            if system and system == bundled("system").get(self.settings.system) and system.name in DEFAULT_TABLES:
                return TableFile(bundled(key)[DEFAULT_TABLES[system.name][key]])
            return find_table(system, key, self.errors) if system else None
        path = None if value == "none" else self._locate(key)
        return None if path is None else table_at(path, key, self.errors)

    def _new_system(self, series_regions: tuple[str, ...]) -> System:
        if (path := self._locate("system")) is None:
            raise self.errors.error()
        system = read_system(path, self.errors, self.hints, series_regions)
        return with_changes(self._with_demand(system), self.settings, self.origin, self.errors, self.overrides)

    def _revised_system(self, system: System) -> System:
        changes = {key: value for key, value in self.overrides.items() if key.partition(".")[0] in CHANGES}
        if any(key in CHANGES or value in (None, "none") for key, value in changes.items()):
            # Some of the earlier changes are withdrawn, so start again from the tables.
            system = without_changes(system)
        if "demand" in self.overrides:
            system = self._with_demand(system)
        return with_changes(system, self.settings, self.origin, self.errors, changes) if changes else system

    def _with_demand(self, system: System) -> System:
        if self.settings.series and self.settings.series.made_up is None:
            return system
        cases = Names("a case of demand.csv", system.catalogue.demand_cases)
        case = cases.checked(self.settings.demand, f"{self.origin}, key demand", self.errors)
        return replace(system, demand=system.catalogue.demand_cases.get(case or "", system.demand))

    def _spelled_settings(self, system: System) -> Settings:
        """The settings, with each name as the tables spell it."""
        known = {"technologies": technology_names(system.technologies), "regions": region_names(system.regions)}
        limits = []
        for number, limit in enumerate(self.settings.limit, start=1):
            spelled, place = {}, f"{self.origin}, key limit.{number}"
            for key, names in known.items():
                found = (names.checked(x, f"{place}.{key}", self.errors) or x for x in getattr(limit, key) or ())
                spelled[key] = tuple(dict.fromkeys(found)) or None
            limits.append(limit.model_copy(update=spelled))
        case = Names("", system.catalogue.demand_cases).find(self.settings.demand) or self.settings.demand
        regions = {}
        for typed, keys in self.settings.region.items():
            region = known["regions"].checked(typed, f"{self.origin}, key region.{typed}", self.errors)
            if region in regions:
                self._refuse(f"region.{typed}", f"{quoted(region)} is given twice. Merge the two.")
            elif region:
                regions[region] = keys
        return self.settings.model_copy(update={"limit": tuple(limits), "demand": case, "region": regions})
