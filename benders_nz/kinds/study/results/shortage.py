"""A summary's account of lost load: how much, where and when, why, and what would cure it."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from benders_nz.kinds.study.inputs.about import about
from benders_nz.kinds.study.inputs.events import NORMAL
from benders_nz.kinds.study.inputs.study import Study
from benders_nz.kinds.study.model.data import PlantKey
from benders_nz.kinds.study.results.infeasibility import asset_name, describe_limit
from benders_nz.kinds.study.results.line_use import LineUse
from benders_nz.kinds.study.results.shortage_causes import Cause, Losses, Room, causes_of, yearly_cost
from benders_nz.methods.solution import Solution
from benders_nz.problem.arrays import Ints
from benders_nz.results.currency import in_currency
from benders_nz.results.headlines import shortage_headline
from benders_nz.results.words import amount, capitalised, joined, money

_MOST_NAMED = 3
_RULES = {
    "potential": ("whole potential", "is built", "raise"),
    "build_rate": ("build rate", "is used in full", "raise"),
    "lead_time": ("lead time", "keeps it out of some of these years", "shorten"),
}
"""For each rule of building: its name, what is said of it when it binds, and how to loosen it."""


def shortage_of(
    lines: LineUse, solution: Solution, years: pd.DataFrame, room: Room | None, noun: str
) -> dict[str, Any] | None:
    """Gives None if no load is lost. Without a `room`, nothing is said of building. `noun` names the weather years."""
    solved = lines.moments.solved
    if not years.lost_load_mwh.any() or not len((losses := Losses(lines)).mwh):
        return None
    study, mwh = solved.data.study, float(years.probability @ years.lost_load_mwh)
    if solved.data.plants and all(size.lb == size.ub for size in solved.plan.kept_capacity.values()):
        room = None  # An extension has fixed every size.
    share = mwh / study.demand_mwh()
    causes = causes_of(losses, solution, room) if solved.has_prices else []
    with in_currency(about(study)):
        words = [_words(cause, study, room) for cause in causes]
        cure = [*dict.fromkeys(f"{capitalised(cure)}." for _, cure in words if cure), *_full_lines(study, lines)]
    unproven = [] if solved.has_prices else ["No cause is given, since that needs the prices of a proven optimum."]
    return {
        "share": share,
        "causes": [{"kind": cause.kind, "share": cause.share} for cause in causes],
        "what": [shortage_headline(share, mwh), *_where_and_when(losses, noun)],
        "why": [why for why, _ in words] + unproven,
        "cure": cure,
    }


def _part(share: float) -> str:
    return "all" if share > 1 - 1e-6 else "nearly all" if share >= 0.995 else f"{max(share, 0.01):.0%}"


def _where_and_when(losses: Losses, noun: str) -> Iterator[str]:
    solved, data = losses.solved, losses.solved.data
    period = losses.moments.period[losses.moment]

    def mostly(names: Sequence[str], of_entry: Ints, least: float) -> list[tuple[str, str]]:
        """List the names that have at least this share of the loss, unless there is only one name."""
        distinct, kind = np.unique(np.array(names, dtype=object), return_inverse=True)
        shares = np.bincount(kind[of_entry], losses.mwh, len(distinct)) / losses.mwh.sum()
        largest = np.argsort(-shares, kind="stable")[: _MOST_NAMED * (len(distinct) > 1)]
        return [(_part(shares[n]), distinct[n]) for n in largest if shares[n] >= least]

    seasons, blocks = zip(*((f"season {t}", f"block {b}") for t, b in data.periods), strict=True)
    events = [f"the event {event}" for event in solved.events]
    parts = mostly([f"region {region}" for region in data.system.regions], losses.region, 0.05)
    parts += [*mostly(seasons, period, 0.5), *mostly(blocks, period, 0.5)]
    parts += [x for x in mostly(events, losses.moments.event[losses.moment], 0.5) if x[1] != f"the event {NORMAL}"]
    if always := [name for part, name in parts if part == "all"]:
        yield f"All of it is in {joined(always)}."
    if partly := [f"{part} is in {name}" for part, name in parts if part != "all"]:
        yield f"Of the loss, {joined(partly, most=len(partly))}."
    if len(solved.years) > 1:
        by_year = np.bincount(losses.year, losses.mwh, len(solved.years)) / solved.probability
        count, worst = np.count_nonzero(by_year), int(by_year.argmax())
        which = f"{'all' if count == len(by_year) else f'{count:,} of the'} {len(by_year):,} {noun}"
        if np.allclose(by_year, by_year[worst], rtol=1e-3, atol=0):
            yield f"The same is lost in {which}."
        elif count == 1:
            yield f"Load is lost in {which}: {amount(by_year[worst])} MWh in {solved.years[worst]}."
        else:
            yield f"Load is lost in {which}, and most in {solved.years[worst]}: {amount(by_year[worst])} MWh."


def _words(cause: Cause, study: Study, room: Room | None) -> tuple[str, str]:
    """Give the cause as a sentence, and its cure as a clause."""
    plants, voll = _named(cause.plants), f"{money(study.settings.voll)}/MWh"
    during = "" if cause.share >= 0.995 else f" for {_part(cause.share)} of the loss"
    higher = "raise the value of lost load (voll), or put a limit on lost_load"
    match cause.kind, cause.number:
        case "line", int(number):
            return _of_a_line(number, during, study, room)
        case "limit", int(number):
            limit = describe_limit(number + 1, study)
            return f"A limit holds back {plants}{during} ({limit}).", f"loosen limit {number + 1}"
        case "energy", _:
            renewable = {x.renewable for x in study.system.plants if x.key in cause.plants}
            what = " or ".join(word for word, flag in (("water", True), ("fuel", False)) if flag in renewable)
            banded = study.settings.storage_band_gwh or not any(x.key in cause.plants for x in study.stores)
            band = "" if banded else ", or let the lakes stray from their targets (storage_band_gwh)"
            return f"There is power to spare at {plants}{during}, but no {what}.", f"add a source of energy{band}"
        case "ramp", _:
            return f"The ramp_rate of {plants} holds back its output{during}.", "add plant that can ramp faster"
        case "running_cost", _:
            return f"It costs less to shed load at {voll} than to run {plants}.", higher
        case rule, _ if room and rule in _RULES:
            (name, state, loosen), keys = _RULES[rule], sorted(cause.plants, key=list(room.rules).index)
            return f"The {name} of {_named(keys)} {state}.", f"{loosen} the {rule} of {_named(keys[:1])}"
        case "capacity", _:
            why = f"No generator that can reach the shortage has power to spare{during}"
            if room:
                return f"{why}, and no more may be built.", "give a plant there more potential"
            return f"{why}.", "add capacity where the load is lost"
    assert room is not None
    cheapest = min((x for x in room.study.system.plants if x.key in cause.plants), key=partial(yearly_cost, room.study))
    more = f"keep or build more plant, such as {_named([cheapest.key])}"
    return f"It costs less to shed load at {voll} than to {more}.", higher


def _of_a_line(number: int, during: str, study: Study, room: Room | None) -> tuple[str, str]:
    line, name = study.system.lines[number], _line_name(study, number)
    full = f"{capitalised(name)} is full{during}"
    if room is None:
        return f"{full}.", f"enlarge {name}"
    if not line.potential_mw:
        return f"{full}, and may not grow.", f"let {name} grow, by giving it a potential_mw and a capital_cost"
    for rule in room.rules.get(number, ()):
        noun, state, loosen = _RULES[rule]
        return f"{full}, and its {noun} {state}.", f"{loosen} the {rule.replace('potential', 'potential_mw')} of {name}"
    return f"{full}, and more of it would cost more than it saves.", ""


def _full_lines(study: Study, lines: LineUse) -> list[str]:
    worth = np.nan_to_num(lines.worth())
    full = [n for n in np.argsort(-worth, kind="stable") if worth[n] > 1e-6 * study.settings.voll]
    savings = [f"{money(worth[n])} a year on {_line_name(study, n)}" for n in full[: 2 * _MOST_NAMED]]
    rest = [f"less on {len(full) - len(savings):,} more"] * (len(full) > len(savings))
    listed = joined([*savings, *rest], most=len(savings))
    return [f"Before its own cost, one more MW would save up to {listed}."] if full else []


def _line_name(study: Study, number: int) -> str:
    line = study.system.lines[number]
    has_twin = sum(other.ends == line.ends for other in study.system.lines) > 1
    return asset_name(line) + (f" (line {number + 1})" if has_twin else "")


def _named(plants: list[PlantKey]) -> str:
    return joined((f"{technology} in {region}" for technology, region in plants), most=2)
