"""What each column and row of a linopy model stands for."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np

from benders_nz.kinds.two_stage.family_names import Family
from benders_nz.problem.arrays import Bools, Ints


@dataclass(frozen=True, eq=False)
class Indexing:
    """Each array has an entry for each column, or each row, of the model's matrix. −1 means no step or no scenario."""

    families: Sequence[Family]
    label: Ints
    """The column's or row's number in linopy."""
    family: Ints
    step: Ints
    scenario: Ints

    @staticmethod
    def of(items: Iterable[tuple[str, Any, Bools]], snapshots: Any, scenarios: Any) -> "Indexing":
        """Each item has a variable's or constraint's name, its labels, and a flat mask of those in the matrix."""
        families: dict[Family, None] = {}
        parts: list[list[Any]] = [[np.zeros(0, dtype=np.int32)] * 4]
        for name, labels, kept in items:
            step, scenario = _places(labels, "snapshot", snapshots), _places(labels, "scenario", scenarios)
            known = [dim for dim, places in (("snapshot", step), ("scenario", scenario)) if places[0] >= 0]
            others, first = [dim for dim in labels.dims if dim not in known], len(families)
            for coordinates in product(*(map(str, labels.get_index(dim)) for dim in others)):
                # linopy lets an index repeat.
                is_taken = Family(name, coordinates) in families
                families[Family(name, (*coordinates, f"#{len(families)}") if is_taken else coordinates)] = None
            parts.append([labels.to_numpy().ravel()[kept]])
            for numbers, dims in (
                (np.arange(first, len(families)), others),
                (step, {"snapshot"}.intersection(known)),
                (scenario, {"scenario"}.intersection(known)),
            ):
                along = numbers.astype(np.int32).reshape([n if dim in dims else 1 for dim, n in labels.sizes.items()])
                parts[-1].append(np.broadcast_to(along, labels.shape).ravel()[kept])
        return Indexing(list(families), *map(np.concatenate, zip(*parts, strict=True)))

    def where(self, *, starts: str = "", ends: str = "") -> Bools:
        """A mask of the entries whose names in linopy start and end like this."""
        fits = [family.name.startswith(starts) and family.name.endswith(ends) for family in self.families]
        return np.array(fits, dtype=bool)[self.family] if any(fits) else np.zeros(len(self.family), dtype=bool)

    def in_order(self, places: Ints) -> Ints:
        """Sort by family and then by snapshot, so that every scenario has the same order."""
        return places[np.argsort((self.family[places].astype(np.int64) << 32) + self.step[places])]


def _places(labels: Any, dim: str, index: Any) -> Ints:
    """The positions of a dimension's entries in the network's own index, or a lone −1 if there is no such dimension."""
    if dim in labels.dims and labels.sizes[dim] and index.is_unique:
        own = labels.get_index(dim)
        if own.is_unique and (places := index.get_indexer(own)).min() >= 0:
            return np.asarray(places, dtype=np.int64)
    return np.full(1, -1)
