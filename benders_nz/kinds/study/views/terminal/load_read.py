"""What was read from the series of load."""

from collections.abc import Mapping

from benders_nz.kinds.study.prepare.periods import RegionTotal
from benders_nz.views.terminal.layout import print_table


def show_regions(totals: Mapping[str, RegionTotal]) -> None:
    rows = [[region, *map(_figure, (each.gwh_a_year, each.peak_mw, each.gwh_read))] for region, each in totals.items()]
    print_table("The load as it was read", ["region", "GWh a year", "peak MW", "GWh in the files"], rows)


def _figure(value: float) -> str:
    """A single site has too little for one decimal to show."""
    return f"{value:,.1f}" if value >= 100 else f"{value:.6f}".rstrip("0").removesuffix(".")
