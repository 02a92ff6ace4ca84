"""Several results side by side. Each function takes name → result, and leaves a row empty where there is no plan."""

import pandas as pd
from matplotlib.artist import Artist
from matplotlib.figure import Figure

from benders_nz.errors import InputError
from benders_nz.kinds.study.views.figures.builds import draw_sizes
from benders_nz.kinds.study.views.figures.by_year import OUTCOMES
from benders_nz.kinds.study.views.figures.money import PART_COLOURS
from benders_nz.kinds.study.views.figures.study_parts import technology_colours
from benders_nz.kinds.study.views.plan_tables import cost_parts, plant_sizes
from benders_nz.results.words import fitting_unit, quantity
from benders_nz.views.comparability import Results, currencies_differ, differing_demands, having
from benders_nz.views.figures.colours import INK, MUTED
from benders_nz.views.figures.parts import draw_stacked, name_rows, rows_height
from benders_nz.views.figures.style import TEXT_SIZE, add_legend, new_figure, set_labels

_SMALLEST_SHARE = 1e-4


def all_sizes(results: Results) -> pd.DataFrame:
    """`plant_sizes`, with a column for the `result`'s name."""
    return pd.concat(plant_sizes(result).assign(result=name) for name, result in having(results, "capacity").items())


def draw_capacities(results: Results) -> Figure:
    unplanned = results.keys() - having(results, "capacity").keys()
    return draw_sizes(all_sizes(results), "result", list(results), colours_of(results), unplanned)


def draw_all_costs(results: Results) -> Figure:
    if currencies_differ(results):
        raise InputError("The results are in different currencies, and nothing is converted. Draw their costs apart.")
    costs = pd.DataFrame({name: cost_parts(result) for name, result in having(results, "costs").items()})
    figure = draw_stacked({("", "$"): costs.T.filter(PART_COLOURS).reindex(list(results))}, PART_COLOURS, " a year")
    if demands := differing_demands(results):
        least, most = (quantity(pick(demands.values()), "MWh") for pick in (min, max))
        note = f"Demand differs, from {least} to {most} a year, and the costs differ with it."
        figure.axes[0].set_title(note, loc="left", fontsize=TEXT_SIZE, fontweight="normal", color=MUTED)
    return figure


def draw_energy(results: Results) -> Figure:
    energy = {
        name: result.emissions.set_index("technology").energy_mwh
        for name, result in having(results, "emissions").items()
    }
    table = pd.concat(energy, axis=1, sort=False).T.reindex(list(results))
    shown = table.loc[:, table.max() > _SMALLEST_SHARE * table.max(axis=None)]
    return draw_stacked({("", "MWh"): shown}, colours_of(results), " a year")


def draw_spreads(results: Results) -> Figure:
    outcomes = {column: x for column, x in OUTCOMES.items() if x[1] != "$" or not currencies_differ(results)}
    figure, panels = new_figure(len(outcomes), height=rows_height(len(results)), sharey=True)
    years = {list(results).index(name): result.years for name, result in having(results, "years").items()}
    entries: dict[str, Artist] = {}
    for axes, (column, (title, base, colour)) in zip(panels, outcomes.items(), strict=True):
        every = pd.concat(table[column] for table in years.values())
        unit = fitting_unit(base, every)
        name_rows(axes, list(results))
        for row, table in years.items():
            values = table[column] / unit.size
            axes.plot([values.min(), values.max()], [row, row], color=colour, lw=6, alpha=0.45, solid_capstyle="butt")
            (entries["Expected, in a band from the best year to the worst"],) = axes.plot(
                table.probability @ values, row, "o", color=INK, ms=5, clip_on=False, zorder=3
            )
        least, most = 1.05 * min(0, every.min()) / unit.size, 1.05 * max(0, every.max()) / unit.size
        axes.set_xlim(least, most if most > least else 1)
        set_labels(axes, title=title, x=f"{unit.name} a year")
    add_legend(figure, entries.items(), longest=60)
    return figure


def colours_of(results: Results) -> dict[str, str]:
    return technology_colours(*(result.study.system for result in results.values()))
