"""A plan to be tested, from a result or from a table of capacities."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

from pandas import DataFrame

from benders_nz.errors import InputError
from benders_nz.files.error_log import ErrorLog
from benders_nz.files.names import fold
from benders_nz.files.table import Hints, InputTable, Layout, as_table, read_table
from benders_nz.kinds.study.inputs.study import Plant, Study
from benders_nz.kinds.study.inputs.system import region_names, technology_names
from benders_nz.kinds.study.model.data import PlantKey
from benders_nz.kinds.study.results.capacities import LINE, with_new_lines
from benders_nz.kinds.study.results.study_result import StudyResult, study_of
from benders_nz.problem.arrays import Floats
from benders_nz.results.folder import SUMMARY, read_json
from benders_nz.results.result import Result, first_stage, load_as
from benders_nz.source import GivenPlan
from benders_nz.text import quoted, warn_of

_HEADINGS = {"existing": ("existing",), "new": ("new",), "kept": ("kept", "capacity"), "retired": ("retired",)}
_ENDS = ("from", "to")
NEW_LINE = "new_line_mw"
_UNITS = {"": None, "_mw": "MW", "_mwh": "MWh"}
_NUMBERS = (*(name + unit for names in _HEADINGS.values() for name in names for unit in _UNITS), "pumps_mw", NEW_LINE)
_REMARKS = ("kind", "unit")
_LAYOUT = Layout(
    ("technology", "region", *_REMARKS, *_ENDS), _NUMBERS, optional=(*_REMARKS, *_ENDS, *_NUMBERS), gaps=True
)
# Sizes that were copied from a screen have one decimal each.
_ROUNDING = 0.2


@dataclass(frozen=True)
class Sizes:
    """In MW, or MWh for a battery."""

    new: float
    kept: float
    pumps: float | None = None


@dataclass(frozen=True)
class Plan:
    sizes: Mapping[PlantKey, Sizes]
    """A plant that is left out stays as it is."""
    choices: Mapping[str, float] = field(default_factory=dict)
    """A result's whole first stage, by the model's names. A table has none, and so leaves the storage targets open."""
    lines: Mapping[int, float] = field(default_factory=dict)
    """The MW that are added to a line, by its number in the study."""
    made_in_blocks: bool = False
    """If so, only the differences between its storage targets were ever chosen."""


def with_its_lines(plan: GivenPlan) -> GivenPlan:
    if isinstance(plan, Path) and plan.name == "capacity.csv" and _lacks_its_lines(plan):
        return whole_capacity(load_as(plan.parent, StudyResult))
    return plan


def _lacks_its_lines(capacity: Path) -> bool:
    """Whether it is as a release saved it that gave the lines that are built only in the table beside it."""
    summary = read_json(capacity.with_name(SUMMARY)) or {}
    return "study" in summary and "revision" not in summary and capacity.with_name("transmission.csv").is_file()


def whole_capacity(result: Result) -> DataFrame:
    """Its table of capacities, with the lines that are built, whichever release saved it."""
    if NEW_LINE in result.capacity or "transmission" not in result.tables:
        return result.capacity
    return with_new_lines(result.capacity, result.transmission)


def read_plan(source: GivenPlan, study: Study) -> Plan:
    """The plan, in the names of the study under which it is to run."""
    if isinstance(source, Result):
        return _saved_plan(source, study)
    errors = ErrorLog()
    if isinstance(source, Path):
        table = read_table(source, _LAYOUT, errors, Hints(study.settings.encoding, study.settings.decimal))
    else:
        table = as_table(source, "the capacity table", errors, _LAYOUT)
    return _typed_plan(table, study)


def _saved_plan(result: Result, study: Study) -> Plan:
    planned_under = result.study or study_of(result, "Test it under the input that it was made for.")
    choices = first_stage(result)
    if planned_under.tree is not None:
        remedy = "Give a study with the same tree, or change the plan's own with --set, as in --set series.made_up=0."
        raise InputError(f"The plan is a pathway, but the study has no tree. {remedy}")
    if planned_under.settings.whole_shutdown != study.settings.whole_shutdown:
        # The one counts MW and the other yes or no.
        choices = {name: value for name, value in choices.items() if not name.startswith("plan.shutdown[")}
    known, capacity = {plant.key for plant in study.system.plants}, whole_capacity(result)
    stands = capacity[["new_mw", "kept_mw", "new_mwh", "kept_mwh"]].max(axis=1) > 0
    matters = stands | capacity.set_index(["technology", "region"]).index.isin(known) | (capacity.kind == LINE)
    table = as_table(capacity[matters], "the result's capacity table", ErrorLog(), _LAYOUT)
    return replace(_typed_plan(table, study), choices=choices, made_in_blocks=planned_under.series is None)


def _typed_plan(table: InputTable, study: Study) -> Plan:
    system, plants = study.system, {plant.key: plant for plant in study.system.plants}
    of_lines = [any(ends) for ends in zip(*map(table.cells, _ENDS), strict=True)]
    technologies = table.names("technology", technology_names(system.technologies), blank=any(of_lines))
    regions = table.names("region", region_names(system.regions), blank=any(of_lines))
    for row, is_line in enumerate(of_lines) if any(of_lines) else ():
        if [bool(table.cells(column)[row]) for column in ("technology", "region", *_ENDS)] != [not is_line] * 2 + [
            is_line
        ] * 2:
            table.refuse(row, None, "it is neither a plant nor a line. Give technology and region, or from and to.")
    keys = (key if all(key) else None for key in zip(technologies, regions, strict=True))
    numbers = {column: table.numbers(column, blank=math.nan) for column in _NUMBERS if column in table}
    if table.readable and all(column.startswith(("existing", "pumps")) for column in numbers):
        table.refuse(None, None, 'there is no column of sizes. Add "kept" for all that stands, or "new".')
    sizes = {}
    for key, row in table.distinct(keys, "technology").items():
        if key in plants:
            given = {column: float(cells[row]) for column, cells in numbers.items() if not math.isnan(cells[row])}
            sizes[key] = _sizes(table, row, plants[key], given)
        else:
            remedy = f"Add it to the study, as with --set plant.{key[0]}.{key[1]}.potential=1000, or remove the row."
            table.refuse(row, "region", f"the study has no {quoted(key[0])} in {quoted(key[1])}. {remedy}")
    lines = _line_sizes(table, study, numbers)
    table.errors.raise_any()
    warn_of(table.errors.warnings)
    return Plan(sizes, lines=lines)


def _line_sizes(table: InputTable, study: Study, numbers: Mapping[str, Floats]) -> dict[int, float]:
    """Several rows with the same ends are the study's lines between them, in order."""
    lines, regions, added = study.system.lines, region_names(study.system.regions), dict[int, float]()
    for row, (start, end) in enumerate(zip(*(table.names(side, regions, blank=True) for side in _ENDS), strict=True)):
        if not (start and end):
            continue
        number = next((n for n, line in enumerate(lines) if line.ends == {start, end} and n not in added), None)
        if number is None:
            remedy = f"Add it to the study, as with --set line.{start}.{end}.potential_mw=1000, or remove the row."
            table.refuse(row, "to", f"the study has no such line from {quoted(start)} to {quoted(end)}. {remedy}")
            continue
        given = {column: float(cells[row]) for column, cells in numbers.items() if not math.isnan(cells[row])}
        if NEW_LINE in given:
            given["new"] = given.pop(NEW_LINE)
        sizes = _sizes(table, row, Plant("a line", "", existing=lines[number].capacity_mw), given)
        if sizes.kept < given.get("existing", lines[number].capacity_mw) - _ROUNDING:
            table.refuse(row, None, "a line cannot be retired. Lower its capacity_mw in the study instead.")
        added[number] = sizes.new
    return added


def _sizes(table: InputTable, row: int, plant: Plant, cells: Mapping[str, float]) -> Sizes:
    """Whatever a row leaves out follows from existing + new − retired = kept, with as little change as can be."""
    own_unit = "MWh" if plant.kind == "battery" else "MW"
    if fold(unit_given := table.cells("unit")[row]) not in ("", fold(own_unit)):
        table.refuse(
            row, "unit", f"{quoted(plant.technology)} is sized in {own_unit}, not {quoted(unit_given)}. Convert it."
        )
    given: dict[str, float] = {}
    for size, names in _HEADINGS.items():
        for column, unit in ((name + suffix, unit) for name in names for suffix, unit in _UNITS.items()):
            if column not in cells or (unit not in (None, own_unit) and not cells[column]):
                continue
            if unit not in (None, own_unit):
                remedy = f'Give it in {own_unit}, under "{size}" or "{size}_{own_unit.lower()}".'
                table.refuse(row, column, f"{quoted(plant.technology)} is not sized in {unit}. {remedy}")
            elif given.setdefault(size, cells[column]) != cells[column]:
                table.refuse(row, column, f"another column gives what is {size} as {given[size]:g}. Keep one of them.")

    existing, retired = given.get("existing", plant.existing), given.get("retired", 0.0)
    new = given.get("new", max(0.0, given["kept"] + retired - existing) if "kept" in given else 0.0)
    left = existing + new - retired
    kept = given.get("kept", max(0.0, left))
    if kept > left + _ROUNDING or ("retired" in given and kept < left - _ROUNDING):
        sums = f"{existing:g} existing + {new:g} new − {retired:g} retired is not {kept:g} kept"
        table.refuse(row, None, f"{sums}. Correct the row, or give only what is kept.")
    refuse_idle_pumps(table, row, plant, cells.get("pumps_mw", math.nan), kept)
    return Sizes(new, kept, cells.get("pumps_mw"))


def refuse_idle_pumps(table: InputTable, row: int, plant: Plant, pumps: float, kept: float) -> None:
    """Only a scheme with a pump_cost has pumps of another size than its turbines."""
    if plant.pump_cost is None and abs(pumps - (kept if plant.kind == "pumped" else 0)) > _ROUNDING:
        complaint = f"under this study, {quoted(plant.technology)} has no pumps that are sized apart."
        table.refuse(row, "pumps_mw", f"{complaint} Give it a pump_cost, or leave this blank.")
