"""The experiments by their numbers."""

from collections.abc import Callable

from benders_nz.paper.findings import Findings
from benders_nz.paper.forms import forms_of_the_limit
from benders_nz.paper.lab import Lab
from benders_nz.paper.onslow import lake_onslow
from benders_nz.paper.paradox import emission_paradox
from benders_nz.paper.targets import capacity_against_generation, increased_demand

EXPERIMENTS: dict[int, Callable[[Lab], Findings]] = {
    1: emission_paradox,
    2: capacity_against_generation,
    3: increased_demand,
    4: forms_of_the_limit,
    5: lake_onslow,
}
