"""The main facts of a summary, in words."""

import math
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from benders_nz.results.currency import in_currency, signed
from benders_nz.results.words import (
    amount,
    capitalised,
    count,
    dollars,
    fraction,
    hours_in_words,
    joined,
    money,
    precise,
    price,
    rounded_bound,
    share_of_demand,
    value,
)
from benders_nz.text import spell

SETTLED = ("optimal", "infeasible", "unbounded")
AT_SHADOW_PRICES = "cost_at_shadow_prices_dollars"
"""A year's cost with each limit at its shadow price. It is there only if that differs from the total cost."""
_STOPS = {"time_limit": "stopped at the time limit", "iteration_limit": "stopped at the iteration limit"}


class Terms(NamedTuple):
    """How to speak of a result."""

    subject: str
    """The key of its name in the summary."""
    currency: str
    """$ if the objective is money, to be given to `signed`."""
    period: str
    draws: str
    """What a sample is drawn from."""


_TERMS = (
    Terms("pathway", "$", "in present value", "years"),
    Terms("study", "$", "a year", "years"),
    Terms("network", "", "", "scenarios"),
    Terms("problem", "", "", "scenarios"),
)


def terms_of(summary: Mapping[str, Any]) -> Terms:
    return next((terms for terms in _TERMS if terms.subject in summary), _TERMS[-1])


def objective_in_words(summary: Mapping[str, Any], number: float) -> str:
    """A part of the objective, or a difference in it, with the currency's sign if it has one."""
    with in_currency(summary):
        return money(number) if terms_of(summary).currency else amount(number)


def lost_hours(in_hours: Mapping[str, Any]) -> str:
    """Such as 26 hours a year, over 2.5 spells. Both are expectations."""
    spells = amount(round(in_hours["lost_load_spells"], 1) or in_hours["lost_load_spells"])
    hours = hours_in_words(round(in_hours["lost_load_hours"], 1) or in_hours["lost_load_hours"])
    return f"{hours} a year, over {spells} spell{'' if spells == '1' else 's'}"


def worst_and_mean(summary: Mapping[str, Any]) -> tuple[Mapping[str, Any], float] | None:
    """The worst year, and a year's mean cost, both with taxes. None if all years cost the same."""
    if not (worst := summary.get("worst_year")):
        return None
    mean = summary["system_cost"] + summary["taxes"]
    return None if math.isclose(ranked_cost(worst), mean, rel_tol=1e-7) else (worst, mean)


def ranked_cost(year: Mapping[str, Any]) -> float:
    return float(year.get(AT_SHADOW_PRICES, year["total_cost_dollars"]))


def objective_text(summary: Mapping[str, Any], number: float, spell: Callable[[float], str] = dollars) -> str:
    """An objective, or a difference in one, for a sentence: "$2.1 million a year", or a bare number."""
    terms = terms_of(summary)
    return f"{spell(number)} {terms.period}" if terms.currency else value(number)


def bound_text(summary: Mapping[str, Any], bound: float, *, up: bool) -> str:
    """A bound on an objective, rounded outwards, with the currency's sign if it has one."""
    currency = terms_of(summary).currency
    figure = rounded_bound(bound, up=up, decimals=0 if currency else None)
    return signed(f"−{currency}{figure[1:]}" if figure.startswith("−") else currency + figure)


def first_lines(summary: Mapping[str, Any]) -> list[tuple[str, str]]:
    """What to read before the figures, with a label for each."""
    rows = [
        ("Title", summary.get("title")),
        *shortage_lines(summary),
        ("Storage", " ".join(summary.get("storage_rules", ()))),
        ("Currency", summary.get("currency")),
        *(("Note", note) for note in study_notes(summary)),
    ]
    return [(label, text) for label, text in rows if text]


def shortage_lines(summary: Mapping[str, Any]) -> list[tuple[str, str]]:
    """How much load is lost, why, and what would cure it. An old result has only how much."""
    if "shortage" not in summary and (share := lost_share(summary)):
        return [("Lost load", shortage_headline(share, summary["lost_load_mwh"]))]
    parts = summary.get("shortage") or {}
    labels = {"what": "Lost load", "why": "Why", "cure": "Remedy"}
    return [(label, " ".join(parts[key])) for key, label in labels.items() if parts.get(key)]


def shortage_headline(share: float, mwh: float) -> str:
    return f"{capitalised(share_of_demand(share))} is not served: {amount(mwh)} MWh a year, expected."


def lost_share(summary: Mapping[str, Any]) -> float:
    """The share of demand that is lost. It is 0 if that is only round-off, or if the summary cannot tell."""
    if "shortage" in summary:
        return summary["shortage"]["share"] if summary["shortage"] else 0.0
    lost, demand = summary.get("lost_load_mwh") or 0.0, summary.get("demand_mwh")
    return lost / demand if demand and round(lost, 3) else 0.0


def currency_sentence(*summaries: Mapping[str, Any]) -> str:
    """Say which currency the money is in. The text is empty if no study names its currency."""
    named = list(dict.fromkeys(filter(None, (summary.get("currency") for summary in summaries))))
    if not named:
        return ""
    if len(named) > 1:
        return f"The currencies differ, and nothing is converted: {'; '.join(named)}."
    whole = all(summary.get("currency") for summary in summaries)
    return f"Money is in {named[0]}{'' if whole else ', where a study names its currency'}."


def study_notes(*summaries: Mapping[str, Any]) -> list[str]:
    """The paragraphs of the studies' `notes`, each once."""
    texts = (summary.get("study_notes") or "" for summary in summaries)
    return list(dict.fromkeys(" ".join(part.split()) for text in texts for part in text.split("\n\n") if part.strip()))


def headlines(summary: Mapping[str, Any]) -> list[tuple[str, str]]:
    """A label and a text for each fact that the summary has."""
    with in_currency(summary):
        return _headlines(summary)


def _headlines(summary: Mapping[str, Any]) -> list[tuple[str, str]]:
    subject, currency, period, _ = terms_of(summary)
    a_year = " a year" if period else ""  # A network's snapshots may cover any time.
    yearly = (lambda number: f"{money(number)} {period}") if currency else precise
    maximised = summary.get("sense") == "maximise"
    run = [count(summary["scenarios"], "scenario"), count(summary["ranks"], "rank")]
    if "nodes" in summary:
        run.insert(0, count(summary["nodes"], "node"))
    if summary["iterations"]:
        run.append(count(summary["iterations"], "iteration"))
    rows = [
        *([(subject.capitalize(), summary[subject])] if subject in summary else []),
        ("Status", _STOPS.get(summary["status"], summary["status"])),
        *([("Not served", share_of_demand(lost))] if (lost := lost_share(summary)) else []),
        ("Method", f"{summary['method']}: {', '.join(run)}, {summary['seconds']:.2f} s"),
    ]
    for key, label, write in (
        ("objective", "Objective (maximised)" if maximised else "Objective", yearly),
        ("upper_bound", "Upper bound", yearly) if maximised else ("lower_bound", "Lower bound", yearly),
        ("gap", "Gap", "{:.1e}".format),
        ("capital_cost", "Capital cost", amount),
        ("operating_cost", "Expected operating cost", amount),
        ("cost_per_mwh", "System cost", lambda number: f"{price(number)}/MWh of demand"),
        ("renewable_share", "Renewable share", lambda number: f"{fraction(number)} of generation{counting(summary)}"),
        ("fuel", "From fuel", _from_fuel),
        ("co2_t", "Expected CO2", lambda number: f"{amount(number)} t{a_year}"),
        ("lost_load_mwh", "Expected lost load", lambda number: f"{amount(number)} MWh{a_year}"),
        ("total_co2_t", "Expected CO2", lambda number: f"{amount(number)} t over all the years"),
        ("total_lost_load_mwh", "Expected lost load", lambda number: f"{amount(number)} MWh over all the years"),
        ("in_hours", "Load is lost in", lambda hours: lost_hours(hours) if hours["lost_load_hours"] else "no hour"),
        ("carbon_price", "Carbon price", lambda number: f"{price(number)}/t"),
    ):
        if summary.get(key) is not None:
            rows.append((label, write(summary[key])))
    if subject == "network":
        rows += _of_a_network(summary)
    if years := worst_and_mean(summary):
        worst, mean = years
        how, paid = "", ""
        if AT_SHADOW_PRICES in worst:
            how, paid = " at the limits' shadow prices", f", {money(worst['total_cost_dollars'])} paid"
        outcome = f"{amount(worst['co2_t'])} t of CO2, {amount(worst['lost_load_mwh'])} MWh of lost load{paid}"
        rows += [
            ("Worst year", f"{worst['year']}: {money(ranked_cost(worst))}{how}, against a mean of {money(mean)}"),
            ("In that year", outcome),
        ]
    return rows


def _of_a_network(summary: Mapping[str, Any]) -> list[tuple[str, str]]:
    """Explain why PyPSA's objective is not the sum of the costs, and say what was changed."""
    rows, whole, constant = [], summary.get("system_cost"), summary.get("objective_constant")
    if whole is not None and amount(whole) != amount(summary["objective"]):
        rows.append(("System cost", f"{amount(whole)}, with the capital cost of all assets"))
    if constant:
        rows.append(("Not in the objective", f"fixed assets, and {amount(constant)} for existing extendable capacity"))
    settings = ", ".join(f"{key}={spell(value)}" for key, value in (summary.get("settings") or {}).items())
    return rows + [("Settings", settings)] * bool(settings)


def counting(summary: Mapping[str, Any]) -> str:
    """The words that follow a renewable share, if it includes any plant that burns fuel."""
    names = (summary.get("fuel") or {}).get("counted_as_renewable")
    return f", counting {joined(names)} as renewable" if names else ""


def _from_fuel(fuel: Mapping[str, Any]) -> str:
    if not fuel["generation_mwh"]:
        return "none"
    share = "<0.1%" if fuel["share"] < 0.0005 else fraction(fuel["share"])
    return f"{amount(fuel['generation_mwh'])} MWh a year, {share} of generation: {joined(fuel['technologies'])}"
