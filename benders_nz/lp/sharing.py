"""The columns and rows that a piece of a linear program has in common with other pieces.

The pieces' matrices and costs add up to the program's. Every holder of a column or a row has its bounds, and the same
value or dual for it. The first holder has the original, which counts in sums, and the others have copies.
"""

from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from benders_nz.parallel.communicator import Communicator
from benders_nz.problem.arrays import Bools, Floats, Ints

_Array = TypeVar("_Array", bound=NDArray[Any])
_NEUTRAL: dict[np.ufunc, float] = {np.add: 0.0, np.maximum: -np.inf, np.minimum: np.inf}


@dataclass(frozen=True, eq=False)
class Shared:
    """The shared columns, or rows, of a piece. Its methods take an array whose last axis covers the unshared too.

    All pieces call each method together, and it changes that array in place.
    """

    places: Ints = field(default_factory=lambda: np.zeros(0, np.int64))
    ids: Ints = field(default_factory=lambda: np.zeros(0, np.int64))
    """The number by which all holders know each one, from 0 up to the `count`."""
    count: int = 0
    is_copy: Bools = field(default_factory=lambda: np.zeros(0, bool))
    comm: Communicator = field(default_factory=Communicator)

    @staticmethod
    def of(comm: Communicator, places: Ints, ids: Ints, count: int) -> "Shared":
        shared = Shared(places, ids, count, comm=comm)
        return replace(shared, is_copy=~shared.compact().is_first(np.ones(len(ids), bool)))

    @property
    def copies(self) -> Ints:
        return self.places[self.is_copy]

    def mask(self, size: int) -> Bools:
        mask = np.zeros(size, bool)
        mask[self.places] = True
        return mask

    def compact(self) -> "Shared":
        """The same sharing, for an array that holds only the shared items."""
        return replace(self, places=np.arange(len(self.ids)))

    def take(self, kept: Bools) -> "Shared":
        """The sharing among the `kept` items. A shared item must be kept by all its holders, or by none."""
        stays = kept[self.places]
        places = np.searchsorted(np.flatnonzero(kept), self.places[stays]) if stays.any() else self.places[:0]
        return replace(self, places=places, ids=self.ids[stays], is_copy=self.is_copy[stays])

    def followed_by(self, other: "Shared", start: int) -> "Shared":
        """The sharing for an array in which the other's items follow these, beginning at `start`."""
        places, ids = np.r_[self.places, start + other.places], np.r_[self.ids, self.count + other.ids]
        return Shared(places, ids, self.count + other.count, np.r_[self.is_copy, other.is_copy], self.comm)

    def combine(self, numbers: _Array, reduction: np.ufunc = np.add) -> _Array:
        """Every holder gets the sum of the holders' numbers, or their maximum or minimum."""
        if self.count:
            by_id = np.full((*numbers.shape[:-1], self.count), _NEUTRAL[reduction])
            by_id[..., self.ids] = numbers[..., self.places]
            numbers[..., self.places] = self.comm.combine(by_id.ravel(), reduction).reshape(by_id.shape)[..., self.ids]
        return numbers

    def once(self, numbers: _Array) -> _Array:
        """Set the copies to 0, so that a sum over all pieces counts each item once."""
        numbers[..., self.copies] = 0
        return numbers

    def collect(self, numbers: Floats) -> Floats:
        """The original gets the sum, and the copies 0."""
        return self.once(self.combine(numbers))

    def spread(self, numbers: Floats) -> Floats:
        """The copies get the original's number."""
        return self.combine(self.once(numbers))

    def is_first(self, flags: Bools) -> Bools:
        """Keep each flag only on the first holder that has it."""
        return self.combine(np.where(flags, self.comm.number, np.inf), np.minimum) == self.comm.number


class Sharing(NamedTuple):
    columns: Shared
    rows: Shared

    @property
    def comm(self) -> Communicator:
        return self.columns.comm


NO_SHARING = Sharing(Shared(), Shared())
"""The sharing of a program that is in one piece."""
