"""Time aggregation: ever finer relaxations of a second stage whose rows repeat over many steps.

At each level, a scenario's rows are added up in classes. That gives a far smaller LP, whose cuts are valid. The first
levels class the steps by how costly they look. After each full pass, a class is the rows whose duals were equal, so the
relaxation is exact at the last few trial points, and close to exact between them.
"""

import math
from dataclasses import dataclass

from benders_nz.methods.benders.messages import Ask
from benders_nz.methods.benders.subproblems.worker import Worker

# The number of bands of steps, ranked by cost: on the second and third levels, and then on the later ones.
_BANDS = (12, 32)
_BANDS_BESIDE_DUALS = 12


@dataclass(eq=False)
class TimeAggregation:
    level: int = 0
    wants_a_pass: bool = False
    """Whether the next request is to be exact, since the classes that an earlier solve had found are lost."""

    def next_level(self, ask: Ask) -> bool:
        """Move to the next level, and return whether there was one before the real rows."""
        if self.level == len(_BANDS):
            return False
        ask(Worker.reclass, _BANDS[self.level], -math.inf)
        self.level += 1
        return True

    def refine(self, ask: Ask, tolerance: float = -math.inf) -> None:
        """Class the rows by the latest passes' duals, except in scenarios whose error is within their `tolerance`."""
        ask(Worker.reclass, _BANDS_BESIDE_DUALS, tolerance)
        self.level, self.wants_a_pass = len(_BANDS), False
