"""What the figures of studies share."""

from collections.abc import Sequence

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from benders_nz.errors import InputError
from benders_nz.kinds.study.inputs.study import Study, System
from benders_nz.kinds.study.inputs.tree import Tree
from benders_nz.kinds.study.results.study_result import study_of
from benders_nz.results.result import Result
from benders_nz.views.figures.colours import distinct_colours, natural_shades
from benders_nz.views.figures.parts import panel_inches, table_of
from benders_nz.views.figures.style import new_figure, set_labels, shortened


def technology_colours(*systems: System) -> dict[str, str]:
    """Give a colour to every technology in the systems, built or not. The order of the tables' rows changes none.

    A technology takes the natural hue of its kind or of a word in its name. Any other takes the colour that is
    furthest from those in use. A label changes no colour.
    """
    technologies = {name: plant for system in systems for name, plant in system.technologies.items()}
    in_order = sorted(technologies, key=lambda name: technologies[name].technology)
    shades = {name: natural_shades(technologies[name].technology, technologies[name].kind) for name in in_order}
    colours = distinct_colours(shades)
    return {name: colours[name] for name in technologies}


def hourly_table_of(result: Result, name: str) -> pd.DataFrame:
    """As `table_of`, for a table that only a series study has."""
    if study_of(result).series is None:
        raise InputError(
            "This result is in load blocks, and has no hours to draw. `evaluate` its plan under a study with [series]."
        )
    return table_of(result, name)


def plant_name(technology: str, region: str, longest: int = 44) -> str:
    """Such as "wind, north". If that is too long, the technology and the region are each shortened."""
    each = longest // 2 - 1
    technology = shortened(technology, max(each, 2 * each - len(region)))
    return f"{technology}, {shortened(region, 2 * each - len(technology))}"


def season_panels(seasons: Sequence[str], x: str, y: str, *, height: float) -> tuple[Figure, list[Axes]]:
    """Make a figure with a panel for each season, on one scale."""
    across = min(len(seasons), 4 if len(seasons) <= 16 else 6)
    down = -(-len(seasons) // across)
    figure, panels = new_figure(len(seasons), across=across, height=max(1.9, height / down**0.6), sharey=True)
    for place, (axes, season) in enumerate(zip(panels, seasons, strict=True)):
        title = f"Season {season}" if season.isdigit() else season
        set_labels(axes, title=shortened(title, 80 // across), x=x, y="" if place % across else y)
    return figure, panels


def pathway_of(result: Result) -> tuple[Study, Tree[Study]]:
    if result.study is None or result.study.tree is None:
        raise InputError("This result is not of a pathway, and has no tree to draw. Give its study the key tree.")
    return result.study, result.study.tree


def year_axis(axes: Axes, tree: Tree[Study]) -> None:
    """Put a tick where each node starts, and one at the end, as far as the panel has room."""
    years = sorted({node.first_year for node in tree.nodes} | {max(node.last_year for node in tree.nodes) + 1})
    ticks, room = years[:1], 0.42 * (years[-1] - years[0]) / panel_inches(axes)
    for year in years:
        if year - ticks[-1] >= room:
            ticks.append(year)
    axes.set_xticks(ticks, list(map(str, ticks)))
    axes.set_xlim(years[0], years[-1])
