"""The report's figures, one call each.

Each takes a result or its folder, and gives a matplotlib `Figure`: a notebook shows it, and `savefig` saves it. It is
an `InputError` if the result has nothing to draw. Technologies and regions go by their labels.
"""

from __future__ import annotations

from collections.abc import Callable
from contextlib import AbstractContextManager
from os import PathLike
from typing import TYPE_CHECKING

from benders_nz.api import load_sweep
from benders_nz.kinds.opening import ResultLike, ResultsLike, read_result, read_results, titled_points
from benders_nz.kinds.study.results.study_result import study_of
from benders_nz.results.currency import in_currency
from benders_nz.results.result import Result
from benders_nz.results.sweep.outcome import Sweep

if TYPE_CHECKING:
    from matplotlib.figure import Figure

__all__ = [
    "batteries",
    "capacity",
    "colours",
    "convergence",
    "costs",
    "dispatch",
    "energy",
    "hardest_week",
    "load_duration",
    "lost_load",
    "paths",
    "price_duration",
    "prices",
    "profits",
    "ranges",
    "reservoirs",
    "scenarios",
    "sweep",
    "tornado",
    "tree",
    "years",
]


def capacity(results: ResultsLike) -> Figure:
    """What is built, retired and in service: by region or, given several results or a sweep, by result.

    For a pathway, it is what is in service along each path. For a network, it is by carrier.
    """
    from benders_nz.kinds.network.views import by_carrier
    from benders_nz.kinds.study.views.figures import builds, side_by_side
    from benders_nz.kinds.study.views.figures.paths import draw_capacity_paths

    match [*(read := _by_name(results)).values()]:
        case [one] if "pathway" in one.summary:
            return _drawn(draw_capacity_paths, one)
    if by_carrier.are_of_networks(read):
        return by_carrier.draw_capacity_by_carrier(read)
    return _one_or_several(read, "capacity", builds.draw_capacity, side_by_side.draw_capacities)


def costs(results: ResultsLike) -> Figure:
    """The objective by part: each by technology or, given several results or a sweep, stacked for each."""
    from benders_nz.kinds.network.views import by_carrier
    from benders_nz.kinds.study.views.figures import money, side_by_side

    if by_carrier.are_of_networks(read := _by_name(results)):
        return by_carrier.draw_costs_by_carrier(read)
    return _one_or_several(read, "costs", money.draw_costs, side_by_side.draw_all_costs)


def energy(results: ResultsLike) -> Figure:
    """A year's expected output by technology, for one result, several or a sweep."""
    from benders_nz.kinds.study.views.figures import side_by_side

    return side_by_side.draw_energy(_studies(_by_name(results), "emissions"))


def years(results: ResultsLike) -> Figure:
    """CO2, lost load and operating cost: in each year or, given several results or a sweep, their range."""
    from benders_nz.kinds.study.views.figures import by_year, side_by_side

    return _one_or_several(_by_name(results), "years", by_year.draw_years, side_by_side.draw_spreads)


def dispatch(result: ResultLike) -> Figure:
    """Expected supply along each season's load-duration curve or, for a series study, its mean in each season."""
    from benders_nz.kinds.study.views.figures import operation

    return _drawn(operation.draw_dispatch, result)


def reservoirs(result: ResultLike) -> Figure:
    """Each reservoir's level at the end of each season."""
    from benders_nz.kinds.study.views.figures import operation

    return _drawn(operation.draw_reservoirs, result)


def prices(result: ResultLike) -> Figure:
    """Each region's expected price in each block or, for a series study, its mean in each season."""
    from benders_nz.kinds.study.views.figures import operation

    return _drawn(operation.draw_prices, result)


def hardest_week(result: ResultLike) -> Figure:
    """Supply and demand in each step of the hardest week, for a series study."""
    from benders_nz.kinds.study.views.figures import week

    return _drawn(week.draw_hardest_week, result)


def batteries(result: ResultLike) -> Figure:
    """The batteries' levels through the hardest week, for a series study."""
    from benders_nz.kinds.study.views.figures import week

    return _drawn(week.draw_batteries, result)


def load_duration(result: ResultLike) -> Figure:
    """The duration curves of demand and of net load, for a series study."""
    from benders_nz.kinds.study.views.figures import duration

    return _drawn(duration.draw_load_duration, result)


def price_duration(result: ResultLike) -> Figure:
    """The duration curve of each region's price, for a series study."""
    from benders_nz.kinds.study.views.figures import duration

    return _drawn(duration.draw_price_duration, result)


def lost_load(result: ResultLike) -> Figure:
    """When load is lost, for a series study: by month, by time of day, and spell by spell."""
    from benders_nz.kinds.study.views.figures.lost_load import draw_lost_load

    return _drawn(draw_lost_load, result)


def profits(result: ResultLike) -> Figure:
    """Each plant's revenue against its cost."""
    from benders_nz.kinds.study.views.figures import money

    return _drawn(money.draw_profits, result)


def tree(result: ResultLike) -> Figure:
    """A pathway's tree, with what is built and what retires at each node."""
    from benders_nz.kinds.study.views.figures.tree_figure import draw_tree

    return _drawn(draw_tree, result)


def paths(result: ResultLike) -> Figure:
    """A pathway's cost, CO2, carbon price and lost load along each path."""
    from benders_nz.kinds.study.views.figures.paths import draw_paths

    return _drawn(draw_paths, result)


def convergence(result: ResultLike) -> Figure:
    """The bounds and the gap at each iteration."""
    from benders_nz.views.figures.convergence import draw_convergence

    return _drawn(draw_convergence, result)


def ranges(result: ResultLike) -> Figure:
    """The least and the most of each technology, carrier or variable, for a result of `ranges`."""
    from benders_nz.kinds.study.views.figures import builds
    from benders_nz.views import ranges_view

    return _drawn(builds.draw_technology_ranges if (read := read_result(result)).study else ranges_view.draw, read)


def scenarios(result: ResultLike) -> Figure:
    """The distribution of the second stage's objective, for a problem of your own."""
    from benders_nz.views.figures.analysis_figures import draw_scenarios

    return _drawn(draw_scenarios, result)


def sweep(swept: Sweep | str | PathLike[str]) -> Figure:
    """Cost, CO2, capacity and shadow prices against a sweep's key. A second key has a line for each value."""
    from benders_nz.views.figures.sweep_figure import sweep_figure

    with _in_their_currency(read := swept if isinstance(swept, Sweep) else load_sweep(swept)):
        return sweep_figure(read)


def tornado(swept: Sweep | str | PathLike[str], of: str | None = None) -> Figure:
    """Which inputs move the objective most, for a sweep with `tornado`. `of` names another column of its table."""
    from benders_nz.views.figures.tornado_figure import tornado_figure
    from benders_nz.views.tornado import tornado_of

    with _in_their_currency(read := swept if isinstance(swept, Sweep) else load_sweep(swept)):
        return tornado_figure(tornado_of(read, of))


def colours(result: ResultLike) -> dict[str, str]:
    """A technology's name → the colour that it has in all these figures, for figures of your own."""
    from benders_nz.kinds.study.views.figures.study_parts import technology_colours

    return technology_colours(((read := read_result(result)).study or study_of(read)).system)


def _in_their_currency(read: dict[str, Result] | Sweep) -> AbstractContextManager[None]:
    results = read.results if isinstance(read, Sweep) else read.values()
    return in_currency(*(result.summary for result in results if result))


def _by_name(results: ResultsLike) -> dict[str, Result]:
    return titled_points(read) if isinstance(read := read_results(results), Sweep) else read


def _studies(read: dict[str, Result], table: str) -> dict[str, Result]:
    """Results of studies with their labels. At least one of them must have the table."""
    from benders_nz.kinds.study.views.labels import all_labelled
    from benders_nz.views.comparability import having
    from benders_nz.views.figures.parts import table_of

    results = all_labelled(read)
    table_of(first := next(iter((having(results, table) or results).values())), table)
    study_of(first)
    return results


def _one_or_several(
    read: dict[str, Result], table: str, one: Callable[[Result], Figure], several: Callable[..., Figure]
) -> Figure:
    results = _studies(read, table)
    with _in_their_currency(read):
        return several(results) if len(results) > 1 else one(*results.values())


def _drawn(draw: Callable[[Result], Figure], result: ResultLike) -> Figure:
    from benders_nz.kinds.study.views.labels import labelled

    with in_currency((read := read_result(result)).summary):
        return draw(labelled(read))
