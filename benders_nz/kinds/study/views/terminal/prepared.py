"""What the commands that make tables say of their work."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from benders_nz.kinds.study.inputs.study import System, Years
from benders_nz.text import printable
from benders_nz.views.terminal.layout import print_table

if TYPE_CHECKING:
    from benders_nz.kinds.study.prepare.block_fit import BlockFigure
    from benders_nz.kinds.study.prepare.derive import Derived
    from benders_nz.kinds.study.prepare.load_blocks import Calm, Season
    from benders_nz.kinds.study.prepare.match import Match
    from benders_nz.kinds.study.prepare.net_load import NetLoads
    from benders_nz.kinds.study.prepare.periods import Periods, RegionTotal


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


def show_fit(comparisons: Sequence["BlockFigure"], net: "NetLoads") -> None:
    rows = [
        [
            each.what,
            f"{each.in_hours:,.0f}",
            f"{each.in_blocks:,.0f}",
            "-" if each.error is None else f"{each.error:+.1%}",
        ]
        for each in comparisons
    ]
    print_table("How well the blocks match the hours", ["in an average year", "hours", "blocks", "error"], rows)
    if net.mix:
        print(printable(f"Net load is what is left if {net.fleet}."))


def show_derived(derived: "Derived", system: System) -> None:
    modelled = derived.modelled_gwh(system)
    rows = []
    for key, gwh in derived.recorded_gwh.items():
        figures = map("{:,.1f}".format, (gwh.min(), gwh.mean(), modelled[key]))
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


def show_regions(totals: Mapping[str, "RegionTotal"]) -> None:
    rows = [[region, *map(_figure, (each.gwh_a_year, each.peak_mw, each.gwh_read))] for region, each in totals.items()]
    print_table("The load as it was read", ["region", "GWh a year", "peak MW", "GWh in the files"], rows)


def _figure(value: float) -> str:
    """A single site has too little for one decimal to show."""
    return f"{value:,.1f}" if value >= 100 else f"{value:.6f}".rstrip("0").removesuffix(".")
