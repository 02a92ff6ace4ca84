"""A study's [[technology]], [[plant]] and [[line]], applied to the rows of its tables."""

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import replace
from typing import Any

from benders_nz.files.error_log import ErrorLog
from benders_nz.files.names import Names, fold
from benders_nz.kinds.study.inputs.columns import OTHER_COST, TECHNOLOGY_NUMBERS
from benders_nz.kinds.study.inputs.settings import Settings
from benders_nz.kinds.study.inputs.study import Line, Plant, System, line_cell
from benders_nz.kinds.study.inputs.system import is_sized, region_names, technology_names, with_cells
from benders_nz.text import quoted

Cells = dict[str, Any]
Places = Mapping[tuple[str, ...], str]


def with_changes(
    system: System, settings: Settings, origin: str, errors: ErrorLog, overrides: Iterable[str] = ()
) -> System:
    """Apply the study's changes; doing so twice is harmless. `overrides` are the keys that were set last."""
    draft = _Draft(system, origin, errors)
    for section in ("technology", "plant", "line"):
        change = getattr(draft, f"change_{section}")
        for number, cells in enumerate(getattr(settings, section), start=1):
            change(f"{section}.{number}", dict(cells))
    as_read = system.catalogue.as_read or system
    draft.refuse_shadowed(as_read.catalogue.places, set(map(fold, overrides)))
    catalogue = replace(system.catalogue, technologies=draft.technologies, places=draft.places, as_read=as_read)
    plants, lines = tuple(draft.plants.values()), tuple(draft.lines)
    return replace(system, plants=plants, lines=lines, technology_labels=draft.labels, catalogue=catalogue)


def without_changes(system: System) -> System:
    old = system.catalogue.as_read or system
    return replace(
        system, plants=old.plants, lines=old.lines, technology_labels=old.technology_labels, catalogue=old.catalogue
    )


def _has_own(plant: Plant, column: str, places: Places) -> bool:
    """Whether the plant has a cell of its own for this column, or states the same cost in the other way."""
    rival = OTHER_COST.get(column, column)
    return (*plant.key, column) in places or ((*plant.key, rival) in places and getattr(plant, rival) is not None)


class _Draft:
    """A system's rows while they are being changed. Each `change_` method takes a change's key and its cells."""

    def __init__(self, system: System, origin: str, errors: ErrorLog) -> None:
        self.technologies, self.labels = dict(system.technologies), dict(system.technology_labels)
        self.plants, self.lines = {plant.key: plant for plant in system.plants}, list(system.lines)
        self.places = dict(system.catalogue.places)
        self._origin, self._errors, self._regions = origin, errors, region_names(system.regions)
        self._seen: dict[Hashable, str] = {}
        self._refused: set[str] = set()
        self._of_technologies: list[tuple[str, str]] = []

    def change_technology(self, key: str, cells: Cells) -> None:
        known, typed = technology_names(self.technologies), cells.pop("technology")
        name = known.find(typed) or typed
        if name not in self.technologies and "kind" not in cells:
            if self.technologies:
                self._refuse(f"{key}.technology", f"{known.complaint(typed)} To add one, give its kind too.")
                self._refused.add(name)
            return
        self._note(key, name, name)
        if "label" in cells:
            self.labels[name] = cells.pop("label")
        self.technologies[name] = with_cells(self.technologies.get(name, Plant(name, "")), cells)
        self.places |= {(name, column): self._place(f"{key}.{column}") for column in cells}
        self._of_technologies += [(name, column) for column in cells if column in TECHNOLOGY_NUMBERS]
        for plant in self._plants_of(name):
            shared = {column: value for column, value in cells.items() if not _has_own(plant, column, self.places)}
            self.plants[plant.key] = with_cells(plant, shared)

    def change_plant(self, key: str, cells: Cells) -> None:
        if cells["technology"] in self._refused:
            return
        known = {"technology": technology_names(self.technologies), "region": self._regions}
        technology, region = self._take_names(key, cells, known)
        if technology is None or region is None or technology not in self.technologies:
            return
        self._note(key, (technology, region), f"{technology} {region}")
        plant = self.plants.get((technology, region)) or replace(self.technologies[technology], region=region)
        self.plants[plant.key] = with_cells(plant, cells)
        self.places |= {(*plant.key, column): self._place(f"{key}.{column}") for column in cells}

    def change_line(self, key: str, cells: Cells) -> None:
        start, end = self._take_names(key, cells, dict.fromkeys(("from", "to"), self._regions))
        if start is None or end is None:
            return
        pair = f"{quoted(start)} and {quoted(end)}"
        numbers = [number for number, line in enumerate(self.lines) if line.ends == {start, end}]
        if start == end:
            self._refuse(f"{key}.to", f"the line starts and ends in {quoted(end)}. Name two regions.")
        elif len(numbers) > 1:
            self._refuse(key, f"{len(numbers)} lines join {pair}. Change the one that you mean in lines.csv.")
        elif not numbers and not is_sized(cells):
            remedy = "Give the new one a capacity_mw, or a potential_mw to build it."
            self._refuse(key, f"no line joins {pair} yet. {remedy}")
        else:
            self._note(key, frozenset((start, end)), f"{start} to {end}")
            if not numbers:
                numbers.append(len(self.lines))
                self.lines.append(Line(start, end, 0.0))
            self.lines[numbers[0]] = with_cells(self.lines[numbers[0]], cells)
            self.places |= {line_cell(numbers[0], column): self._place(f"{key}.{column}") for column in cells}

    def refuse_shadowed(self, of_tables: Places, overrides: set[str]) -> None:
        """Refuse a change to a technology that reaches no plant, because each has a value of its own."""
        for name, column in self._of_technologies:
            own = self.places if fold(f"technology.{name}.{column}") in overrides else of_tables
            if (plants := self._plants_of(name)) and all(_has_own(plant, column, own) for plant in plants):
                remedy = f"Change them instead, as with --set plant.{name}.{plants[0].region}.{column}=…"
                self._errors.object(self.places[name, column], f"each of its plants has its own, which wins. {remedy}")

    def _plants_of(self, technology: str) -> list[Plant]:
        return [plant for plant in self.plants.values() if plant.technology == technology]

    def _take_names(self, key: str, cells: Cells, known: Mapping[str, Names]) -> list[str | None]:
        return [names.checked(cells.pop(x), self._place(f"{key}.{x}"), self._errors) for x, names in known.items()]

    def _note(self, key: str, row: Hashable, name: str) -> None:
        if (first := self._seen.setdefault(row, key)) != key:
            self._refuse(key, f"{quoted(name)} is also {first.replace('.', ' ')}. Merge them.")

    def _place(self, key: str) -> str:
        return f"{self._origin}, key {key}"

    def _refuse(self, key: str, message: str) -> None:
        self._errors.add(self._place(key), message)
