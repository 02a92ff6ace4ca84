"""A study file, its overrides and its tables, put together."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from benders_nz.errors import InputError
from benders_nz.inputs.cells import find_table
from benders_nz.inputs.changes import with_changes, without_changes
from benders_nz.inputs.checks import check_study
from benders_nz.inputs.chronology import in_seasons, months_of_seasons, paired_years, require_same_count, with_steps
from benders_nz.inputs.error_log import ErrorLog
from benders_nz.inputs.events import read_events, with_normal
from benders_nz.inputs.files import TableFile, UnreadableError, bundled, expanded, is_workbook, readable_paths, shown
from benders_nz.inputs.growth import grow
from benders_nz.inputs.keys import checked_settings, overridden, read_keys, settings_keys
from benders_nz.inputs.names import Names, suggestion
from benders_nz.inputs.record import Record
from benders_nz.inputs.settings import CHANGES, DEFAULT_TABLES, Settings
from benders_nz.inputs.study import Event, Study, System, Years
from benders_nz.inputs.system import REQUIRED_TABLES, read_system, region_names, technology_names
from benders_nz.inputs.table import Hints
from benders_nz.inputs.tree import Tree
from benders_nz.inputs.tree_table import read_branches
from benders_nz.inputs.unlikely import unlikely
from benders_nz.inputs.years import read_years, single_year
from benders_nz.text import printable


def load_study(study: str | Path = "co2_cap", overrides: Mapping[str, Any] | None = None) -> Study:
    errors = ErrorLog()
    with readable_paths():
        path = _find_study(study)
        keys = overridden(read_keys(path, errors), overrides or {}, errors)
        name = path.parent.name if path.stem == "study" else path.stem
        loader = _Loader(path, overrides or {}, keys, errors)
        return loader.with_tree(loader.study(printable(name or path.stem)))


def revise(study: Study, overrides: Mapping[str, Any]) -> Study:
    """The same study with other keys. A table is read only if the overrides name it, or name another system."""
    errors = ErrorLog()
    keys = overridden(settings_keys(study.settings), overrides, errors)
    derived = unlikely(study)
    errors.warnings += [warning for warning in study.warnings if warning not in derived]
    with readable_paths():
        loader = _Loader(study.path or Path("study.toml"), overrides, keys, errors)
        return loader.with_tree(loader.study(study.name, study), None if "tree" in overrides else study.tree)


def _at_a_node(parent: Study, changes: Mapping[str, Any], place: str, errors: ErrorLog) -> Study:
    keys = overridden(settings_keys(parent.settings), changes, errors, f"{place}, column")
    return _Loader(parent.path or Path("study.toml"), changes, keys, errors, place).study(parent.name, parent)


def _find_study(study: str | Path) -> Path:
    path, studies = expanded(study), bundled("study")
    for candidate in (path, path / "study.toml", Path(f"{path}.toml"), studies.get(str(study))):
        if candidate is not None and candidate.is_file():
            return candidate.resolve()
    if path.is_dir():
        saved = path / "inputs"
        remedy = f"To solve a result's study again, give {saved}." if saved.is_dir() else "Name the study file itself."
        raise InputError(printable(f"{study}: the folder has no study.toml. {remedy}"))
    remedy = f"Check the path, or name a bundled study. {suggestion(path.stem, list(studies))}"
    raise InputError(printable(f"{study}: there is no such study file. {remedy}"))


class _Loader:
    def __init__(
        self, path: Path, overrides: Mapping[str, Any], keys: Mapping[str, Any], errors: ErrorLog, origin: str = ""
    ) -> None:
        self.path, self.overrides, self.keys, self.errors = path, overrides, keys, errors
        self.origin = origin or (f"{shown(path)} with its overrides" if overrides else shown(path))
        self.settings = checked_settings(keys, self.origin, errors)
        self.hints = Hints(self.settings.encoding, self.settings.decimal)

    def study(self, name: str, before: Study | None = None) -> Study:
        before = None if self._changes_the_tables() else before
        if before:
            record = before.series.record if before.series else None
            tables = self._revised_system(before.series.tables if before.series else before.system)
        else:
            record = self._record()
            tables = self._new_system(tuple(record.demand) if record else ())
        system, series, keys = tables, None, self.settings.series
        if keys:
            of_years = before.system.seasons if before else self._seasons_of_years()
            months = months_of_seasons(keys, tables.seasons or of_years, self.origin, self.errors)
            require_same_count(months, of_years, self.origin, self.errors)
            system = in_seasons(tables, months, record, self.origin, self.errors)

        sound = len(self.errors)
        years = before.years if before and "years" not in self.overrides else self._years(system, record)
        years_known = len(self.errors) == sound
        events = before.events if before and "events" not in self.overrides else self._events(system)
        if keys:
            self.errors.raise_any()
            record = record or self._made_up_record(tables, years)
            system, series = with_steps(
                system, tables, record, months, years, keys.step_hours, self.origin, self.errors
            )
        settings = self._spelled_settings(system)
        study = Study(self.settings.name or name, settings, system, years, events, path=self.path, series=series)
        check_study(study, self.origin, self.errors, years_known=years_known)
        self.errors.raise_any()
        return replace(study, warnings=tuple(dict.fromkeys([*self.errors.warnings, *unlikely(study)])))

    def with_tree(self, base: Study, before: Tree[Study] | None = None) -> Study:
        """The table of futures is read, unless there is the tree from `before`."""
        if not base.settings.has_tree:
            return base
        source = None if before else self._source("tree")
        self.errors.raise_any()
        branches = read_branches(source, self.errors, self.hints) if source else before.nodes if before else ()
        if base.settings.discount_rate is None and branches[-1].last_year > branches[0].first_year:
            self._refuse("discount_rate", "a tree needs it. Add one, such as discount_rate = 0.06, or 0 for none.")
        for key in self.overrides.keys() & branches[0].changes.keys():
            self.errors.warn(f"override {key}", f"it has no effect, since {branches[0].place} sets that key too.")
        tree = grow(base, branches, _at_a_node, self.errors)
        return replace(base, tree=tree, warnings=tuple(dict.fromkeys([*base.warnings, *self.errors.warnings])))

    def _changes_the_tables(self) -> bool:
        """Made-up hours follow the demand and the years. Another step needs only the hours that were read."""
        changed = {key.partition(".")[0] for key in self.overrides if key != "series.step_hours"}
        return bool(
            changed & ({"system", "series", "demand", "years"} if self.settings.series else {"system", "series"})
        )

    def _record(self) -> Record | None:
        """Unless the study has no series, or they are made up."""
        if "series" in self.keys and self.settings.series is None:
            raise self.errors.error()  # Whatever else seemed wrong would be for want of it.
        if (keys := self.settings.series) is None or keys.made_up is not None:
            return None
        from benders_nz.inputs.series.reading import read_record

        record = read_record(keys, self.path.parent, self.origin, self.hints, self.errors)
        self.errors.raise_any()
        return record

    def _made_up_record(self, tables: System, years: Years) -> Record:
        from benders_nz.inputs.invented import invented_record

        keys, place = self.settings.series, f"{self.origin}, key series.made_up"
        assert keys is not None and keys.made_up is not None
        if keys.profiles or keys.seasons:
            self.errors.add(place, "made-up hours have their own profiles and seasons. Remove those keys.")
            raise self.errors.error()
        self.errors.warn(place, "the hours are made up, and are no evidence about any real system.")
        record = invented_record(tables, sorted(set(map(int, years.series_years or ()))), keys.made_up)
        shaped = {key[:2] for key in tables.profiles}
        return replace(record, profiles={key: shares for key, shares in record.profiles.items() if key in shaped})

    def _seasons_of_years(self) -> tuple[str, ...]:
        source = self._source("years")
        return read_years(source, None, ErrorLog(), self.hints, of_series=True)[1] if source else ()

    def _years(self, system: System, record: Record | None) -> Years:
        source, of_series, sound = self._source("years"), self.settings.series is not None, len(self.errors)
        years = read_years(source, system, self.errors, self.hints, of_series=of_series)[0] if source else None
        if of_series and len(self.errors) == sound:
            return paired_years(years, record, str(source), self.errors)
        return years or single_year()

    def _events(self, system: System) -> tuple[Event, ...]:
        """Hours hold their own calm spells, so a series study has only the events that it asks for."""
        of_series = self.settings.series is not None
        if (of_series and self.settings.events is None) or (source := self._source("events")) is None:
            return with_normal((), system.seasons)
        return read_events(source, system, self.errors, self.hints, of_series=of_series)

    def _refuse(self, key: str, message: str) -> None:
        self.errors.add(f"{self.origin}, key {key}", message)

    def _locate(self, key: str, value: str) -> Path | None:
        """A path from the study file or, failing that, a bundled name."""
        shelf = bundled(key)
        for spelling in (value, value.replace("\\", "/")):
            path = self.path.parent / expanded(spelling)
            if path.is_dir() if key == "system" and not is_workbook(path) else path.is_file():
                return path
        if value not in shelf:
            what = "folder or .xlsx workbook" if key == "system" else "file"
            bundle = suggestion(Path(value).stem, [*shelf] if key == "system" else [*shelf, "none"])
            self._refuse(key, f"there is no {what} {shown(path)}. Correct the path, or give a bundled name. {bundle}")
        return shelf.get(value)

    def _system_path(self) -> Path | None:
        if "system" not in self.settings.model_fields_set:
            return bundled("system")[self.settings.system]
        return self._locate("system", self.settings.system)

    def _source(self, key: str) -> TableFile | None:
        """Where the years, the events or the tree are, if the study has any."""
        value = getattr(self.settings, key)
        if value is None:
            system = self._system_path()
            if system and system == bundled("system").get(self.settings.system) and system.name in DEFAULT_TABLES:
                return TableFile(bundled(key)[DEFAULT_TABLES[system.name][key]])
            return find_table(system, key, self.errors) if system else None
        path = None if value == "none" else self._locate(key, value)
        try:
            return (
                None if path is None else (is_workbook(path) and find_table(path, key, self.errors)) or TableFile(path)
            )
        except UnreadableError as error:
            self._refuse(key, str(error))
            return None

    def _new_system(self, series_regions: tuple[str, ...]) -> System:
        path = self._system_path()
        try:
            system = read_system(path, self.errors, self.hints, series_regions) if path else None
        except UnreadableError as error:
            system = None
            self._refuse("system", f"{self.settings.system}: {error}")
        if system is None:
            raise self.errors.error()
        self._warn_of_tables_beside(path)
        return with_changes(self._with_demand(system), self.settings, self.origin, self.errors)

    def _warn_of_tables_beside(self, system: Path | None) -> None:
        """Those that lie beside the study file, and would be read but for a key."""
        folder = self.path.parent
        if system is None or system.resolve() == folder.resolve():
            return
        beside = {name: find_table(folder, name, ErrorLog()) for name in (*REQUIRED_TABLES, "years", "events")}
        if "system" not in self.keys and sum(beside[name] is not None for name in REQUIRED_TABLES) > 1:
            complaint = "it has no key system, so the bundled New Zealand is solved, and not the tables beside it."
            self.errors.warn(self.origin, f'{complaint} Add system = "." for those, or system = "nz2035".')
            return
        for key in ("years",) if self.settings.series else ("years", "events"):
            if key not in self.keys and (table := beside[key]):
                name = table.path.name
                self.errors.warn(
                    self.origin, f'{name} lies beside it, but is not read. To use it, add {key} = "{name}".'
                )

    def _revised_system(self, system: System) -> System:
        changes = {key: value for key, value in self.overrides.items() if key.partition(".")[0] in CHANGES}
        if any(key in CHANGES or value in (None, "none") for key, value in changes.items()):
            # Some of the earlier changes are withdrawn, so start again from the tables.
            system = without_changes(system)
        if "demand" in self.overrides:
            system = self._with_demand(system)
        return with_changes(system, self.settings, self.origin, self.errors) if changes else system

    def _with_demand(self, system: System) -> System:
        if self.settings.series and self.settings.series.made_up is None:
            return system
        cases = Names("a case of demand.csv", system.catalogue.demand_cases)
        case = cases.find(self.settings.demand)
        if case is None:
            self._refuse("demand", cases.complaint(self.settings.demand))
        return replace(system, demand=system.catalogue.demand_cases.get(case or "", system.demand))

    def _spelled_settings(self, system: System) -> Settings:
        """The settings with each name as the tables spell it."""
        known = {"technologies": technology_names(system.technologies), "regions": region_names(system.regions)}
        limits = []
        for number, limit in enumerate(self.settings.limit, start=1):
            spelled = {}
            for key, names in known.items():
                typed = getattr(limit, key)
                for name in typed or ():
                    if names.find(name) is None:
                        self._refuse(f"limit.{number}.{key}", names.complaint(name))
                spelled[key] = typed and tuple(dict.fromkeys(names.find(name) or name for name in typed))
            limits.append(limit.model_copy(update=spelled))
        case = Names("", system.catalogue.demand_cases).find(self.settings.demand) or self.settings.demand
        return self.settings.model_copy(update={"limit": tuple(limits), "demand": case})
