"""The names of a program's columns or rows, stored compactly. An hourly year has millions, and few are ever read."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from benders_nz.problem.arrays import Bools, Ints


class Family(NamedTuple):
    """One variable or constraint of one asset, at all its steps."""

    name: str
    coordinates: tuple[str, ...] = ()
    integer: bool = False
    """Only for the second stage. It makes two variables of one that is integer in only some scenarios."""


@dataclass(frozen=True, eq=False)
class FamilyNames(Sequence[str]):
    """Names such as Generator-p[wind, 2019-01-01 03:00:00]. Each has a family and a time step, which is −1 if none.

    They are stored in runs. A run is one family at consecutive steps.
    """

    families: tuple[Family, ...]
    times: Sequence[str]
    """The label of each time step."""
    family: Ints
    first_step: Ints
    ends: Ints
    """For each run, the position just after its last name."""

    @staticmethod
    def of(families: Iterable[Family], times: Sequence[str], family: Ints, step: Ints) -> "FamilyNames":
        """Build the runs from the family and the step of each name."""
        is_first = np.ones(len(family) + 1, dtype=bool)
        is_first[1:-1] = (family[1:] != family[:-1]) | (step[1:] != step[:-1] + 1)
        edges = np.flatnonzero(is_first)
        return FamilyNames(tuple(families), times, family[edges[:-1]], step[edges[:-1]], edges[1:])

    @staticmethod
    def listed(families: Sequence[Family]) -> "FamilyNames":
        """Make one name for each family, with no time step."""
        return FamilyNames.of(families, (), np.arange(len(families)), np.full(len(families), -1))

    def __len__(self) -> int:
        return int(self.ends[-1]) if len(self.ends) else 0

    def __getitem__(self, index: Any) -> Any:
        if isinstance(place := range(len(self))[index], range):
            return [self[one] for one in place]
        run = self.ends.searchsorted(place, "right")
        name, coordinates, _ = self.families[self.family[run]]
        step = self.first_step[run] + place - (self.ends[run - 1] if run else 0)
        inside = [repr(one) if set(one) & set(",[]'\"") else one for one in coordinates]
        inside += [self.times[step]] if step >= 0 else []
        return f"{name}[{', '.join(inside)}]" if inside else name

    def equals(self, other: "FamilyNames") -> bool:
        runs = ("family", "first_step", "ends")
        return self.families == other.families and all(
            np.array_equal(*(getattr(x, n) for x in (self, other))) for n in runs
        )

    def family_numbers(self) -> Ints:
        return np.repeat(self.family.astype(np.int64), self._lengths)

    def steps(self) -> Ints:
        return self._counted_from(self.first_step)

    def where(self, test: Callable[[str], bool]) -> Bools:
        """Mark the names whose family's name passes the test."""
        return np.array([test(family.name) for family in self.families], dtype=bool)[self.family].repeat(self._lengths)

    def take(self, chosen: Ints | Bools | slice) -> "FamilyNames":
        return FamilyNames.of(self.families, self.times, self.family_numbers()[chosen], self.steps()[chosen])

    def places_of(self, other: "FamilyNames") -> Ints:
        """Where each of the other's names is among these, or −1."""
        if self.equals(other) or not len(self):
            return np.arange(len(other)) if len(self) else np.full(len(other), -1)
        own, theirs = self._with_one_list(other)
        firsts, wanted = own._first_codes, theirs._counted_from(theirs._first_codes)
        order = np.argsort(firsts)
        run = order[firsts[order].searchsorted(wanted, "right") - 1]
        offset, lengths = wanted - firsts[run], self._lengths
        return np.where((offset >= 0) & (offset < lengths[run]), (self.ends - lengths)[run] + offset, -1)

    def union(self, other: "FamilyNames") -> "FamilyNames":
        """These names, followed by any of the other's that are new."""
        if not (is_new := self.places_of(other) < 0).any():
            return self
        own, new = self._with_one_list(other.take(is_new))
        family, step = np.r_[own.family_numbers(), new.family_numbers()], np.r_[own.steps(), new.steps()]
        return FamilyNames.of(own.families, max(own.times, new.times, key=len), family, step)

    @property
    def _lengths(self) -> Ints:
        return np.diff(self.ends, prepend=0)

    @property
    def _first_codes(self) -> Ints:
        """A name's code is one number for its family and its step."""
        return (self.family.astype(np.int64) << 32) + self.first_step

    def _counted_from(self, firsts: Ints) -> Ints:
        """For each name, its run's number in `firsts`, plus its place in the run."""
        return np.repeat(firsts - (self.ends - self._lengths), self._lengths) + np.arange(len(self))

    def _with_one_list(self, other: "FamilyNames") -> list["FamilyNames"]:
        """Renumber the families of both, so that they share one list."""
        families = tuple(dict.fromkeys(self.families + other.families))
        numbers = {family: number for number, family in enumerate(families)}
        return [
            replace(x, families=families, family=np.array([numbers[f] for f in x.families], dtype=np.int64)[x.family])
            for x in (self, other)
        ]
