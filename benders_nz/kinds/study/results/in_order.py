"""What only hours in order can show: spells of lost load, the hardest week, and duration curves."""

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from benders_nz.kinds.study.inputs.record import DAYS_IN_MONTH
from benders_nz.kinds.study.model.data import PlantKey
from benders_nz.kinds.study.results.dispatch import dispatch_of
from benders_nz.kinds.study.results.moments import Moments
from benders_nz.kinds.study.results.prices import step_prices
from benders_nz.kinds.study.results.series_outline import outline_of
from benders_nz.kinds.study.results.solved_model import clean, labels, step_times
from benders_nz.problem.arrays import Floats, Ints
from benders_nz.problem.pyomo_start import pyo
from benders_nz.tolerances import SIZE

_HOURS_A_WEEK = 168
# The ends of a duration curve decide what is built, so its points lie thickest there.
_ENDS = np.r_[0, np.geomspace(1e-4, 0.05, 30)]
_SHARES_OF_THE_YEAR = np.unique(np.r_[_ENDS, np.linspace(0.05, 0.95, 91), 1 - _ENDS].round(6))


class Timeline:
    """A series study's steps in the order of the calendar. Its arrays are years × events × steps."""

    def __init__(self, moments: Moments) -> None:
        series = moments.data.study.series
        assert series is not None
        self._moments, self._solved, self._series = moments, moments.solved, series
        starts = np.concatenate(list(series.starts.values()))
        order = self._order = np.argsort(starts)
        self._season, self._hours, self._starts = moments.step_period[order], moments.step_hours[order], starts[order]
        self._chance = self._in_order(moments.chance[None])[0]

    def tables(self, *, per_scenario: bool) -> dict[str, pd.DataFrame]:
        data, (year, event, week) = self._solved.data, self._hardest_week
        hours = pd.DataFrame({"hours": clean(_SHARES_OF_THE_YEAR * self._hours.sum())})
        tables = {
            "lost_load_spells": self.spells,
            "lost_load_times": self._lost_load_times(),
            "hardest_week": self._dispatch(year, event, week),
            "hardest_week_levels": self._levels(data.of_kind("battery"), np.array([year]), np.array([event]), week),
            "load_duration": hours.assign(demand_mw=self._curve(self._load), net_load_mw=self._curve(self._net_load)),
        }
        if self._solved.has_prices:
            prices = np.moveaxis(self._in_order(step_prices(self._moments)), -1, 0)
            table = labels(zip(data.system.regions), "region").merge(hours, how="cross")
            tables["price_duration"] = table.assign(price_dollars_per_mwh=np.ravel(list(map(self._curve, prices))))
        if per_scenario:
            tables["scenario_levels"] = self._levels(data.levelled, *map(np.arange, self._lost.shape))
        return tables

    @property
    def hours_with_lost_load(self) -> Floats:
        """The hours with lost load in each weather year, as an expectation over its events."""
        return clean(((self._lost > SIZE) * self._chance).sum(axis=1) @ self._hours)

    def summary(self) -> dict[str, Any]:
        solved, spells, (year, event, week) = self._solved, self.spells, self._hardest_week
        return {
            **(outline_of(solved.data.study) or {}),
            "lost_load_hours": float(solved.probability @ self.hours_with_lost_load),
            "lost_load_spells": float(spells.probability.sum()),
            "longest_spell_hours": float(spells.hours.to_numpy().max(initial=0)),
            "hardest_week": {
                "year": solved.years[year],
                "event": solved.events[event],
                "start": step_times(self._starts[week[:1]])[0],
            },
        }

    def _in_order(self, by_moment: Any) -> Floats:
        return self._moments.by_event(by_moment)[:, :, self._order]

    def _of(self, rule: Any, *place: str) -> Floats:
        return self._in_order(self._moments.values(rule, [place])[..., 0])

    @cached_property
    def _lost(self) -> Floats:
        """The MW of lost load. None is counted where an event cannot happen."""
        year, regions = self._solved.year, self._solved.data.system.regions
        return self._of(lambda e, t, b: pyo.quicksum(year.lost_load[e, i, t, b] for i in regions)) * (self._chance > 0)

    @cached_property
    def _load(self) -> Floats:
        return self._in_order(sum(map(self._moments.demand, self._solved.data.system.regions)))

    @cached_property
    def _net_load(self) -> Floats:
        """The demand, less all that the generators with a series could give."""
        solved, data = self._solved, self._solved.data
        keys = [key for key in data.of_kind("generator") if (*key, data.seasons[0]) in self._series.profiles]
        return self._load - sum(solved.kept[key] * self._in_order(self._moments.availability(key)) for key in keys)

    @cached_property
    def spells(self) -> pd.DataFrame:
        """Each unbroken run of steps with lost load. It ends with its season if the event's chance changes."""
        solved, short = self._solved, self._lost > SIZE
        goes_on = np.zeros_like(short)
        goes_on[:, :, 1:] = short[:, :, :-1] & (np.diff(self._chance) == 0)
        year, event, step = np.nonzero(short)
        first, lost = np.flatnonzero(~goes_on[short]), self._lost[short]
        return self._when(year[first], event[first], step[first]).assign(
            hours=np.add.reduceat(self._hours[step], first),
            probability=solved.probability[year[first]] * self._chance[event[first], step[first]],
            lost_load_mwh=clean(np.add.reduceat(lost * self._hours[step], first)),
            peak_mw=clean(np.maximum.reduceat(lost, first)),
        )

    def _lost_load_times(self) -> pd.DataFrame:
        """A step counts for the month and the hour of the day in which it starts."""
        day, hour = np.divmod(self._starts // 60, 24)
        month = 1 + np.searchsorted(np.cumsum(DAYS_IN_MONTH), day, side="right")
        lost = clean(self._solved.probability @ (self._lost * self._chance).sum(axis=1) * self._hours)
        steps = pd.DataFrame({"month": month, "hour": hour, "lost_load_mwh": lost})
        return steps.groupby(["month", "hour"], as_index=False).sum()

    @cached_property
    def _hardest_week(self) -> tuple[int, int, Ints]:
        """The year, event and steps of the week that loses the most load or, failing that, has the most net load."""
        count = min(len(self._hours), max(1, round(_HOURS_A_WEEK / self._hours.max())))

        def weekly(megawatts: Floats) -> Floats:
            total = np.cumsum(np.pad(megawatts * self._hours, ((0, 0), (0, 0), (1, 0))), axis=2)
            return total[:, :, count:] - total[:, :, :-count]

        lost = weekly(np.where(self._lost > SIZE, self._lost, 0))
        # Net load may be negative, so a step that cannot happen is put below all the others, and not at zero.
        net = weekly(np.where(self._chance > 0, self._net_load, self._net_load.min() - 1))
        score = np.where(lost >= lost.max() - SIZE, net, -np.inf)
        year, event, start = map(int, np.unravel_index(score.argmax(), score.shape))
        return year, event, start + np.arange(count)

    def _when(self, year: Ints, event: Ints, step: Ints) -> pd.DataFrame:
        solved = self._solved
        names = (solved.years, solved.events, solved.data.seasons, step_times(self._starts))
        places = (year, event, self._season[step], step)
        columns = zip(("year", "event", "season", "start"), names, places, strict=True)
        return pd.DataFrame({column: np.array(own, object)[at] for column, own, at in columns}, dtype=str).assign(
            hours=self._hours[step]
        )

    def _dispatch(self, year: int, event: int, steps: Ints) -> pd.DataFrame:
        blocks = np.unique(self._moments.block[self._moments.event == event])
        what, megawatts = dispatch_of(Moments(self._solved, blocks), by_step=True)
        when = self._when(np.full(len(steps), year), np.full(len(steps), event), steps)
        return when.merge(what, how="cross").assign(power_mw=megawatts[year, self._order[steps]].ravel())

    def _levels(self, stores: list[PlantKey], years: Ints, events: Ints, steps: Ints) -> pd.DataFrame:
        """The level at the end of each step, for each of these stores that the plan keeps."""
        solved = self._solved
        keys, places = [key for key in stores if solved.kept[key] > SIZE], (years, events, steps)
        levels = [self._of(lambda *index: solved.year.level[index], *key)[np.ix_(*places)].ravel() for key in keys]
        when = self._when(*(grid.ravel() for grid in np.meshgrid(*places, indexing="ij")))
        table = when.merge(labels(keys, "technology", "region"), how="cross")
        return table.assign(level_mwh=clean(np.transpose(levels).ravel()))

    def _curve(self, values: Floats) -> Floats:
        """The value that is exceeded for each share of an average year."""
        weights = self._solved.probability[:, None, None] * self._chance * self._hours
        known = ~np.isnan(values) & (weights > 0)
        if not known.any():
            return np.full(len(_SHARES_OF_THE_YEAR), np.nan)
        return clean(np.quantile(values[known], 1 - _SHARES_OF_THE_YEAR, weights=weights[known], method="inverted_cdf"))
