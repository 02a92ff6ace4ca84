"""The first sentences of `assess` and `evaluate` on a pathway, for the summary, the terminal and the page."""

import math

from benders_nz.results.result import Result
from benders_nz.text import quoted
from benders_nz.views.words import dollars, joined, quantity

_RIVALS = {
    "one_plan": ("value_of_waiting", "one plan for all futures"),
    "mean_future": ("vss", "the mean future's plan"),
}
# Less than this share of a saving is not worth a sentence.
_NOTICEABLE = 0.01


def pathway_opening(result: Result) -> list[str]:
    if "waiting" in result.tables:
        return _worth_sentences(result)
    if "limits" not in result.tables or "verdict" not in result.limits:
        return []
    outcomes = {"broken": "is broken", "needs_lost_load": "holds only by shedding load"}
    return [
        f"Limit {number} {outcomes[verdict]} at {joined(map(quoted, rows.node), 3)}."
        for (verdict, number), rows in result.limits.groupby(["verdict", "limit"])
        if verdict in outcomes
    ]


def _worth_sentences(result: Result) -> list[str]:
    """Where a plan sheds load to keep a limit, the saving with the limits at their shadow prices comes first."""
    summary, sentences = result.summary, []
    plans = result.waiting.set_index("plan").reindex(columns=["lost_load_mwh", "lost_load_dollars"])
    for plan, (key, name) in _RIVALS.items():
        if (kept := summary[key]) is None:
            continue
        mwh, value = plans.loc[plan] - plans.loc["pathway"]
        loses = (
            f"loses {quantity(mwh, 'MWh')} more load, valued at {dollars(value)}" if value > _NOTICEABLE * kept else ""
        )
        priced = summary.get(f"{key}_at_shadow_prices")
        if priced is None or math.isclose(priced, kept, rel_tol=_NOTICEABLE):
            sentences.append(f"Waiting saves {dollars(kept)} against {name}{loses and f', which {loses}'}.")
            continue
        sentences += [
            f"Waiting saves {dollars(priced)} against {name}, if each limit is paid for at its shadow price.",
            f"Made to keep the limits, that plan {loses and f'{loses}, and '}costs {dollars(kept)} more than waiting.",
        ]
    if (evpi := summary["evpi"]) is not None:
        sentences.append(f"Knowing the future now would save {dollars(evpi)} more.")
    return [*sentences, "These are expected present values."] if sentences else []
