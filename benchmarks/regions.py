"""Write a made-up system of any size, and a study that limits its expected CO2.

python benchmarks/regions.py FOLDER REGIONS [--grid sparse|meshed|lattice] [--seed N]
"""

import argparse
import csv
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.spatial import Delaunay

GRIDS = ("sparse", "meshed", "lattice")
"""A tree with a few more links, whose flows are free; or DC load flow on lines that can grow, between each region and
its natural neighbours or on a square lattice."""

TECHNOLOGIES = """\
technology,kind,renewable,capital_cost,maintenance_cost,variable_cost,co2_t_per_mwh,availability,charge_rate,efficiency
coal,generator,no,260000,70000,38,0.95,0.9,,
gas,generator,no,120000,30000,72,0.38,,,
peaker,generator,no,70000,12000,115,0.55,,,
steam,generator,yes,420000,140000,2,0.08,0.88,,
dam,generator,yes,480000,12000,4,0,,,
wind,generator,yes,150000,24000,3,0,,,
solar,generator,yes,62000,14000,0,0,,,
battery,battery,yes,21000,2500,0,0,,0.25,0.88
mill,demand_response,yes,0,0,600,0,,,
"""
CAPITAL_COST = {row["technology"]: float(row["capital_cost"]) for row in csv.DictReader(TECHNOLOGIES.splitlines())}
PLANTS = (
    # Existing and potential size, as shares of the region's load; and which regions have one, as (every, from).
    ("gas", 0.25, 2, (1, 0)),
    ("peaker", 0.1, 2, (1, 0)),
    ("wind", 0.1, 6, (1, 0)),
    ("solar", 0, 4, (1, 0)),
    ("battery", 0, 4, (1, 0)),
    ("coal", 0.6, 0, (4, 1)),
    ("steam", 0.1, 0.4, (5, 2)),
    ("mill", 0.1, 0, (4, 3)),
)
OPTIMA = {10: 1_734_916_110, 30: 6_915_893_961, 100: 18_500_320_703}
"""By the number of regions, with the other defaults. They are from an extensive form that shares no code with ours."""
CO2_T_PER_MWH_OF_DEMAND = 0.03
STUDY = 'system = "."\nyears = "years.csv"\nevents = "events.csv"\n\n[[limit]]\nquantity = "co2"\nbound = {:.0f}\n'


@dataclass(frozen=True)
class Shape:
    regions: int
    grid: str = "sparse"
    seed: int = 0
    seasons: int = 4
    blocks: int = 10
    years: int = 13


class MadeUpSystem:
    """The order of the random draws is part of the system: known optima depend on it."""

    def __init__(self, shape: Shape) -> None:
        self._shape, self._random = shape, np.random.default_rng(shape.seed)
        self._regions, self._seasons, self._blocks = (
            [f"{letter}{n + 1}" for n in range(count)]
            for letter, count in (("r", shape.regions), ("s", shape.seasons), ("b", shape.blocks))
        )
        self._place, self._load = (
            self._random.random((shape.regions, 2)),
            self._random.lognormal(6.2, 0.6, shape.regions),
        )
        if shape.grid == "lattice":
            side = int(np.ceil(np.sqrt(shape.regions)))
            self._place = np.column_stack(np.divmod(np.arange(shape.regions), side)) / side
        self._apart = np.linalg.norm(self._place[:, None] - self._place, axis=2)
        self._weather = np.linalg.cholesky(np.exp(-self._apart / 0.5) + 1e-9 * np.eye(shape.regions))
        self._winter = np.cos(2 * np.pi * (np.arange(shape.seasons) + 0.5) / shape.seasons)[:, None]

    def write(self, folder: Path) -> Path:
        def table(name: str, header: list[str], rows: Iterable[list]) -> None:
            with (folder / name).open("w", newline="", encoding="utf-8") as file:
                cells = ([round(float(x), 3) if isinstance(x, float) else x for x in row] for row in rows)
                csv.writer(file, lineterminator="\n").writerows([header, *cells])

        def by_place(first: str, values: np.ndarray) -> list[list]:
            regions, seasons = list(enumerate(self._regions)), list(enumerate(self._seasons))
            return [[first, region, season, *values[t, :, i]] for i, region in regions for t, season in seasons]

        folder.mkdir(parents=True, exist_ok=True)
        hours, demand, wind, solar = self._year()
        (folder / "technologies.csv").write_text(TECHNOLOGIES, encoding="utf-8")
        table("hours.csv", ["season", *self._blocks], ([season, *hours] for season in self._seasons))
        table("demand.csv", ["case", "region", "season", *self._blocks], by_place("base", demand))
        profiles = by_place("wind", wind) + by_place("solar", solar)
        table("profiles.csv", ["technology", "region", "season", *self._blocks], profiles)
        header = ["technology", "region", "existing", "potential", "storage_gwh", "capital_cost"]
        table("plants.csv", header, self._plants())
        table("years.csv", ["year", "factor", "technology", "region", *self._seasons], self._years())
        table("lines.csv", *(self._links() if self._shape.grid == "sparse" else self._mesh()))
        calm = ["calm", "wind", "", self._blocks[0], 0, *[0.15] * len(self._seasons)]
        table("events.csv", ["event", "technology", "region", "block", "factor", *self._seasons], [calm])
        bound = round(CO2_T_PER_MWH_OF_DEMAND * float((demand * hours[:, None]).sum()), -3)
        (study := folder / "study.toml").write_text(STUDY.format(bound), encoding="utf-8")
        return study

    def _noise(self, *shape: int) -> np.ndarray:
        """Standard normal numbers, with a last axis of regions. Those that are near each other are alike."""
        return self._random.standard_normal((*shape, self._shape.regions)) @ self._weather.T

    def _year(self) -> tuple[np.ndarray, ...]:
        """The blocks' hours. Then demand, wind and solar, by season, block and region."""
        shape, uniform, winter = self._shape, self._random.uniform, self._winter[:, :, None]
        width = np.minimum(np.arange(1, shape.blocks + 1) ** 1.5, (shape.blocks / 2) ** 1.5 + 1)
        hours, size = 8760 / shape.seasons * width / width.sum(), (shape.seasons, shape.blocks)
        along = ((np.cumsum(hours) - hours / 2) / hours.sum())[:, None]
        demand = self._load * (1.35 - 0.7 * along**0.7) * (1 + 0.12 * winter) * (1 + 0.03 * self._noise(*size))
        wind = uniform(0.28, 0.45, shape.regions) * (1 + 0.1 * winter) + 0.13 * self._noise(*size)
        daylight = np.clip(np.sin(np.pi * np.minimum(1, along / 0.7)), 0, 1) * (1 - 0.4 * winter)
        solar = uniform(0.3, 0.5, shape.regions) * daylight * (1 + 0.15 * self._noise(*size))
        return hours, demand, np.clip(wind, 0.01, 0.95), np.clip(solar, 0, 0.9)

    def _plants(self) -> Iterable[list]:
        for i, (region, load) in enumerate(zip(self._regions, self._load, strict=True)):
            for technology, existing, potential, (every, first) in PLANTS:
                if i % every == first:
                    cost = round(CAPITAL_COST[technology] * self._random.uniform(0.85, 1.15))
                    yield [technology, region, round(existing * load), round(potential * load), "", cost]
            if i % 3 == 0:
                yield ["dam", region, round(1.6 * load), 0, round(1.8 * load), ""]

    def _years(self) -> Iterable[list]:
        years, seasons, regions = self._shape.years, self._shape.seasons, list(enumerate(self._regions))
        wetness = 0.2 * self._noise(years)[:, None] + 0.2 * self._noise(years, seasons)
        inflow = np.exp(wetness - 0.04) * 0.5 * (1 - 0.35 * self._winter)
        wind, demand = 1 + 0.1 * self._noise(years, seasons), 1 + 0.02 * self._noise(years, seasons)
        for y in range(years):
            yield from ([f"y{y + 1}", "energy", "dam", region, *inflow[y, :, i]] for i, region in regions[::3])
            yield from ([f"y{y + 1}", "power", "wind", region, *wind[y, :, i]] for i, region in regions)
            yield from ([f"y{y + 1}", "demand", "", region, *demand[y, :, i]] for i, region in regions)

    def _links(self) -> tuple[list[str], list[list]]:
        count, apart = self._shape.regions, self._apart
        pairs = {(int(np.argmin(apart[i, :i])), i) for i in range(1, count)}
        pairs |= {tuple(sorted((i, int(np.argsort(apart[i])[2])))) for i in range(count) if count > 3}
        return ["from", "to", "capacity_mw", "loss"], [self._line(a, b, 0.5) for a, b in sorted(pairs)]

    def _mesh(self) -> tuple[list[str], list[list]]:
        apart = self._apart
        if self._shape.grid == "lattice":
            joined = np.isclose(apart, apart[0, 1])
        else:
            joined = np.zeros(apart.shape, dtype=bool)
            for corners in Delaunay(self._place).simplices:
                joined[np.ix_(corners, corners)] = True
            # Gabriel's graph: no line passes round a region that lies between its ends.
            joined &= (apart[:, None] ** 2 + apart[None] ** 2 >= apart[:, :, None] ** 2).all(axis=2)
        rows = [
            [*self._line(a, b, 0.25), 0.02 + apart[a, b], 3000, round(10_000 + 150_000 * apart[a, b])]
            for a, b in np.argwhere(np.triu(joined, 1)).tolist()
        ]
        return ["from", "to", "capacity_mw", "loss", "reactance", "potential_mw", "capital_cost"], rows

    def _line(self, a: int, b: int, share: float) -> list:
        capacity = round(share * max(self._load[a], self._load[b]))
        return [self._regions[a], self._regions[b], capacity, 0.01 + 0.05 * self._apart[a, b]]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("regions", type=int)
    parser.add_argument("--grid", choices=GRIDS, default=Shape.grid)
    for name in ("seed", "seasons", "blocks", "years"):
        parser.add_argument(f"--{name}", type=int, default=getattr(Shape, name))
    options = vars(parser.parse_args())
    folder = options.pop("folder")
    print(MadeUpSystem(Shape(**options)).write(folder))
