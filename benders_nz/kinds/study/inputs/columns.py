"""The columns of technologies.csv, plants.csv and lines.csv, and what each may hold."""

import math
from typing import Literal

from benders_nz.files.sizes import LARGEST

Kind = Literal["generator", "battery", "demand_response", "pumped"]

BASE_CASE = "base"
"""The case of demand that a study takes unless it names another, and that of a table without cases."""

_COSTS = ("capital_cost", "maintenance_cost", "variable_cost")
_OVERNIGHT = ("overnight_cost", "lifetime")
_BUILDING = ("build_rate", "lead_time")
_STORAGE = ("storage_gwh", "min_storage_gwh", "release_gwh", "pump_cost")

USUAL_TECHNOLOGY_NUMBERS = (*_COSTS, "co2_t_per_mwh", "availability", "charge_rate", "efficiency")
USUAL_LINE_NUMBERS = ("capacity_mw", "loss", "reactance")
"""A saved table has the usual columns even where they are empty."""

RUNNING_NUMBERS = (*USUAL_TECHNOLOGY_NUMBERS, *_OVERNIGHT, "discharge_rate", "min_output", "ramp_rate", *_BUILDING)
"""The columns that describe how a technology runs and what it costs, whatever its size."""
TECHNOLOGY_NUMBERS = (*RUNNING_NUMBERS, "potential", "closes")
PLANT_NUMBERS = ("existing", "potential", *_STORAGE, "unit_size", "fixed_cost", *RUNNING_NUMBERS, "closes")
LINE_NUMBERS = (*USUAL_LINE_NUMBERS, "potential_mw", "capital_cost", *_OVERNIGHT, *_BUILDING)
OF_A_TREE = (*_BUILDING, "closes")
"""These have no effect in a study of one year."""

OTHER_COST = {"capital_cost": "overnight_cost", "overnight_cost": "capital_cost"}
"""Each of the two ways to state a capital cost, and the other. The later or the more specific one counts."""

UNLIMITED = ("potential", "potential_mw")
"""These may also be `inf`."""
OPTIONAL = (*_OVERNIGHT, "discharge_rate", "ramp_rate", "reactance", "release_gwh", "pump_cost", "build_rate", "closes")
"""A study may empty these cells, by setting them to "none"."""
_RANGES = {
    **dict.fromkeys(("availability", "efficiency", "min_output", "loss"), (0.0, 1.0)),
    **dict.fromkeys(("variable_cost", "co2_t_per_mwh"), (-LARGEST, LARGEST)),
    **dict.fromkeys(UNLIMITED, (0.0, math.inf)),
}


def allowed_range(column: str) -> tuple[float, float]:
    return _RANGES.get(column, (0.0, LARGEST))
