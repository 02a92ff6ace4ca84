"""Small series studies as plain numbers, which can be written as a user's files or handed to another solver."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd
import tomli_w

from benders_nz import load_study

DAYS = 365
MONTH_OF_DAY = np.repeat(np.arange(1, 13), [31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
ONE_SEASON = {"all": (1, 12)}
HALVES = {"early": (1, 6), "late": (7, 12)}
QUARTERS = {"q1": (1, 3), "q2": (4, 6), "q3": (7, 9), "q4": (10, 12)}
TECHNOLOGIES = {
    "gas": {"kind": "generator", "renewable": False, "variable_cost": 100, "co2_t_per_mwh": 0.5},
    "coal": {"kind": "generator", "renewable": False, "variable_cost": 50, "co2_t_per_mwh": 1},
    "hydro": {"kind": "generator", "renewable": True, "variable_cost": 10},
    "wind": {"kind": "generator", "renewable": True},
    "mill": {"kind": "demand_response", "renewable": True, "variable_cost": 500},
    "battery": {"kind": "battery", "renewable": True, "charge_rate": 1, "efficiency": 0.8},
    "pump": {"kind": "pumped", "renewable": True, "efficiency": 0.75},
}
_ZEROS = dict.fromkeys(("capital_cost", "maintenance_cost", "variable_cost", "co2_t_per_mwh"), 0)


def fifths(*values):
    """A year of days, in five runs of 73."""
    return np.repeat(values, DAYS // 5)


def _named(plant):
    return dict(zip(("technology", "region"), plant.split(), strict=True))


@dataclass(frozen=True)
class Case:
    demand: dict
    """region → MW for each day or hour of a year; or a row of those for each year of the `calendar`"""
    plants: dict
    """"technology region" → its columns"""
    profiles: dict = field(default_factory=dict)
    """"technology region" → shares, in the shape of the demand"""
    calendar: tuple = (2001,)
    seasons: dict = field(default_factory=ONE_SEASON.copy)
    """season → its first and last month"""
    step_hours: int = 24 * 73
    years: dict = field(default_factory=dict)
    """year → its weight, and the calendar year of its hours"""
    factors: dict = field(default_factory=dict)
    """(factor, technology, region) → years × seasons"""
    events: dict = field(default_factory=dict)
    """event → the plant that it strikes, its factor, and its chance in each season"""
    lines: tuple = ()
    keys: dict = field(default_factory=dict)
    in_blocks: bool = False
    """whether it is written with a block for each step, and no series. It then has one calendar year."""

    @property
    def period_hours(self):
        return 8760 / np.shape(next(iter(self.demand.values())))[-1]

    def steps(self, season):
        """For each step, the positions of its days or hours in the year."""
        first, last = self.seasons[season]
        months = range(first, last + 1) if first <= last else [*range(first, 13), *range(1, last + 1)]
        month = np.repeat(MONTH_OF_DAY, round(24 / self.period_hours))
        periods = [period for own in months for period in np.flatnonzero(month == own)]
        run = round(self.step_hours / self.period_hours)
        return [periods[start : start + run] for start in range(0, len(periods), run)]

    def load(self, folder, overrides=None):
        return load_study(self.write(folder), overrides)

    def write(self, folder):
        """Gives the study file. Unless it is in blocks, there is no hours.csv, and no demand.csv."""
        folder.mkdir(parents=True, exist_ok=True)
        for name, rows in (self._tables() | (self._tables_of_blocks() if self.in_blocks else {})).items():
            if rows:
                pd.DataFrame(rows).to_csv(folder / f"{name}.csv", index=False)
        keys = {"system": ".", **({"events": "events.csv"} if self.events else {}), **self.keys}
        if not self.in_blocks:
            keys["series"] = self._write_all_series(folder)
        (folder / "study.toml").write_text(tomli_w.dumps(keys), encoding="utf-8")
        return folder / "study.toml"

    def _write_all_series(self, folder):
        self._write_series(folder / "load.csv", self.demand, leap_day=9999)
        profiles = {}
        for technology in dict.fromkeys(name.split()[0] for name in self.profiles):
            shares = {name.split()[1]: x for name, x in self.profiles.items() if name.split()[0] == technology}
            profiles[technology] = f"{technology}.csv"
            self._write_series(folder / profiles[technology], shares, leap_day=1)
        seasons = ",".join(f"{name}={first}-{last}" for name, (first, last) in self.seasons.items())
        return {"demand": "load.csv", "profiles": profiles, "step_hours": self.step_hours, "seasons": seasons}

    def _tables_of_blocks(self):
        def rows(names, of_step, series):
            (year,) = np.atleast_2d(series)
            return [
                names | {"season": season} | {f"b{b}": of_step(year[step]) for b, step in enumerate(self.steps(season))}
                for season in self.seasons
            ]

        return {
            "hours": rows({}, lambda days: len(days) * self.period_hours, next(iter(self.demand.values()))),
            "demand": [row for region, mw in self.demand.items() for row in rows({"region": region}, np.mean, mw)],
            "profiles": [row for name, shares in self.profiles.items() for row in rows(_named(name), np.mean, shares)],
        }

    def _tables(self):
        def by_season(numbers):
            return dict(zip(self.seasons, numbers, strict=True))

        years = [{"year": name, "weight": weight, "series_year": own} for name, (weight, own) in self.years.items()]
        factors = [
            year | {"factor": factor, "technology": technology, "region": region} | by_season(row)
            for (factor, technology, region), rows in self.factors.items()
            for year, row in zip(years, rows, strict=True)
        ]
        return {
            "technologies": [
                {"technology": name, **_ZEROS, **columns, "renewable": "yes" if columns["renewable"] else "no"}
                for name, columns in TECHNOLOGIES.items()
            ],
            "plants": [_named(name) | {"existing": 0, "potential": 0} | own for name, own in self.plants.items()],
            "lines": [{"loss": 0} | line for line in self.lines],
            "years": factors or years,
            "events": [
                {"event": name, **_named(plant), "block": "", "factor": factor, **by_season(chances)}
                for name, (plant, factor, chances) in self.events.items()
            ],
        }

    def _write_series(self, path, columns, leap_day):
        """A 29 February has a value that would show in any result."""
        tables = []
        for row, year in enumerate(self.calendar):
            values = {name: np.atleast_2d(numbers)[row] for name, numbers in columns.items()}
            step = pd.Timedelta(days=DAYS) / len(next(iter(values.values())))
            times = pd.date_range(str(year), str(year + 1), freq=step, inclusive="left", name="time")
            usual = pd.DataFrame(values, index=times[(times.month != 2) | (times.day != 29)])
            tables.append(usual.reindex(times, fill_value=leap_day))
        pd.concat(tables).to_csv(path, date_format="%Y-%m-%d %H:%M")
