"""The main facts of a summary, in words."""

from collections.abc import Mapping
from typing import Any, NamedTuple

SETTLED = ("optimal", "infeasible", "unbounded")
_STOPS = {"time_limit": "stopped at the time limit", "iteration_limit": "stopped at the iteration limit"}


class Terms(NamedTuple):
    """How to speak of a result."""

    subject: str
    """The key of its name in the summary."""
    currency: str
    period: str
    draws: str
    """What a sample is drawn from."""


_TERMS = (Terms("study", "$", "a year", "years"), Terms("problem", "", "", "scenarios"))


def terms_of(summary: Mapping[str, Any]) -> Terms:
    return next((terms for terms in _TERMS if terms.subject in summary), _TERMS[-1])


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def amount(number: float) -> str:
    """Whole units for a large number, and enough digits for a small one."""
    return f"{number:,.0f}" if abs(number) >= 1000 else f"{number + 0.0:.4g}"


def precise(number: float) -> str:
    """Enough digits to tell two close bounds apart, however small they are."""
    return f"{number:,.0f}" if abs(number) >= 1e7 else f"{number + 0.0:,.8g}"


def headlines(summary: Mapping[str, Any]) -> list[tuple[str, str]]:
    """A label and a text for each fact that the summary has."""
    subject, currency, period, _ = terms_of(summary)
    money = (lambda number: f"{currency}{amount(number)} {period}") if currency else precise
    maximised = summary.get("sense") == "maximise"
    run = [count(summary["scenarios"], "scenario"), count(summary["ranks"], "rank")]
    if summary["iterations"]:
        run.append(count(summary["iterations"], "iteration"))
    rows = [
        *([(subject.capitalize(), summary[subject])] if subject in summary else []),
        ("Status", _STOPS.get(summary["status"], summary["status"])),
        ("Method", f"{summary['method']}: {', '.join(run)}, {summary['seconds']:.2f} s"),
    ]
    for key, label, spell in (
        ("objective", "Objective (maximised)" if maximised else "Objective", money),
        ("upper_bound", "Upper bound", money) if maximised else ("lower_bound", "Lower bound", money),
        ("gap", "Gap", "{:.1e}".format),
        ("co2_t", "Expected CO2", lambda number: f"{amount(number)} t a year"),
        ("lost_load_mwh", "Expected lost load", lambda number: f"{amount(number)} MWh a year"),
        ("carbon_price", "Carbon price", "${:,.2f}/t".format),
    ):
        if summary.get(key) is not None:
            rows.append((label, spell(summary[key])))
    return rows
