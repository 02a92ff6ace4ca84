"""The table of events, read and written."""

import math
from collections import defaultdict
from collections.abc import Sequence
from itertools import product
from pathlib import Path

from benders_nz import tolerances
from benders_nz.files.error_log import ErrorLog
from benders_nz.files.names import Names, fold
from benders_nz.files.sizes import require_size
from benders_nz.files.table import Hints, InputTable, Layout, read_table
from benders_nz.files.text_files import TableFile
from benders_nz.files.write import write_rows
from benders_nz.kinds.study.inputs.study import Event, Hours, System
from benders_nz.kinds.study.inputs.system import block_names, region_names, season_names, technology_names
from benders_nz.text import quoted

NORMAL = "normal"
COLUMNS = ("event", "technology", "region", "block", "factor")
_LAYOUT = Layout(COLUMNS[:4], COLUMNS[4:], optional=("region", "block"), open=True)


def with_normal(events: Sequence[Event], seasons: Sequence[str]) -> tuple[Event, ...]:
    """Add the event `normal`, with the probability that is left. Drop any event that never happens."""
    left = {season: 1 - math.fsum(event.probability[season] for event in events) for season in seasons}
    normal = Event(NORMAL, {t: x if x > tolerances.PROBABILITY_ROUNDING else 0.0 for t, x in left.items()}, {})
    return tuple(event for event in (normal, *events) if any(event.probability.values()))


def read_events(
    source: TableFile, system: System, errors: ErrorLog, hints: Hints, *, by_block: Hours | None, asked: bool
) -> tuple[Event, ...]:
    """Read the table of events. A study in hours passes the blocks of its tables as `by_block`.

    Hours have their own calms, so an event that names a block is then left out, or refused if the study `asked` for it.
    """
    in_hours = by_block is not None
    table = read_table(source, _LAYOUT, errors, hints)
    if in_hours and asked and (rows := [row for row, block in enumerate(table.cells("block")) if block]):
        remedy = 'Leave it blank for an event that lasts the season, such as an outage, or set events = "none".'
        table.refuse(rows[0], "block", f"a series study has no blocks, and its hours hold their own calms. {remedy}")
        return ()
    if by_block is not None:
        _refuse_whole_seasons(table, block_names(by_block))
    named = _blocks_named(table)
    if in_hours and {""} not in named.values():
        return with_normal((), system.seasons)
    names = table.names("event")
    require_size(table.name, "events", len(set(names)))
    for row, name in enumerate(names):
        if fold(name) == NORMAL:
            table.refuse(row, "event", f'"{NORMAL}" is what happens when no event does. Remove the row, or rename it.')
    blocks = Names("") if in_hours else block_names(system.hours)
    factors, probabilities = _read_factors(table, names, blocks, system), _read_probabilities(table, names, system)
    kept = [name for name in dict.fromkeys(names) if not in_hours or named[fold(name)] == {""}]
    return with_normal([Event(name, probabilities[name], factors[name]) for name in kept], system.seasons)


def seasons_of_events(source: TableFile, hints: Hints) -> tuple[str, ...]:
    """Return the table's seasons, or none if all its events name blocks and so would be left out of hours."""
    table = read_table(source, _LAYOUT, ErrorLog(), hints)
    return tuple(table.others.values()) if {""} in _blocks_named(table).values() else ()


def _blocks_named(table: InputTable) -> dict[str, set[str]]:
    """The blocks that each event's rows name, all folded. An event that lasts the season has only the blank one."""
    named = defaultdict(set)
    for name, block in zip(table.cells("event"), table.cells("block"), strict=True):
        named[fold(name)].add(fold(block))
    return named


def _refuse_whole_seasons(table: InputTable, blocks: Names) -> None:
    """Refuse each event that names a block, and yet strikes in all of them."""
    every, names = set(map(fold, blocks.known)), list(map(fold, table.cells("event")))
    for name, own in _blocks_named(table).items():
        if own != {""} and ("" in own or (len(every) > 1 and own >= every)):
            cause = "this event strikes every block, yet names some, which hours lack."
            remedy = 'Leave its blocks blank if it lasts the season. Otherwise name other events for hours, or "none".'
            table.refuse(names.index(name), "block", f"{cause} {remedy}")


def _read_factors(
    table: InputTable, names: list[str], known: Names, system: System
) -> dict[str, dict[tuple[str, str, str], float]]:
    all_blocks = block_names(system.hours)
    technologies = table.names("technology", technology_names(system.technologies))
    regions = table.names("region", region_names(system.regions), blank=True)
    blocks = table.names("block", known, blank=True)
    keys = zip(names, technologies, table.cells("region"), table.cells("block"), strict=True)
    table.distinct((key if all(key[:2]) else None for key in keys), "event")
    places = [
        ([region] if region else system.regions, [block] if block else all_blocks.known)
        for region, block in zip(regions, blocks, strict=True)
    ]
    require_size(table.name, "factors of events", sum(len(where) * len(when) for where, when in places))
    factors: dict[str, dict[tuple[str, str, str], float]] = {name: {} for name in names}
    for row, factor in enumerate(table.numbers("factor").tolist()):
        for key in product([technologies[row]], *places[row]) if factor != 1 else ():
            factors[names[row]][key] = factors[names[row]].get(key, 1.0) * factor
    _require_plants(table, names, technologies, [where for where, _ in places], system)
    return factors


def _require_plants(
    table: InputTable, names: list[str], technologies: list[str], regions: Sequence[Sequence[str]], system: System
) -> None:
    """Refuse a row that strikes no plant. If the event names every region, a plant in any one is enough."""
    # `blocks` writes a calm for each profile of wind, whether or not the system has that plant yet.
    plants = {plant.key for plant in system.plants} | set(system.profiled)
    named = defaultdict[tuple[str, str], set[str]](set)
    for name, technology, where in zip(names, technologies, regions, strict=True):
        named[name, technology].update(where)
    for row, (name, technology, where) in enumerate(zip(names, technologies, regions, strict=True)):
        everywhere = len(named[name, technology]) == len(system.regions)
        struck = product([technology], system.regions if everywhere else where)
        if technology and system.plants and plants.isdisjoint(struck):
            plant = quoted(technology if everywhere else f"{technology} {where[0]}")
            complaint = f"there is no plant {plant}. Add it to plants.csv, or remove the row."
            table.errors.object(table.place(row, "technology"), complaint)


def _read_probabilities(table: InputTable, names: list[str], system: System) -> dict[str, dict[str, float]]:
    probabilities = {name: dict.fromkeys(system.seasons, 0.0) for name in names}
    for season, column in table.columns_for(season_names(system.hours)).items():
        shares = table.numbers(column, blank=0, most=1).tolist()
        total = 0.0
        for name, share in table.agreed(column, names, shares, "event {} has the probability {:g}").items():
            probabilities[name][season] = share
            if total <= 1 + tolerances.PROBABILITY_ROUNDING < (total := total + share):
                remedy = "Events exclude each other, so lower them to a sum of at most 1."
                table.refuse(names.index(name), column, f"the events' probabilities add up to {total:g} here. {remedy}")
    return probabilities


def write_events(events: Sequence[Event], system: System, path: Path) -> None:
    blocks = block_names(system.hours).known
    rows = []
    for event in events:
        if event.name == NORMAL:
            continue
        # An event needs a row even if it changes nothing.
        factors = dict(event.factors) or {(*system.plants[0].key, ""): 1.0}
        # One row for all regions or all blocks, where they agree, as a person would write it.
        factors = _merged(_merged(factors, 1, system.regions), 2, blocks)
        shares = [event.probability[season] for season in system.seasons]
        rows += [(event.name, *key, factor, *shares) for key, factor in factors.items()]
    write_rows(path, (*COLUMNS, *system.seasons), rows)


def _merged(factors: dict, position: int, everything: Sequence[str]) -> dict:
    def blanked(key: tuple[str, ...]) -> tuple[str, ...]:
        return (*key[:position], "", *key[position + 1 :])

    groups: dict[tuple[str, ...], list[float]] = {}
    for key, factor in factors.items():
        groups.setdefault(blanked(key), []).append(factor)
    alike = {key for key, group in groups.items() if len(group) == len(everything) and len(set(group)) == 1}
    return {blanked(key) if blanked(key) in alike else key: factor for key, factor in factors.items()}
