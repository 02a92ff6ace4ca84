"""One method's answer beside another's."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from benders_nz.methods.gap_measure import relative_gap
from benders_nz.results.folder import FORMAT
from benders_nz.results.headlines import SETTLED
from benders_nz.results.result import Result
from benders_nz.source import Source

if TYPE_CHECKING:
    from pandas import DataFrame


@dataclass(frozen=True, eq=False)
class Comparison:
    """One problem solved by two methods, each to the relative `gap`."""

    results: dict[str, Result]
    """Under the two names that were given, in their order."""
    gap: float
    kind: type[Source]

    @property
    def benders(self) -> Result:
        return self._by("benders")

    @property
    def extensive(self) -> Result:
        return self._by("extensive")

    def _by(self, method: str) -> Result:
        if method not in self.results:
            raise AttributeError(f"This compares {' and '.join(self.results)}, and not {method}. Use `results`.")
        return self.results[method]

    @property
    def difference(self) -> float | None:
        """Between the objectives, as a share of the larger, like a gap. None unless both methods have a plan."""
        ours, theirs = (result.summary["objective"] for result in self.results.values())
        if ours is None or theirs is None:
            return None
        floors = (result.summary["gap_floor"] for result in self.results.values())
        return relative_gap(min(ours, theirs), max(ours, theirs), max(abs(ours), abs(theirs), *floors))

    @property
    def agree(self) -> bool | None:
        """Whether both found the same optimum within the gap, or the same lack of one. None if one stopped early."""
        ours, theirs = (result.summary["status"] for result in self.results.values())
        if ours not in SETTLED or theirs not in SETTLED:
            return None
        return ours == theirs and (self.difference or 0.0) <= self.gap

    @property
    def summary(self) -> dict[str, Any]:
        verdict = {"format": FORMAT, "agree": self.agree, "difference": self.difference, "gap": self.gap}
        return verdict | {name: result.summary for name, result in self.results.items()}

    @property
    def plans(self) -> "DataFrame":
        """The capacity that each method keeps, or the first stage of a user's own problem, side by side.

        A method without a plan has blanks.
        """
        return self.kind.views().plans(self.results)

    def _repr_html_(self) -> str:
        return "".join(result._repr_html_() for result in self.results.values())
