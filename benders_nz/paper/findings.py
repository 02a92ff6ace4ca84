"""What an experiment finds."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import pandas as pd

from benders_nz.results.sweep.outcome import Sweep

MARK = "†"
FITTED = f"{MARK} An input was fitted to this result of the paper, or inferred from it, so agreement here is no test."


class Finding(NamedTuple):
    """One result, as the paper gives it and as we find it. `paper` is blank if the paper gives no figure."""

    result: str
    paper: str
    here: str
    fitted: bool = False
    """Whether an input was fitted to this result. Agreement then proves nothing."""


@dataclass(frozen=True, eq=False)
class Findings:
    title: str
    lines: Sequence[Finding]
    tables: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    """The keys are file names, without .csv."""
    sweeps: Mapping[str, Sweep] = field(default_factory=dict)
    """The sweeps that the figures draw."""
    numbers: Mapping[str, float] = field(default_factory=dict)
    """The values that the figures mark."""


def whole(numbers: Iterable[float]) -> str:
    return ", ".join(str(round(number)) for number in numbers)


def yes_or_no(truth: object) -> str:
    return "yes" if truth else "no"


def listed(numbers: Iterable[float]) -> str:
    return ", ".join(f"{number:g}" for number in numbers) or "none"


def by_value(sweep: Sweep) -> pd.DataFrame:
    return sweep.table.set_index(sweep.key)


def proven_costlier(one: Sweep, other: Sweep) -> list[float]:
    """The values at which one sweep's lower bound is above the cost of the other's plan, by more than round-off."""
    costlier = by_value(one).lower_bound_dollars > by_value(other).objective_dollars * (1 + 1e-9)
    return list(costlier.index[costlier])
