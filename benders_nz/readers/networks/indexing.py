"""What each column and row of a linopy model stands for."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np

from benders_nz.problem.arrays import Bools, Ints


@dataclass(frozen=True, eq=False)
class Indexing:
    """A family is one variable or constraint of one asset, in every scenario and snapshot.

    The arrays have an entry for each column, or each row, of the model's matrix. An index that one lacks is −1.
    """

    families: Sequence[tuple[str, tuple[str, ...]]]
    """The name in linopy, and the other coordinates."""
    family: Ints
    step: Ints
    scenario: Ints
    snapshots: Sequence[str]

    @staticmethod
    def of(items: Iterable[tuple[str, Any]], active: Ints, snapshots: Any, scenarios: Any, dated: bool) -> "Indexing":
        """From linopy's variables or constraints, and its labels of those in the matrix."""
        families: dict[tuple[str, tuple[str, ...]], int] = {}
        table = np.full((3, active.max(initial=-1) + 1), -1)
        for name, item in items:
            labels = item.labels
            step, scenario = _places(labels, "snapshot", snapshots), _places(labels, "scenario", scenarios)
            known = [dim for dim, places in (("snapshot", step), ("scenario", scenario)) if places[0] >= 0]
            others = [dim for dim in labels.dims if dim not in known]
            first = len(families)
            for coordinates in product(*(map(str, labels.get_index(dim)) for dim in others)):
                # linopy lets an index repeat.
                unique = (*coordinates, f"#{len(families)}") if (name, coordinates) in families else coordinates
                families[name, unique] = len(families)
            grid = np.array(np.meshgrid(np.arange(first, len(families)), step, scenario, indexing="ij"))
            label = labels.transpose(*others, *known).to_numpy().ravel()
            real = (label >= 0) & (label < table.shape[1])
            table[:, label[real]] = grid.reshape(3, -1)[:, real]
        spelt = list(map(str, snapshots)) if dated else [f"snapshot {n + 1}" for n in range(len(snapshots))]
        family, step, scenario = table[:, active]
        return Indexing(list(families), family, step, scenario, spelt)

    def where(self, *, starts: str = "", ends: str = "") -> Bools:
        """Those whose names in linopy do."""
        fits = [name.startswith(starts) and name.endswith(ends) for name, _ in self.families]
        return np.array(fits, dtype=bool)[self.family]

    def in_order(self, chosen: Bools) -> Ints:
        """By family and then by snapshot, which is the same in every scenario."""
        places = np.flatnonzero(chosen)
        return places[np.lexsort((self.step[places], self.family[places]))]

    def names(self, places: Ints) -> tuple[str, ...]:
        """Such as Generator-p[wind, 2019-01-01 03:00:00]. They leave the scenario out."""
        once, repeated = [], []
        for name, coordinates in self.families:
            listed = ", ".join(repr(one) if set(one) & set(",[]'\"") else one for one in coordinates)
            once.append(f"{name}[{listed}]" if coordinates else name)
            repeated.append(f"{name}[{listed}{', ' * bool(coordinates)}")
        return tuple(
            once[family] if step < 0 else f"{repeated[family]}{self.snapshots[step]}]"
            for family, step in zip(self.family[places].tolist(), self.step[places].tolist(), strict=True)
        )


def _places(labels: Any, dim: str, index: Any) -> Ints:
    """Of a dimension's entries in the network's own index. A lone −1 if it has no such dimension."""
    if dim in labels.dims and labels.sizes[dim] and index.is_unique:
        own = labels.get_index(dim)
        if own.is_unique and (places := index.get_indexer(own)).min() >= 0:
            return np.asarray(places, dtype=np.int64)
    return np.full(1, -1)
