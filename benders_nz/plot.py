"""The report's figures, one call each.

Each takes a result or its folder, and gives a matplotlib `Figure`: a notebook shows it, and `savefig` saves it. It is
an `InputError` if the result has nothing to draw.
"""

from collections.abc import Callable
from os import PathLike

from matplotlib.figure import Figure

from benders_nz.results.opening import Source, Sources, read_result, read_results, solved_points
from benders_nz.results.result import Result
from benders_nz.results.sweep.outcome import Sweep
from benders_nz.results.sweep.sweep_folder import load_sweep
from benders_nz.views.figures import money, operation, side_by_side
from benders_nz.views.figures.builds import draw_capacity, draw_ranges
from benders_nz.views.figures.by_year import draw_scenarios, draw_years
from benders_nz.views.figures.colours import technology_colours
from benders_nz.views.figures.convergence import draw_convergence
from benders_nz.views.figures.parts import study_of, table_of
from benders_nz.views.figures.sweep_figure import sweep_figure

__all__ = [
    "capacity",
    "colours",
    "convergence",
    "costs",
    "dispatch",
    "energy",
    "prices",
    "profits",
    "ranges",
    "reservoirs",
    "scenarios",
    "sweep",
    "years",
]


def capacity(results: Sources) -> Figure:
    """What is built, retired and in service: by region or, given several results or a sweep, by result."""
    return _one_or_several(results, "capacity", draw_capacity, side_by_side.draw_capacities)


def costs(results: Sources) -> Figure:
    """The objective by part: each by technology or, given several results or a sweep, stacked for each."""
    return _one_or_several(results, "costs", money.draw_costs, side_by_side.draw_all_costs)


def energy(results: Sources) -> Figure:
    """A year's expected output by technology, for one result, several or a sweep."""
    return side_by_side.draw_energy(_studies(results, "emissions"))


def years(results: Sources) -> Figure:
    """CO2, lost load and operating cost: in each year or, given several results or a sweep, their range."""
    return _one_or_several(results, "years", draw_years, side_by_side.draw_spreads)


def dispatch(result: Source) -> Figure:
    """Expected supply along each season's load-duration curve."""
    return operation.draw_dispatch(read_result(result))


def reservoirs(result: Source) -> Figure:
    """Each reservoir's level at the end of each season."""
    return operation.draw_reservoirs(read_result(result))


def prices(result: Source) -> Figure:
    """Each region's expected price in each block."""
    return operation.draw_prices(read_result(result))


def profits(result: Source) -> Figure:
    """Each plant's revenue against its cost."""
    return money.draw_profits(read_result(result))


def convergence(result: Source) -> Figure:
    """The bounds and the gap at each iteration."""
    return draw_convergence(read_result(result))


def ranges(result: Source) -> Figure:
    """The least and the most of each technology, for a result of `ranges`."""
    return draw_ranges(read_result(result))


def scenarios(result: Source) -> Figure:
    """The distribution of the second stage's objective, for a problem of your own."""
    return draw_scenarios(read_result(result))


def sweep(swept: Sweep | str | PathLike[str]) -> Figure:
    """Cost, CO2, capacity and shadow prices against the value of a sweep's key."""
    return sweep_figure(swept if isinstance(swept, Sweep) else load_sweep(swept))


def colours(result: Source) -> dict[str, str]:
    """technology → the colour that it has in all these figures, for figures of your own."""
    return technology_colours(study_of(read_result(result)).system)


def _studies(sources: Sources, table: str) -> dict[str, Result]:
    """Results of studies, of which at least one has the table."""
    read = read_results(sources)
    results = solved_points(read) if isinstance(read, Sweep) else read
    for result in results.values():
        study_of(result)
    table_of(next(iter((side_by_side.having(results, table) or results).values())), table)
    return results


def _one_or_several(
    sources: Sources, table: str, one: Callable[[Result], Figure], several: Callable[[dict[str, Result]], Figure]
) -> Figure:
    results = _studies(sources, table)
    return several(results) if len(results) > 1 else one(*results.values())
