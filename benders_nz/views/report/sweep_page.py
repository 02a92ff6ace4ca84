"""The page of a sweep: what was varied and the sweep's own figure, and then its points side by side."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from matplotlib.figure import Figure

from benders_nz.results.sweep.outcome import Sweep
from benders_nz.results.words import count, joined
from benders_nz.text import spell
from benders_nz.views.figures.sweep_figure import sweep_figure
from benders_nz.views.private_paths import told_apart
from benders_nz.views.report.page import Page
from benders_nz.views.sections import Chart, Section
from benders_nz.views.tornado import tornado_of


def sweep_page(sweep: Sweep, comparison_page: Callable[..., Page]) -> Page:
    varied = {key: _public(values) for key, values in sweep.points.varied.items()}
    sweep = replace(sweep, points=replace(sweep.points, varied=varied))
    results = sweep.solved(sweep.names)
    page = comparison_page(results, varied=sweep.title)
    keys = joined(f"the {words.name}" for words in sweep.words.values())
    sections = list(page.sections)
    if sweep.points.tornado:
        scope, opening = f"{count(len(sweep.words), 'input')}, each changed by itself", _what_matters(sweep)
        sections.insert(0, Section("What matters most", blocks=[Chart(partial(sweep_figure, sweep), "Tornado chart")]))
    else:
        scope = f"{count(len(sweep.changes), 'value' if sweep.points.only_key else 'pair')} of {keys}"
        ranges = "; and in ".join(f"the {words.name}: {_values(sweep, key)}" for key, words in sweep.words.items())
        opening = [f"These plans differ in {ranges}.", "After each figure, the brackets say which plan it is of."]
        if any(result.summary["objective"] is not None for result in results.values()):
            sections.insert(0, Section("The sweep", blocks=[Chart(partial(_low_figure, sweep), f"By {keys}")]))
    answer = replace(page.answer, sentences=[*opening, *sweep.measures.caveats(results), *page.answer.sentences])
    if missing := [f"{name}: not solved yet" for name in sweep.names if name not in results]:
        answer = replace(answer, warning="Not every value has a proven optimum.", causes=[*answer.causes, *missing])
    return replace(page, kind="Sweep", title=sweep.name, scope=scope, answer=answer, sections=sections)


def _public(values: tuple[Any, ...]) -> tuple[Any, ...]:
    """A key's values, with any paths cut short. They are drawn as well as written, and must still differ."""
    shown = told_apart(map(spell, values))
    return tuple(value if text == spell(value) else text for value, text in zip(values, shown, strict=True))


def _values(sweep: Sweep, key: str) -> str:
    values, words = sweep.points.varied[key], sweep.words[key]
    if sweep.is_numeric(key) and len(values) > 2:
        return f"from {words.of(min(values))} to {words.of(max(values))}"
    names = list(map(words.of, values))
    return joined(names, most=5, by="; " if any(", " in name for name in names) else ", ")


def _what_matters(sweep: Sweep) -> list[str]:
    """Inputs cannot be ranked while a point's answer is unknown."""
    sentences = ["Each of these plans changes one input, and leaves the rest as they are."]
    if sweep.statuses[0] == "optimal" and set(sweep.statuses) <= {"optimal", "infeasible"} and len(sweep.words) > 1:
        names = {words.title: f"the {words.name}" for words in sweep.words.values()}
        first, *rest = map(names.__getitem__, tornado_of(sweep).bars)
        sentences.append(f"Over the values tried, what matters most is {first}, and then {joined(rest, most=3)}.")
    return sentences


def _low_figure(sweep: Sweep) -> Figure:
    """Low enough to share the first printed page with the answer."""
    figure = sweep_figure(sweep)
    figure.set_figheight(0.72 * figure.get_figheight())
    return figure
