"""A study file, its overrides and its tables, put together."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from benders_nz.errors import InputError
from benders_nz.inputs.cells import find_table
from benders_nz.inputs.checks import check_study, unlikely
from benders_nz.inputs.error_log import ErrorLog
from benders_nz.inputs.events import read_events, with_normal
from benders_nz.inputs.files import TableFile, UnreadableError, bundled, expanded, is_workbook, readable_paths, shown
from benders_nz.inputs.keys import checked_settings, overridden, read_keys, settings_keys
from benders_nz.inputs.names import Names, suggestion
from benders_nz.inputs.settings import DEFAULT_TABLES, Settings
from benders_nz.inputs.study import Study, System
from benders_nz.inputs.system import changed_plant, read_system, region_names, technology_names
from benders_nz.inputs.table import Hints
from benders_nz.inputs.years import read_years, single_year
from benders_nz.text import printable, quoted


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
        check_study(study, self.errors, years_known=years_known)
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
        return self._with_plants(self._with_demand(system), self.settings.plant)

    def _revised_system(self, system: System) -> System:
        if "demand" in self.overrides:
            system = self._with_demand(system)
        changes = [value for key, value in self.overrides.items() if key.partition(".")[0] == "plant"]
        if "plant" in self.overrides or None in changes:
            # Some of the earlier changes are withdrawn, so start again from plants.csv.
            system = replace(system, plants=system.catalogue.plants or system.plants)
        return self._with_plants(system, self.settings.plant) if changes else system

    def _with_demand(self, system: System) -> System:
        cases = Names("a case of demand.csv", system.catalogue.demand_cases)
        case = cases.find(self.settings.demand)
        if case is None:
            self._refuse("demand", cases.complaint(self.settings.demand))
        return replace(system, demand=system.catalogue.demand_cases.get(case or "", system.demand))

    def _with_plants(self, system: System, changes: Sequence[Mapping[str, Any]]) -> System:
        templates = system.technologies
        known = {"technology": technology_names(templates), "region": region_names(system.regions)}
        plants, places = {plant.key: plant for plant in system.plants}, dict(system.catalogue.places)
        seen: dict[tuple[str, str], int] = {}
        for number, change in enumerate(changes, start=1):
            found = {key: names.find(change[key]) for key, names in known.items()}
            for key in known:
                if found[key] is None:
                    self._refuse(f"plant.{number}.{key}", known[key].complaint(change[key]))
            technology, region = found.values()
            if technology is None or region is None or technology not in templates:
                continue
            if seen.setdefault((technology, region), number) != number:
                first = seen[technology, region]
                self._refuse(
                    f"plant.{number}", f"{quoted(f'{technology} {region}')} is also plant {first}. Merge them."
                )
            numbers = {column: value for column, value in change.items() if column not in known}
            plant = plants.get((technology, region)) or replace(templates[technology], region=region)
            plants[plant.key] = changed_plant(plant, numbers)
            places |= {(*plant.key, column): f"{self.origin}, key plant.{number}.{column}" for column in numbers}
        return replace(system, plants=tuple(plants.values()), catalogue=replace(system.catalogue, places=places))

    def _spelled_settings(self, system: System) -> Settings:
        """The settings with each name as the tables spell it."""
        known, limits = technology_names(system.technologies), []
        for number, limit in enumerate(self.settings.limit, start=1):
            for name in limit.technologies or ():
                if known.find(name) is None:
                    self._refuse(f"limit.{number}.technologies", known.complaint(name))
            spelled = limit.technologies and tuple(dict.fromkeys(known.find(n) or n for n in limit.technologies))
            limits.append(limit.model_copy(update={"technologies": spelled}))
        case = Names("", system.catalogue.demand_cases).find(self.settings.demand) or self.settings.demand
        return self.settings.model_copy(update={"limit": tuple(limits), "demand": case})
