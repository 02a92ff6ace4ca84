"""The figure of how each weather year turns out."""

import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from benders_nz.kinds.study.inputs.study import Study
from benders_nz.kinds.study.results.study_result import study_of
from benders_nz.results.result import Result
from benders_nz.results.words import fitting_unit
from benders_nz.views.figures.colours import ACCENT, ALARM, INK, MUTED
from benders_nz.views.figures.parts import exceedance, mark_mean, name_columns, table_of
from benders_nz.views.figures.style import TEXT_SIZE, add_legend, new_figure, set_labels

MOST_YEARS_AS_BARS = 120
OUTCOMES = {
    "co2_t": ("CO2", "t", MUTED),
    "lost_load_mwh": ("Lost load", "MWh", ALARM),
    "operating_cost_dollars": ("Operating cost", "$", ACCENT),
}
"""A column of the table of years → its name, unit and colour."""
MEASURES = {
    "total_cost_dollars": ("Total cost", "$"),
    **{column: OUTCOMES[column][:2] for column in ("co2_t", "lost_load_mwh")},
}
"""The columns by which a year is judged, each with its name and unit."""


def years_of(result: Result) -> pd.DataFrame:
    """The table of years, with lost load rounded to a kWh, since any less is the solver's round-off."""
    return table_of(result, "years").round({"lost_load_mwh": 3})


def draw_years(result: Result) -> Figure:
    study = study_of(result)
    years = years_of(result)
    supply_first = result.tables.get("supply_first_years")
    both = pd.concat([years, supply_first])
    heights = [1.0 if both[column].any() else 0.3 for column in OUTCOMES]
    figure, panels = new_figure(3, across=1, height=0.35 + 0.38 * sum(heights), sharex=True, height_ratios=heights)
    entries: dict[str, Artist] = {}
    for axes, (column, (title, base, colour)) in zip(panels, OUTCOMES.items(), strict=True):
        if not both[column].any():
            set_labels(axes, title=title)
            axes.set_yticks([])
            axes.text(0.5, 0.4, "None in any year", transform=axes.transAxes, ha="center", c=MUTED, size=TEXT_SIZE)
            continue
        unit = fitting_unit(base, both[column])
        values = years[column] / unit.size
        set_labels(axes, title=title, y=unit.name)
        if len(years) <= MOST_YEARS_AS_BARS:
            axes.bar(range(len(years)), values, 0.75, color=colour)
        else:
            exceedance(axes, values, years.probability, colour)
        entries["Expected"] = mark_mean(axes, years.probability @ values)
        if supply_first is not None:
            entries["With supply first"] = _overlay(axes, supply_first[column] / unit.size, years.probability)
        if column == "co2_t":
            entries |= _mark_co2_limits(axes, study, unit.size)
        axes.set_ylim(bottom=min(0, 1.05 * axes.dataLim.y0))
    if len(years) <= MOST_YEARS_AS_BARS:
        name_columns(panels[-1], list(years.year))
        margin = max(0.7, (6 - len(years)) / 2)
        panels[-1].set_xlim(-margin, len(years) - 1 + margin)
    else:
        panels[-1].set_xlabel("Chance of a year at least this high (%)", fontsize=TEXT_SIZE, color=INK)
    add_legend(figure, entries.items())
    return figure


def _overlay(axes: Axes, values: pd.Series, probability: pd.Series) -> Artist:
    """Draw the same years as they turn out with supply first."""
    if len(values) > MOST_YEARS_AS_BARS:
        return exceedance(axes, values, probability, INK)
    return axes.plot(values.to_numpy(), "o", color=INK, mfc="white", ms=4, clip_on=False, zorder=5)[0]


def _mark_co2_limits(axes: Axes, study: Study, tonnes: float) -> dict[str, Artist]:
    """Draw each cap on the whole system's CO2. No other limit can be compared with the bars."""
    forms = {"expected": "on the expectation", "always": "on every scenario", "chance": "on most years"}
    colours = {"expected": "#e69f00", "always": ALARM, "chance": "#cc79a7"}
    return {
        f"Limit {forms[limit.form]}": axes.axhline(study.level(limit) / tonnes, c=colours[limit.form], linewidth=1.8)
        for limit in study.settings.limit
        if limit.quantity == "co2" and not (limit.technologies or limit.regions or limit.at_least)
    }
