"""What the commands that make tables say of their work."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING

from benders_nz.kinds.study.inputs.study import Years
from benders_nz.text import printable
from benders_nz.views.terminal.layout import print_table

if TYPE_CHECKING:
    from benders_nz.kinds.study.prepare.derive import Derived
    from benders_nz.kinds.study.prepare.load_blocks import Calm, Season
    from benders_nz.kinds.study.prepare.match import Match
    from benders_nz.kinds.study.prepare.net_load import NetLoads
    from benders_nz.kinds.study.prepare.periods import Periods


def show_blocks(periods: "Periods", cut: Mapping[str, "Season"], calm: "Calm | None") -> None:
    total = periods.load.sum(axis=1).to_numpy()
    rows = []
    for name, season in cut.items():
        levels, hours = season.average(total), season.block_hours
        peak = f"{total[season.rows[0]]:,.0f}", f"{levels[0]:,.0f}", f"{hours[0]:,.1f}"
        chance = f"{calm.chance[name]:.1%}" if calm else "-"
        rows.append([name, f"{season.hours.sum():,.0f}", f"{levels @ hours / 1000:,.1f}", *peak, chance])
    header = ["season", "hours", "GWh", "highest MW", "peak block MW", "its hours", "calm"]
    print_table("An average year", header, rows)


def show_fit(figures: Mapping[str, tuple[float, float]], net: "NetLoads") -> None:
    rows = [
        [what, f"{hours:,.0f}", f"{blocks:,.0f}", f"{(blocks - hours) / abs(hours):+.1%}" if hours else "-"]
        for what, (hours, blocks) in figures.items()
    ]
    print_table("How well the blocks match the hours", ["in an average year", "hours", "blocks", "error"], rows)
    if net.mix:
        print(printable(f"Net load is what is left if {net.fleet}."))


def show_derived(derived: "Derived") -> None:
    rows = []
    for key, gwh in derived.recorded_gwh.items():
        figures = map("{:,.1f}".format, (gwh.min(), gwh.mean(), derived.modelled_gwh[key]))
        rows.append([*key[1:], key[0], derived.years.names[gwh.argmin()], *figures])
    header = ["technology", "region", "factor", "driest year", "its GWh", "mean GWh", "in the new table"]
    print_table("Energy a year in the records", header, rows, names=4)


def show_match(match: "Match") -> None:
    errors = [
        ["mean", *(f"{error:.1%}" for error in match.mean)],
        ["standard deviation", *(f"{error:.1%}" for error in match.spread)],
        ["correlation", *(f"{error:.3f}" for error in match.correlation)],
    ]
    print_table("Errors against the source, over all factors and seasons", ["", "typical", "worst"], errors)
    dry = [
        [f"driest {match.tail * 100:g}% of years", *(f"{share:+.1%}" for share in match.dry_tail)],
        ["driest year", *(f"{share:+.1%}" for share in match.driest)],
    ]
    print_table("Supply against the source's mean year", ["", "source", "new"], dry)


def show_written(years: Years, path: Path) -> None:
    print(printable(f"Wrote {len(years.names):,} year{'s' * (len(years.names) > 1)} to {path}."))


def show_regions(periods: "Periods") -> None:
    """Print each region's energy and peak, which let the user see at once whether the files were read as meant."""
    yearly, peak, read = periods.gwh_a_year, periods.load.max(), periods.load.sum() * periods.step_minutes / 60 / 1000
    rows = [[region, *map(_figure, (yearly[region], peak[region], read[region]))] for region in periods.load]
    print_table("The load as it was read", ["region", "GWh a year", "peak MW", "GWh in the files"], rows)


def _figure(value: float) -> str:
    """A single site has too little for one decimal to show."""
    return f"{value:,.1f}" if value >= 100 else f"{value:.6f}".rstrip("0").removesuffix(".")
