"""A plan to be tested, from a result or from a table of capacities."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING

from benders_nz.errors import InputError
from benders_nz.inputs.cells import Grid
from benders_nz.inputs.error_log import Faults
from benders_nz.inputs.study import Plant, Study
from benders_nz.inputs.system import region_names, technology_names
from benders_nz.inputs.table import Hints, Layout, Table, read_table
from benders_nz.inputs.write import guard
from benders_nz.model.data import PlantKey
from benders_nz.results.result import Result
from benders_nz.text import quoted

if TYPE_CHECKING:
    from pandas import DataFrame

_HEADINGS = {"existing": ("existing",), "new": ("new",), "kept": ("kept", "capacity"), "retired": ("retired",)}
_UNITS = {"": None, "_mw": "MW", "_mwh": "MWh"}
_NUMBERS = (*(name + unit for names in _HEADINGS.values() for name in names for unit in _UNITS), "pumps_mw")
_LAYOUT = Layout(("technology", "region", "kind", "unit"), _NUMBERS, optional=("kind", "unit", *_NUMBERS), gaps=True)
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
    """A result's whole first stage, by the model's names. A table has none, and so leaves the set points open."""
    warnings: tuple[str, ...] = ()


def read_plan(source: "Result | DataFrame | Path", study: Study) -> Plan:
    """The plan, in the names of the study under which it is to run."""
    if isinstance(source, Result):
        return _saved_plan(source, study)
    faults = Faults()
    if isinstance(source, Path):
        table = read_table(source, _LAYOUT, faults, Hints(study.settings.encoding, study.settings.decimal))
    else:
        table = _as_table(source, "the capacity table", faults)
    return _typed_plan(table, study)


def first_stage(result: Result) -> dict[str, float]:
    if "plan" not in result.tables:
        raise InputError(f"The result has no plan: its status is {result.summary['status']}. Solve again for one.")
    return dict(zip(result.plan.variable, result.plan.value, strict=True))


def _saved_plan(result: Result, study: Study) -> Plan:
    if result.study is None:
        raise InputError("The result is of an SMPS or Pyomo problem, not of a study. Test it with `assess --plan`.")
    choices = first_stage(result)
    if result.study.settings.whole_shutdown != study.settings.whole_shutdown:
        # The one counts MW and the other yes or no.
        choices = {name: value for name, value in choices.items() if not name.startswith("plan.shutdown[")}
    known, capacity = {plant.key for plant in study.system.plants}, result.capacity
    stands = capacity[["new_mw", "kept_mw", "new_mwh", "kept_mwh"]].max(axis=1) > 0
    matters = stands | capacity.set_index(["technology", "region"]).index.isin(known)
    table = _as_table(capacity[matters], "the result's capacity table", Faults())
    return replace(_typed_plan(table, study), choices=choices)


def _as_table(frame: "DataFrame", name: str, faults: Faults) -> Table:
    if any(frame.index.names):
        frame = frame.reset_index()
    cells = frame.astype(object).where(frame.notna(), "").T.to_numpy()
    columns = [[guard(cell) if isinstance(cell, str) else str(cell) for cell in column] for column in cells]
    grid = Grid(list(map(str, frame.columns)), 1, list(range(2, len(frame) + 2)), columns, ",")
    return Table(name, grid, _LAYOUT, faults, Hints())


def _typed_plan(table: Table, study: Study) -> Plan:
    system, plants = study.system, {plant.key: plant for plant in study.system.plants}
    technologies = table.names("technology", technology_names(system.technologies))
    regions = table.names("region", region_names(system.regions))
    keys = (key if all(key) else None for key in zip(technologies, regions, strict=True))
    numbers = {column: table.numbers(column, blank=math.nan) for column in _NUMBERS if column in table}
    if table.readable and all(column.startswith(("existing", "pumps")) for column in numbers):
        table.fault(None, None, 'there is no column of sizes. Add "kept" for all that stands, or "new".')
    sizes = {}
    for key, row in table.distinct(keys, "technology").items():
        if key in plants:
            given = {column: float(cells[row]) for column, cells in numbers.items() if not math.isnan(cells[row])}
            sizes[key] = _sizes(table, row, plants[key], given)
        else:
            remedy = f"Add it to the study, as with --set plant.{key[0]}.{key[1]}.potential=1000, or remove the row."
            table.fault(row, "region", f"the study has no {quoted(key[0])} in {quoted(key[1])}. {remedy}")
    table.faults.raise_any()
    return Plan(sizes, warnings=tuple(table.faults.warnings))


def _sizes(table: Table, row: int, plant: Plant, cells: Mapping[str, float]) -> Sizes:
    """Whatever a row leaves out follows from existing + new − retired = kept, with as little change as can be."""
    own_unit = "MWh" if plant.kind == "battery" else "MW"
    given: dict[str, float] = {}
    for size, names in _HEADINGS.items():
        for column, unit in ((name + suffix, unit) for name in names for suffix, unit in _UNITS.items()):
            if column not in cells or (unit not in (None, own_unit) and not cells[column]):
                continue
            if unit not in (None, own_unit):
                remedy = f'Give it in {own_unit}, under "{size}" or "{size}_{own_unit.lower()}".'
                table.fault(row, column, f"{quoted(plant.technology)} is not sized in {unit}. {remedy}")
            elif given.setdefault(size, cells[column]) != cells[column]:
                table.fault(row, column, f"another column gives what is {size} as {given[size]:g}. Keep one of them.")

    existing, retired = given.get("existing", plant.existing), given.get("retired", 0.0)
    new = given.get("new", max(0.0, given["kept"] + retired - existing) if "kept" in given else 0.0)
    left = existing + new - retired
    kept = given.get("kept", max(0.0, left))
    if kept > left + _ROUNDING or ("retired" in given and kept < left - _ROUNDING):
        sums = f"{existing:g} existing + {new:g} new − {retired:g} retired is not {kept:g} kept"
        table.fault(row, None, f"{sums}. Correct the row, or give only what is kept.")
    return Sizes(new, kept, cells.get("pumps_mw"))
