"""A pathway's tree, with what enters service and what retires at each node."""

import numpy as np
import pandas as pd
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from benders_nz.kinds.study.inputs.study import Study
from benders_nz.kinds.study.inputs.tree import Tree
from benders_nz.kinds.study.results.capacities import SMALLEST_SIZE, of_plants
from benders_nz.kinds.study.views.figures.study_parts import pathway_of, technology_colours, year_axis
from benders_nz.results.result import Result
from benders_nz.results.words import percent, short
from benders_nz.views.figures.colours import FAINT, INK, LINES, MUTED
from benders_nz.views.figures.parts import table_of
from benders_nz.views.figures.style import TEXT_SIZE, WIDTH, add_legend, new_figure, plain, set_labels, swatches

_TALLEST, _ROOMY_ROW = 10.5, 0.62
"""Inches: the figure, and a future's row in a small tree."""
_LEAST_ROW_FOR_WORDS = 0.36
_BAR_INCHES, _INCHES_A_CHARACTER = 0.12, 0.066
# The longest bar's share of its node, which leaves room for its total.
_REACH = 0.68
_NEW_LINES = "New lines"
_PALE = 0.45


def draw_tree(result: Result) -> Figure:
    """A node's line spans its years. What is built stands on it, and what retires hangs below."""
    study, tree = pathway_of(result)
    built, retired = _changes(result, tree)
    colours = technology_colours(study.system) | {_NEW_LINES: LINES}
    row = min(_ROOMY_ROW, _TALLEST / len(tree.leaves))
    figure, (axes,) = new_figure(height=0.9 + row * len(tree.leaves))
    level = _levels(tree)
    start, end = (np.array([getattr(node, x) for node in tree.nodes], dtype=float) for x in ("first_year", "last_year"))
    end += 1
    branches = [
        [(start[n], level[n if node.parent is None else node.parent]), (start[n], level[n]), (end[n], level[n])]
        for n, node in enumerate(tree.nodes)
    ]
    axes.add_collection(LineCollection(branches, colors=MUTED, linewidths=0.5 + np.sqrt(tree.chances), zorder=3))

    longest = np.maximum(built.sum(axis=1), retired.sum(axis=1)).to_numpy()
    years_a_mw = _REACH / max((longest / (end - start)).max(), 1e-9)
    inches_a_year = (WIDTH - 0.4) / (end.max() - start.min())
    span, first = np.bincount([n for leaf in tree.leaves for n in tree.paths[leaf]]), start + 0.06 / inches_a_year
    thickness = np.minimum(_BAR_INCHES / row, 0.42 * span)
    for sizes, side in ((built, -1), (retired, 1)):
        left = first.copy()
        for name, column in sizes.items():
            right, far = left + years_a_mw * column.to_numpy(), level + side * thickness
            corners = np.array([(left, level), (right, level), (right, far), (left, far)]).transpose(2, 0, 1)
            axes.add_collection(
                PolyCollection(corners[right > left], facecolors=colours[name], alpha=_PALE if side > 0 else 1)
            )
            left = right
        for n in np.flatnonzero((left > first) & (span * row >= _LEAST_ROW_FOR_WORDS * (0.3 if side < 0 else 1))):
            total = f"{'+' if side < 0 else '−'}{short(sizes.iloc[n].sum())}"
            size = TEXT_SIZE - (1.5 if span[n] * row >= _LEAST_ROW_FOR_WORDS else 3)
            axes.annotate(
                total,
                (left[n], level[n] + side * thickness[n] * 0.6),
                (3, 0),
                textcoords="offset points",
                va="center",
                size=size,
                color=INK,
            )
    for n in np.flatnonzero(span * row >= _LEAST_ROW_FOR_WORDS):
        chance = "" if tree.chances[n] == 1 else f", {percent(tree.chances[n])}"
        room = max(5, int((end[n] - first[n]) * inches_a_year / _INCHES_A_CHARACTER) - len(chance))
        name = plain(tree.nodes[n].name, room) + chance
        axes.annotate(
            name, (first[n], level[n] - thickness[n]), (0, 2), textcoords="offset points", size=TEXT_SIZE - 1, color=INK
        )

    axes.set(yticks=[], ylim=(len(tree.leaves) - 0.5, -0.7))
    axes.spines["left"].set_visible(False)
    year_axis(axes, tree)
    axes.grid(axis="x", color=FAINT, linewidth=0.7)
    set_labels(axes, title="MW that enter service (above each line) and that retire or close (below)")
    pale = [("Pale: retires or closes", Patch(facecolor=INK, alpha=_PALE / 2))] if retired.shape[1] else []
    add_legend(figure, [*swatches({name: colours[name] for name in (*built, *retired)}), *pale])
    return figure


def _levels(tree: Tree[Study]) -> np.ndarray:
    """Each future has a row, and a parent stands midway between its children."""
    level = np.zeros(len(tree))
    level[tree.leaves] = np.arange(len(tree.leaves))
    for n in reversed(range(len(tree))):
        if children := tree.children[n]:
            level[n] = (level[children[0]] + level[children[-1]]) / 2
    return level


def _changes(result: Result, tree: Tree[Study]) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The MW built and the MW gone, by node (rows) and technology (columns). A battery counts by its power."""
    capacity, names = of_plants(table_of(result, "capacity")), [node.name for node in tree.nodes]
    rates = {plant.key: plant.mw_per_unit for plant in pathway_of(result)[0].system.plants}
    power = np.array([rates[key] for key in zip(capacity.technology, capacity.region, strict=True)])

    def total(column: str) -> pd.DataFrame:
        mw = capacity[f"{column}_mw"].fillna(power * capacity[f"{column}_mwh"])
        table = capacity.assign(mw=mw).pivot_table("mw", "node", "technology", "sum", sort=False)
        lines = result.transmission
        table[_NEW_LINES] = lines.groupby("node")[f"{column}_mw"].sum() if f"{column}_mw" in lines else 0.0
        return table.reindex(names).fillna(0.0)

    gone = total("expired") + total("retired")
    if "closing_mw" in capacity:
        # What closes within a node is drawn there, and not at the next, where the table has it as expired.
        closing = total("closing")
        gone += closing - closing.reindex(result.nodes.parent).fillna(0.0).to_numpy()
    built, gone = (x.where(x >= SMALLEST_SIZE, 0.0).loc[:, x.max() >= SMALLEST_SIZE] for x in (total("new"), gone))
    return built, gone
