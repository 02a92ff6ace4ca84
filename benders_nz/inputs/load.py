"""A study file, its overrides and its tables, put together."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from benders_nz.errors import InputError
from benders_nz.inputs.cells import find_table
from benders_nz.inputs.changes import with_changes, without_changes
from benders_nz.inputs.checks import check_study
from benders_nz.inputs.error_log import ErrorLog
from benders_nz.inputs.events import read_events, with_normal
from benders_nz.inputs.files import TableFile, UnreadableError, bundled, expanded, is_workbook, readable_paths, shown
from benders_nz.inputs.keys import checked_settings, overridden, read_keys, settings_keys
from benders_nz.inputs.names import Names, suggestion
from benders_nz.inputs.settings import CHANGES, DEFAULT_TABLES, Settings
from benders_nz.inputs.study import Study, System
from benders_nz.inputs.system import REQUIRED_TABLES, read_system, region_names, technology_names
from benders_nz.inputs.table import Hints
from benders_nz.inputs.unlikely import unlikely
from benders_nz.inputs.years import read_years, single_year
from benders_nz.text import printable


def load_study(study: str | Path = "co2_cap", overrides: Mapping[str, Any] | None = None) -> Study:
    errors = ErrorLog()
    with readable_paths():
        path = _find_study(study)
        keys = overridden(read_keys(path, errors), overrides or {}, errors)
        name = path.parent.name if path.stem == "study" else path.stem
        return _Loader(path, overrides or {}, keys, errors).study(printable(name or path.stem))


def revise(study: Study, overrides: Mapping[str, Any]) -> Study:
    """The same study with other keys. A table is read only if the overrides name it, or name another system."""
    errors = ErrorLog()
    keys = overridden(settings_keys(study.settings), overrides, errors)
    derived = unlikely(study)
    errors.warnings += [warning for warning in study.warnings if warning not in derived]
    with readable_paths():
        return _Loader(study.path or Path("study.toml"), overrides, keys, errors).study(study.name, study)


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
    def __init__(self, path: Path, overrides: Mapping[str, Any], keys: Mapping[str, Any], errors: ErrorLog) -> None:
        self.path, self.overrides, self.keys, self.errors = path, overrides, keys, errors
        self.origin = f"{shown(path)} with its overrides" if overrides else shown(path)
        self.settings = checked_settings(keys, self.origin, errors)
        self.hints = Hints(self.settings.encoding, self.settings.decimal)

    def study(self, name: str, before: Study | None = None) -> Study:
        if "system" in self.overrides:
            before = None
        system = self._revised_system(before.system) if before else self._new_system()
        sound = len(self.errors)
        if before and "years" not in self.overrides:
            years = before.years
        else:
            source = self._source("years")
            years = read_years(source, system, self.errors, self.hints)[0] if source else single_year()
        years_known = len(self.errors) == sound
        if before and "events" not in self.overrides:
            events = before.events
        else:
            source = self._source("events")
            events = read_events(source, system, self.errors, self.hints) if source else with_normal((), system.seasons)
        study = Study(self.settings.name or name, self._spelled_settings(system), system, years, events, path=self.path)
        check_study(study, self.origin, self.errors, years_known=years_known)
        self.errors.raise_any()
        return replace(study, warnings=tuple(dict.fromkeys([*self.errors.warnings, *unlikely(study)])))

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
        """Where the years or the events are, if the study has any."""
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

    def _new_system(self) -> System:
        path = self._system_path()
        try:
            system = read_system(path, self.errors, self.hints) if path else None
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
        for key in ("years", "events"):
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
