"""Each region's energy and peak, by which a user sees at once whether the files were read as meant."""

from dataclasses import dataclass

from benders_nz.kinds.study.inputs.record import HOURS_A_YEAR, Record


@dataclass(frozen=True)
class RegionTotal:
    gwh_a_year: float
    peak_mw: float
    gwh_read: float
    """In all the periods that were kept."""


def region_totals(record: Record) -> dict[str, RegionTotal]:
    totals = {}
    for region, load in record.demand.items():
        gwh = float(load.mean()) * HOURS_A_YEAR / 1000
        totals[region] = RegionTotal(gwh, float(load.max()), gwh * len(record.years))
    return totals
