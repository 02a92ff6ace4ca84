"""What makes a network infeasible, in a planner's words rather than by the labels of PyPSA's model."""

import re
from ast import literal_eval
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

from benders_nz.kinds.network.network_assets import SIZES
from benders_nz.kinds.network.reading.network_checks import asset_in_words, time_in_words
from benders_nz.text import quoted

SOFT_ROWS = "and the rows like it"
"""These words are in the name of the row by which Benders decomposition forbids every shortfall."""

_MOST_TIMES = 3
_ASSET = "|".join([*SIZES, "Bus", "Carrier"])
_RULES = {
    r".*nodal_balance": "the balance of supply and demand at {}",
    r".*ramp_limit_up.*": "the limit on ramping up {} (ramp_limit_up)",
    r".*ramp_limit_down.*": "the limit on ramping down {} (ramp_limit_down)",
    r"ext-(._nom)-lower": r"the least capacity of {} (\1_min)",
    r"ext-(._nom)-upper": r"the greatest capacity of {} (\1_max)",
    r"(._nom)": r"the limits on the capacity of {} (\1_min, \1_max)",
    r"(._nom)_modularity|n_mod": "the size of a module of {}",
    r"(nom_m.._.*)": r"the limit on a carrier's capacity at {} (\1)",
    r"growth_limit": "the limit on the growth of {} (max_growth)",
    r"(\w+_set)": r"the value that is set for {} (\1)",
    r"(e_sum_m..)": r"the limit on the total output of {} (\1)",
    r"energy_balance": "the balance of the energy in {}",
    r"com-(up|down)-time|com-status-min_(up|down)_time.*": r"the least time for which {} stays \1\2",
    r"(\w+-)*(e|state_of_charge)(-lower|-upper)?": "the limits on the energy in {}",
    r"(\w+-)*p_store(-lower|-upper)?": "the limits on the charging of {}",
    r"(\w+-)*s(-lower|-upper)?": "the limits on the flow in {}",
    r"(\w+-)*p(_dispatch)?-lower.*": "the least output of {}",
    r"(\w+-)*p(_dispatch)?-upper.*": "the available capacity of {}",
    r"p(_dispatch)?": "the limits on the output of {}",
    r"spill": "the most that {} can spill",
    r"loss.*": "the losses in {}",
    r"v_ang.*": "the limit on the voltage angle across {} (v_ang_max)",
    r"maint.*": "the maintenance of {}",
    r"(com|status|start_up|shut_down)\b.*": "the starting and stopping of {}",
}
"""Each key matches the part of a PyPSA constraint's or variable's name that follows the component."""


def conflict_in_words(names: Sequence[str], snapshots: Mapping[str, Any], dated: bool) -> list[str]:
    """Give a line for each rule in the conflict, with the times at which it binds. `snapshots` is by scenario."""
    first = next(iter(snapshots.values()))
    numbers = {str(snapshot): number for number, snapshot in enumerate(first)} if dated and names else {}
    times: dict[tuple[str, str], list[str]] = {}
    for name in names:
        if SOFT_ROWS in name:
            times["the balance of supply and demand at the buses", ""] = []
            continue
        scenario = max((one for one in snapshots if name.endswith(f" in {one}")), key=len, default=None)
        kind, _, inside = name.removesuffix(f" in {scenario}").partition("[")
        inside, own = inside.removesuffix("]"), snapshots.get(scenario or "", first)
        coordinates, when = inside, None
        for start in (0, *(comma.end() for comma in re.finditer(", ", inside))):
            if (last := inside[start:]) in numbers:
                coordinates, when = inside[:start], time_in_words(own[numbers[last]])
            elif not dated and (numbered := re.fullmatch(r"snapshot (\d+)", last)):
                # A name without a scenario means that snapshot of every network.
                coordinates, when = inside[:start], time_in_words(own[int(numbered[1]) - 1]) if scenario else last
        where = f" in {quoted(scenario)}" if scenario and len(snapshots) > 1 else ""
        times.setdefault((_rule(kind, coordinates.removesuffix(", ")), where), []).extend([when] if when else [])
    return [f"{rule}{_times_in_words(list(dict.fromkeys(own)))}{where}" for (rule, where), own in times.items()]


def _rule(kind: str, coordinates: str) -> str:
    if kind.startswith("GlobalConstraint-"):
        return f"the global constraint {quoted(kind.partition('-')[2])}"
    if kind == "Kirchhoff-Voltage-Law":
        return "Kirchhoff's voltage law on the loops of lines"
    if coordinates and (parts := re.fullmatch(f"({_ASSET})-(.*)", kind)):
        for pattern, words in _RULES.items():
            if found := re.fullmatch(pattern, parts[2]):
                return found.expand(words).replace("{}", asset_in_words(parts[1], _unquoted(coordinates)), 1)
    return f"the model's {quoted(kind)}" + (f" for {coordinates}" if coordinates else "")


def _unquoted(coordinates: str) -> str:
    """A name that has a comma, a bracket or a quotation mark is spelt as in Python."""
    with suppress(ValueError, SyntaxError):
        if isinstance(name := literal_eval(coordinates), str):
            return name
    return coordinates


def _times_in_words(times: list[str]) -> str:
    more = f" and {len(times) - _MOST_TIMES:,} more times" if len(times) > _MOST_TIMES + 1 else ""
    return f" at {', '.join(times[:_MOST_TIMES] if more else times)}{more}" if times else ""
