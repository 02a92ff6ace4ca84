"""Saving a study as files, and the fingerprint by which checkpoints and sweeps recognise it."""

import hashlib
import json
from collections.abc import Iterable, Mapping
from dataclasses import asdict, astuple, replace
from graphlib import TopologicalSorter
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
import tomli_w

from benders_nz.files.write import write_rows
from benders_nz.kinds.study.inputs.about import about
from benders_nz.kinds.study.inputs.columns import (
    LINE_NUMBERS,
    OF_A_TREE,
    PLANT_NUMBERS,
    TECHNOLOGY_NUMBERS,
    USUAL_LINE_NUMBERS,
    USUAL_TECHNOLOGY_NUMBERS,
)
from benders_nz.kinds.study.inputs.events import NORMAL, with_normal, write_events
from benders_nz.kinds.study.inputs.keys import TABLE_KEYS, replaces_the_system, settings_keys
from benders_nz.kinds.study.inputs.record import write_record
from benders_nz.kinds.study.inputs.season_days import IN_ORDER
from benders_nz.kinds.study.inputs.settings import CHANGES
from benders_nz.kinds.study.inputs.study import Hours, Line, Plant, Spells, Study, System
from benders_nz.kinds.study.inputs.system import Asset
from benders_nz.kinds.study.inputs.tree import Node, Tree
from benders_nz.kinds.study.inputs.tree_table import COLUMNS
from benders_nz.kinds.study.inputs.years import write_years

# These keys say where the tables come from or how to change them. Saved tables already include their effect.
_SOURCE_KEYS = {"name", *TABLE_KEYS, *CHANGES, "encoding", "decimal", "series"}
# Checkpoints and sweeps of earlier releases have fingerprints without these, so they count only where they are used.
_LATER_FIELDS = {
    Plant: ("overnight_cost", "lifetime", "discharge_rate", "min_output", "ramp_rate", *OF_A_TREE),
    Line: ("potential_mw", "capital_cost", "overnight_cost", "lifetime", "build_rate", "lead_time"),
}
_WORDS = {"title", "currency", "notes", "extend"}
"""These keys describe a study, and change nothing in its tables."""
_OPTIONAL_PARTS = ("series", "spells.csv", "tree", "region")
_LATER_LIMIT_KEYS = {"regions", "at_least", "share"}


def save_study(study: Study, folder: str | Path) -> Path:
    """Write study.toml and its tables, which load as the same study bit for bit. Return the study file."""
    folder = Path(folder)
    spent = _SOURCE_KEYS | ({"demand"} if study.series else set())
    keys = {"name": study.name, **_write_tables(study, folder, ".")}
    keys |= {key: value for key, value in settings_keys(study.settings).items() if key not in spent} | about(study)
    if study.tree is not None:
        keys["tree"] = "futures.csv"
        _write_tree(study.tree, folder / keys["tree"])
    (folder / "study.toml").write_bytes(tomli_w.dumps(keys).encode(errors="replace"))
    return folder / "study.toml"


def _write_tables(study: Study, root: Path, subfolder: str) -> dict[str, Any]:
    """Write a study's tables in a subfolder of `root`, and return the keys that name them from `root`."""
    folder, system = root / subfolder, study.system
    folder.mkdir(parents=True, exist_ok=True)
    write_hours(system.hours, folder / "hours.csv")
    cases = {**system.catalogue.demand_cases, study.settings.demand: system.demand}
    demand = {
        (case, region, season, block): loads[region, season, block]
        for case, loads in cases.items()
        for region in system.regions
        for season, blocks in system.hours.items()
        for block in blocks
    }
    write_by_block(demand, "case", system.hours, folder / "demand.csv")
    write_by_block(system.profiles, "technology", system.hours, folder / "profiles.csv")
    if system.spells:
        write_spells(system.spells, system.hours, folder / "spells.csv")
    _write_plants(system, folder)
    columns = _in_use(LINE_NUMBERS, USUAL_LINE_NUMBERS, system.lines)
    lines = ((line.start, line.end, *(getattr(line, column) for column in columns)) for line in system.lines)
    write_rows(folder / "lines.csv", ("from", "to", *columns), lines)
    if system.region_labels:
        write_rows(folder / "regions.csv", ("region", "label"), system.region_labels.items())
    write_events(study.events, system, folder / "events.csv")
    keys: dict[str, Any] = {"system": subfolder, "years": "none", "events": "none"}
    if study.years.factors or study.series:
        write_years(study.years, system.seasons, folder / "years.csv")
        keys["years"] = Path(subfolder, "years.csv").as_posix()
    if not study.series or any(event.name != NORMAL for event in study.events):
        keys["events"] = Path(subfolder, "events.csv").as_posix()
    if study.series and (own := study.settings.series):
        # Made-up hours are written too, since a later release may make them differently.
        keys["series"] = write_record(study.series.record, study.years.calendar_years, root, f"{subfolder}/series")
        steps = {"step_hours": own.step_hours, "seasons": own.seasons or (None if own.made_up is None else IN_ORDER)}
        keys["series"] |= {key: value for key, value in steps.items() if value}
    return keys


def _write_tree(tree: Tree[Study], path: Path) -> None:
    """A node that reads other tables than its parent gets copies of them, in a folder of its own."""
    rows = []
    for number, node in enumerate(tree.nodes, start=1):
        own = dict(node.changes)
        if replaces_the_system(own, node.study.settings) or own.keys() & {"years", "events"}:
            tables = _write_tables(node.study, path.parent, f"nodes/{number}")
            tables.setdefault("series", "none")
            own = {key: value for key, value in own.items() if key.partition(".")[0] not in tables} | tables
        parent = None if node.parent is None else tree.nodes[node.parent].name
        place = zip(COLUMNS, (node.name, parent, node.probability, node.first_year, node.last_year), strict=True)
        rows.append(dict(place) | {key: _cell(value) for key, value in own.items()})
    header = list(dict.fromkeys(key for row in rows for key in row))
    write_rows(path, header, (list(map(row.get, header)) for row in rows))


def _cell(value: Any) -> Any:
    """Write a node's value as a cell: a number or a folder's path as it is, and anything else as TOML on one line."""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, int | float) or (isinstance(value, str) and value.startswith(("nodes/", "none"))):
        return value
    return _inline(value)


def _inline(value: Any) -> str:
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{_inline(key)} = {_inline(entry)}" for key, entry in value.items()) + "}"
    if isinstance(value, list):
        return f"[{', '.join(map(_inline, value))}]"
    return tomli_w.dumps({"": value}).partition("=")[2].strip()


def _block_order(hours: Hours) -> list[str]:
    """One order of columns that keeps each season's order of blocks."""
    order: TopologicalSorter[str] = TopologicalSorter()
    for blocks in hours.values():
        order.add(next(iter(blocks)))
        for earlier, later in pairwise(blocks):
            order.add(later, earlier)
    return list(order.static_order())


def write_hours(hours: Hours, path: Path) -> None:
    blocks = _block_order(hours)
    write_rows(path, ("season", *blocks), ((season, *map(hours[season].get, blocks)) for season in hours))


def write_by_block(values: Mapping[tuple[str, str, str, str], float], first: str, hours: Hours, path: Path) -> None:
    """Write demand.csv or profiles.csv, whose `first` column is the case or the technology."""
    blocks = _block_order(hours)
    rows = (
        (*owner, season, *(values.get((*owner, season, b), 1.0) if b in hours[season] else None for b in blocks))
        for owner in dict.fromkeys(key[:2] for key in values)
        for season in hours
    )
    write_rows(path, (first, "region", "season", *blocks), rows)


def write_spells(spells: Mapping[str, tuple[Spells, ...]], hours: Hours, path: Path) -> None:
    blocks = list(dict.fromkeys(block for lengths in hours.values() for block in lengths))
    rows = (
        (season, each.count, *(1 if block in each.blocks else None for block in blocks))
        for season, sets in spells.items()
        for each in sets
    )
    write_rows(path, ("season", "spells", *blocks), rows)


def _in_use(columns: tuple[str, ...], usual: tuple[str, ...], rows: Iterable[Plant | Line]) -> list[str]:
    given = {column for row in rows for column, value in vars(row).items() if value != getattr(type(row), column, None)}
    return [column for column in columns if column in usual or column in given]


def _write_plants(system: System, folder: Path) -> None:
    templates, labels = dict(system.technologies), system.technology_labels
    for plant in system.plants:
        # A plant's blank cell inherits from its technology, so blank the technology's cell wherever a plant has none.
        blanks = (column for column in TECHNOLOGY_NUMBERS if getattr(plant, column) is None)
        lacking: dict[str, Any] = {column: None for column in blanks if column != "overnight_cost"}
        templates[plant.technology] = replace(templates[plant.technology], **lacking)
    columns = _in_use(TECHNOLOGY_NUMBERS, USUAL_TECHNOLOGY_NUMBERS, templates.values())
    header = ("technology", "kind", "renewable", *columns, *["label"] * bool(labels))
    words = {True: "yes", False: "no"}
    cells = (vars(x) | {"renewable": words[x.renewable], "label": labels.get(name)} for name, x in templates.items())
    write_rows(folder / "technologies.csv", header, (list(map(row.get, header)) for row in cells))

    def is_its_own(plant: Plant, column: str) -> bool:
        """A given cell is kept even if it equals the technology's, so that changing the technology leaves it."""
        template, given = templates[plant.technology], (*plant.key, column) in system.catalogue.places
        displaces = column == "capital_cost" and plant.overnight_cost is None and template.overnight_cost is not None
        return given or displaces or getattr(plant, column) != getattr(template, column)

    own = {
        plant.key: {column: getattr(plant, column) for column in PLANT_NUMBERS if is_its_own(plant, column)}
        for plant in system.plants
    }
    in_use = {"existing", "potential"}.union(*own.values())
    columns = [column for column in PLANT_NUMBERS if column in in_use]
    plants = ((*key, *map(numbers.get, columns)) for key, numbers in own.items())
    write_rows(folder / "plants.csv", ("technology", "region", *columns), plants)


def describe(study: Study) -> dict[str, str]:
    """Fingerprint a study, with a text for each key and a digest for each table. Equal ones pose one problem."""
    settings, system, years = study.settings, study.system, study.years
    factors = sorted(years.factors)
    arrays = [years.probability, *(years.factors[key] for key in factors)]
    tables = {
        "hours.csv": [[season, *blocks.items()] for season, blocks in system.hours.items()],
        "demand.csv": [system.regions, sorted((key, settings.demand_scale * mw) for key, mw in system.demand.items())],
        "plants.csv and technologies.csv": list(map(_numbers, system.plants)),
        "profiles.csv": sorted(system.profiles.items()),
        "lines.csv": list(map(_numbers, system.lines)),
        "years": [years.names, factors, _of_arrays(arrays)],
        "events": [[e.name, sorted(e.probability.items()), sorted(e.factors.items())] for e in study.events],
    }
    if (series := study.series) is not None:
        parts: list[Mapping[Any, Any]] = [series.starts, series.lengths, series.demand, series.profiles]
        tables["series"] = [[sorted(part), _of_arrays(part[key] for key in sorted(part))] for part in parts]
    if system.spells:
        tables["spells.csv"] = [[season, *map(astuple, sets)] for season, sets in system.spells.items()]
    if study.tree is not None:
        places = [(n.name, n.parent, n.probability, n.first_year, n.last_year) for n in study.tree.nodes]
        tables["tree"] = [places, [describe(node.study) for node in study.tree.nodes]]
    keys = settings.model_dump(exclude=_SOURCE_KEYS | _WORDS | {"region"} | ({"demand"} if series else set()))
    regions = {region: own.model_dump(exclude_defaults=True) for region, own in sorted(settings.region.items())}
    if any(regions.values()):
        keys["region"] = {region: own for region, own in regions.items() if own}
    unused = (_LATER_LIMIT_KEYS - limit.model_dump(exclude_defaults=True).keys() for limit in settings.limit)
    keys["limit"] = [limit.model_dump(exclude=own) for limit, own in zip(settings.limit, unused, strict=True)]
    values: dict[str, Any] = {}
    for key, value in keys.items():
        values |= {f"tax.{name}": price for name, price in value.items()} if key == "tax" else {key: value}
    texts = {key: json.dumps(value, ensure_ascii=False) for key, value in values.items()}
    return texts | {name: _digest(content) for name, content in tables.items()}


def differences(old: Mapping[str, str], new: Mapping[str, str]) -> set[str]:
    """Name what differs between two fingerprints. A key that only one has came with an upgrade, and is ignored."""
    names = (old.keys() & new.keys()).union(_OPTIONAL_PARTS)
    return {name for name in names if old.get(name) != new.get(name)}


def describe_as_formerly_read(study: Study) -> dict[str, str]:
    """Fingerprint the study as version 0.1 would have read it, so that its checkpoints are recognised.

    It let any earlier overnight cost beat a later yearly one, and left a system's events out of hours.
    """

    def with_overnight_cost(asset: Asset, *earlier: Plant | Line | None) -> Asset:
        costs = (x.overnight_cost for x in (asset, *earlier) if x is not None and x.overnight_cost is not None)
        return replace(asset, overnight_cost=next(costs, None))

    def formerly(study: Study, parent: System | None) -> Study:
        system, changes = study.system, (*study.settings.technology, *study.settings.plant, *study.settings.line)
        if all(change.get("overnight_cost", 0) is not None for change in changes):
            before = parent or system.catalogue.as_read or system
            plants, kinds = {plant.key: plant for plant in before.plants}, (system.technologies, before.technologies)
            olds = ((x, [plants.get(x.key), *(own.get(x.technology) for own in kinds)]) for x in system.plants)
            lines = tuple(with_overnight_cost(x, *before.lines[n : n + 1]) for n, x in enumerate(system.lines))
            system = replace(system, plants=tuple(with_overnight_cost(x, *old) for x, old in olds), lines=lines)
        events = with_normal((), system.seasons) if study.series and study.settings.events is None else study.events
        return replace(study, system=system, events=events)

    base, nodes = formerly(study, None), list[Node[Study]]()
    for node in study.tree.nodes if study.tree else ():
        parent = base if node.parent is None else nodes[node.parent].study
        nodes.append(replace(node, study=formerly(node.study, parent.system)))
    return describe(replace(base, tree=study.tree and replace(study.tree, nodes=tuple(nodes))))


def _of_arrays(arrays: Iterable[Any]) -> str:
    return hashlib.sha256(b"".join((np.asarray(array, dtype="<f8") + 0.0).tobytes() for array in arrays)).hexdigest()


def _numbers(row: Plant | Line) -> list[Any]:
    cells, later = asdict(row), _LATER_FIELDS[type(row)]
    used = [[name, cells[name]] for name in later if cells[name] != getattr(type(row), name)]
    return [*(value for name, value in cells.items() if name not in later), *used]


def _digest(content: Any) -> str:
    # The detour through text makes 5 and 5.0 the same number.
    canonical = json.loads(json.dumps(content, default=float), parse_int=float)
    return hashlib.sha256(json.dumps(canonical).encode()).hexdigest()[:16]
