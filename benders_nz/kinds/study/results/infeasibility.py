"""Put the limits, the plants and the rows of a yearly model into the study's own words."""

import math
import re
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from benders_nz.kinds.study.inputs.events import NORMAL
from benders_nz.kinds.study.inputs.study import Line, Plant, Study
from benders_nz.kinds.study.model.data import Data
from benders_nz.kinds.study.results.shadow_prices import UNITS, limit_subject
from benders_nz.kinds.study.results.solved_model import step_times
from benders_nz.problem.pyomo_start import pyo
from benders_nz.results.words import amount
from benders_nz.text import quoted

ASSET_COLUMNS = ("technology", "region", "from", "to", "unit")
_LIMITS = ("capacity_limit", "expected_limit", "always_limit", "chance_limit", "few_exempt", "within_allowance")
_SIZES = ("keep_what_stands", "no_idle_retirement", "keep_new_units", "new_capacity", "kept_capacity")
_OF_OPERATION = {
    "ramp_up": "its output cannot rise by more than {:g} of its capacity an hour (ramp_rate)",
    "ramp_down": "its output cannot fall by more than {:g} of its capacity an hour (ramp_rate)",
    "energy_limit": "it has only so much water or fuel (its energy factor or inflow_gwh)",
    "carry_over": "it can give only what it has stored, or what flows in",
    "ends_season": "it must end the season at its storage target",
    "balance": "supply must equal demand",
    "within_demand": "no more load can be shed than there is",
    "spill_limit": "only what must run can be thrown away",
}
"""What each rule of operation says. These rows are indexed by an event, a plant or a region, and a time."""
_BY_SEASON = ("energy_limit", "ends_season")
# Where a plant cannot run at all, 0 ≤ y ≤ 0 joins any conflict without being its cause.
_BYSTANDERS = ("available", "generation", "most_limited_covers")


def at_node(name: str, phrase: str) -> str:
    """The only node of a one-year study has no name, and is not mentioned."""
    return f"At {quoted(name)}, {phrase}" if name else phrase


def asset_name(asset: Plant | Line) -> str:
    return " in ".join(asset.key) if isinstance(asset, Plant) else f"the line from {asset.start} to {asset.end}"


def unit_of(asset: Plant | Line) -> str:
    return "MWh" if isinstance(asset, Plant) and asset.kind == "battery" else "MW"


def asset_cells(asset: Plant | Line) -> tuple[str, ...]:
    """The cells that name a plant or a line in a table, under the `ASSET_COLUMNS`."""
    return ("", "", asset.start, asset.end, "MW") if isinstance(asset, Line) else (*asset.key, "", "", unit_of(asset))


def describe_rows(model: Any, names: Sequence[str]) -> list[str]:
    """Give a phrase for each limit and plant among these rows and columns. The rest keep the model's names."""
    parts = {part.name: part for part in model.component_data_objects((pyo.Constraint, pyo.Var))}
    data: Data = model.inputs
    limits, plants, others = [], [], defaultdict[Any, list[str]](list)
    for name in names:
        # A name of the second stage ends with its year, as in `year.balance[...] in 2008`.
        stems = (name, *(name[: match.start()] for match in re.finditer(" in ", name)))
        part = next((parts[stem] for stem in stems if stem in parts), None)
        if part is None:
            others[name].append(name)
        elif (family := part.parent_component().local_name) in _LIMITS:
            number = part.index()[0] if isinstance(part.index(), tuple) else part.index()
            limits.append(describe_limit(number + 1, data.study))
        elif family in _SIZES:
            plants.append(_describe_sizes(data.plants[part.index()], data.settings.retire))
        elif family == "must_run":
            plant = data.plants[part.index()[1:3]]
            plants.append(f"{asset_name(plant)}: it must run at {plant.min_output:g} or more (min_output)")
        elif family in _OF_OPERATION:
            others[family, part.index()[1:3]].append(_describe_rule(part, name.removeprefix(part.name), data))
        elif family == "new_line":
            line = data.system.lines[part.index()]
            plants.append(f"{asset_name(line)}: at most {amount(line.potential_mw)} MW can be added")
        else:
            others[family].append(name)
    for family in _BYSTANDERS if limits or plants else ():
        others.pop(family, None)
    rest = [first + (f", and {len(more)} more like it" if more else "") for first, *more in others.values()]
    return list(dict.fromkeys([*limits, *rest, *plants]))


def _describe_rule(row: Any, after: str, data: Data) -> str:
    """`after` is the end of the row's name, which may give its step and its weather year."""
    family, (event, *index) = row.parent_component().local_name, row.index()
    season, block = (index.pop(), None) if family in _BY_SEASON else (index.pop(-2), index.pop())
    step, year = re.fullmatch(r"(?: in step (\d+))?(?: in (.*))?", after, re.DOTALL).groups()  # type: ignore[union-attr]
    when = f"in season {season}" + (f", block {block}" if block and data.study.series is None else "")
    if step and data.study.series is not None:
        when = f"at {step_times(data.study.series.starts[season][int(step) - 1 :][:1])[0]}"
    when += f" of {year}" * bool(year and data.study.years.names[1:]) + f", in the event {event}" * (event != NORMAL)
    plant = data.plants.get(tuple(index))
    return f"{' in '.join(index)}: {when}, {_OF_OPERATION[family].format(plant and plant.ramp_rate)}"


def describe_limit(number: int, study: Study) -> str:
    """Put a limit into words. Its `number` counts from 1."""
    limit = study.settings.limit[number - 1]
    side = "at least" if limit.at_least else "at most"
    text = f"limit {number}: {limit_subject(limit)} {side} {amount(study.level(limit))} {UNITS[limit.quantity]}"
    if limit.share is not None:
        text += f" ({100 * limit.level:.3g}% of demand)"
    if limit.quantity == "capacity":
        return text
    if limit.form == "budget":
        return f"{text} over all the years, in expectation"
    if limit.form == "chance":
        return f"{text} a year, but for a chance of {limit.probability:g}"
    return f"{text} a year {'in expectation' if limit.form == 'expected' else 'in every scenario'}"


def _describe_sizes(plant: Plant, may_retire: bool) -> str:
    unit = unit_of(plant)
    facts = [f"{amount(plant.existing)} {unit} exists"]
    if plant.existing and not may_retire:
        facts.append("none may retire (retire = false)")
    elif plant.potential == math.inf:
        facts.append("any amount can be built")
    else:
        facts.append(f"at most {amount(plant.potential)} {unit} can be built")
    return f"{asset_name(plant)}: {', and '.join(facts)}"
