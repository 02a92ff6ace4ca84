"""A study written out again, and a fingerprint of it."""

import hashlib
import json
from collections.abc import Iterator, Mapping
from dataclasses import astuple
from graphlib import TopologicalSorter
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
import tomli_w

from benders_nz.inputs.columns import PLANT_NUMBERS, TECHNOLOGY_NUMBERS
from benders_nz.inputs.events import write_events
from benders_nz.inputs.keys import settings_keys
from benders_nz.inputs.study import Study, System
from benders_nz.inputs.system import Hours
from benders_nz.inputs.write import write_rows
from benders_nz.inputs.years import write_years

# These keys say where the tables come from or how to read them. Their effect is all in the tables.
_SPENT_KEYS = {"name", "system", "years", "events", "plant", "encoding", "decimal"}


def save_study(study: Study, folder: str | Path) -> Path:
    """Write study.toml and its tables, which load as the same study bit for bit. Returns the study file."""
    folder, system = Path(folder), study.system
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
    _write_plants(system, folder)
    write_rows(folder / "lines.csv", ("from", "to", "capacity_mw", "loss", "reactance"), map(astuple, system.lines))
    write_events(study.events, system, folder / "events.csv")
    if study.years.factors:
        write_years(study.years, system.seasons, folder / "years.csv")
    keys = {"name": study.name, "system": ".", "years": "years.csv" if study.years.factors else "none"}
    keys |= {"events": "events.csv"}
    keys |= {key: value for key, value in settings_keys(study.settings).items() if key not in _SPENT_KEYS}
    (folder / "study.toml").write_bytes(tomli_w.dumps(keys).encode(errors="replace"))
    return folder / "study.toml"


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
    """demand.csv or profiles.csv, whose `first` column is the case or the technology."""
    blocks = _block_order(hours)
    rows = (
        (*owner, season, *(values.get((*owner, season, b), 1.0) if b in hours[season] else None for b in blocks))
        for owner in dict.fromkeys(key[:2] for key in values)
        for season in hours
    )
    write_rows(path, (first, "region", "season", *blocks), rows)


def _write_plants(system: System, folder: Path) -> None:
    templates = system.technologies
    rows = (
        (name, plant.kind, "yes" if plant.renewable else "no", *(getattr(plant, c) for c in TECHNOLOGY_NUMBERS))
        for name, plant in templates.items()
    )
    write_rows(folder / "technologies.csv", ("technology", "kind", "renewable", *TECHNOLOGY_NUMBERS), rows)
    own = {
        plant.key: {
            column: getattr(plant, column)
            for column in PLANT_NUMBERS
            if column in PLANT_NUMBERS[:2] or getattr(plant, column) != getattr(templates[plant.technology], column)
        }
        for plant in system.plants
    }
    columns = [column for column in PLANT_NUMBERS if any(column in numbers for numbers in own.values())]
    plants = ((*key, *map(numbers.get, columns)) for key, numbers in own.items())
    write_rows(folder / "plants.csv", ("technology", "region", *columns), plants)


def describe(study: Study) -> dict[str, str]:
    """A short value for each key and a digest for each table. Two studies pose the same problem if these agree."""
    system, years = study.system, study.years
    factors = sorted(years.factors)
    arrays = [years.probability, *(years.factors[key] for key in factors)]
    numbers = hashlib.sha256(b"".join((np.asarray(array, dtype="<f8") + 0.0).tobytes() for array in arrays))
    tables = {
        "hours.csv": [[season, *blocks.items()] for season, blocks in system.hours.items()],
        "demand.csv": [system.regions, sorted(system.demand.items())],
        "plants.csv and technologies.csv": list(map(astuple, system.plants)),
        "profiles.csv": sorted(system.profiles.items()),
        "lines.csv": list(map(astuple, system.lines)),
        "years": [years.names, factors, numbers.hexdigest()],
        "events": [[e.name, sorted(e.probability.items()), sorted(e.factors.items())] for e in study.events],
    }
    keys = study.settings.model_dump(exclude=_SPENT_KEYS)
    return dict(_flattened(keys)) | {name: _digest(content) for name, content in tables.items()}


def _flattened(keys: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    for key, value in keys.items():
        if key == "tax":
            yield from ((f"tax.{name}", json.dumps(price)) for name, price in value.items())
        else:
            yield key, json.dumps(value, ensure_ascii=False)


def _digest(content: Any) -> str:
    # The detour through text makes 5 and 5.0 the same number.
    canonical = json.loads(json.dumps(content, default=float), parse_int=float)
    return hashlib.sha256(json.dumps(canonical).encode()).hexdigest()[:16]
