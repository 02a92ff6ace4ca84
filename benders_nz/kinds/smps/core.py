"""The core file: one linear program in MPS.

We do not use HiGHS's reader, as it drops things that the other two files refer to: each row's kind, the sign of its
range, the free rows and the names of the vectors. The tests check that the two readers agree.
"""

import math
from collections.abc import Iterator
from enum import Enum
from typing import NamedTuple

from benders_nz.errors import InputError
from benders_nz.kinds.smps.cards import Deck
from benders_nz.kinds.smps.lines import MpsLine, MpsSection, lines_in, read_sections


class PlaceKind(Enum):
    COEFFICIENT = "coefficient"
    RHS = "right-hand side"
    RANGE = "range"
    LOWER = "lower bound"
    UPPER = "upper bound"


class Place(NamedTuple):
    """Where a number stands in the core. An index that does not apply is -1."""

    kind: PlaceKind
    row: int = -1
    column: int = -1


VALUED_BOUNDS = {
    "LO": (PlaceKind.LOWER,),
    "LI": (PlaceKind.LOWER,),
    "UP": (PlaceKind.UPPER,),
    "UI": (PlaceKind.UPPER,),
    "FX": (PlaceKind.LOWER, PlaceKind.UPPER),
}
_BARE_BOUNDS = {
    "MI": {PlaceKind.LOWER: -math.inf},
    "PL": {PlaceKind.UPPER: math.inf},
    "FR": {PlaceKind.LOWER: -math.inf, PlaceKind.UPPER: math.inf},
    "BV": {PlaceKind.LOWER: 0.0, PlaceKind.UPPER: 1.0},
}
_SECTIONS = {"NAME", "OBJSENSE", "OBJSENS", "OBJNAME", "ROWS", "COLUMNS", "RHS", "RANGES", "BOUNDS"}


class Core:
    """Rows (even free ones) and columns are numbered in the file's order. `numbers` has every number in the file."""

    def __init__(self, deck: Deck) -> None:
        self.path = deck.path
        self.rows: dict[str, int] = {}
        self.senses: list[str] = []
        self.columns: dict[str, int] = {}
        self.integers: set[int] = set()
        self.numbers: dict[Place, float] = {}
        self.vectors: dict[str, str] = {}
        """The name of the vector, for each of the sections RHS, RANGES and BOUNDS."""
        self.warnings: list[str] = []

        sections = read_sections(deck, _SECTIONS)
        self._read_rows(lines_in(sections, "ROWS"))
        self.objective = self._find_objective(_setting(sections, "OBJNAME"))
        self.maximise = _maximises(_setting(sections, "OBJSENS"))
        self._read_columns(lines_in(sections, "COLUMNS"))
        self._read_vector("RHS", PlaceKind.RHS, lines_in(sections, "RHS"))
        self._read_vector("RANGES", PlaceKind.RANGE, lines_in(sections, "RANGES"))
        self._read_bounds(lines_in(sections, "BOUNDS"))

    def __getitem__(self, place: Place) -> float:
        return self.numbers.get(place, math.inf if place.kind is PlaceKind.UPPER else 0.0)

    def describe(self, place: Place) -> str:
        column = [f"column {list(self.columns)[place.column]}"] if place.column >= 0 else []
        row = [f"row {list(self.rows)[place.row]}"] if place.row >= 0 else []
        return f"the {place.kind.value} of {' in '.join(column + row)}"

    def value(self, line: MpsLine, at: int, place: Place) -> float:
        """Read the number that a line gives for a place. It may be infinite only where that removes a bound."""
        sense = self.senses[place.row] if place.kind is PlaceKind.RHS else None
        lifts = {
            -math.inf: place.kind in (PlaceKind.LOWER, PlaceKind.RANGE) or sense == "G",
            math.inf: place.kind in (PlaceKind.UPPER, PlaceKind.RANGE) or sense == "L",
        }
        if place.kind is PlaceKind.RANGE and self.senses[place.row] == "N":
            raise line.error(f"{self.describe(place)} has no meaning, since that row is of kind N. Remove it.")
        number = line.value(at)
        if not lifts.get(number, True):
            raise line.error(f"{self.describe(place)} cannot be {line.words[at]}, which stands for {number}.")
        return number

    def set_once(self, numbers: dict[Place, float], place: Place, number: float, line: MpsLine) -> None:
        if (first := numbers.setdefault(place, number)) != number:
            raise line.error(f"{self.describe(place)} is given twice, as {first:.12g} and {number:.12g}. Keep one.")

    def _read_rows(self, lines: list[MpsLine]) -> None:
        for line in lines:
            line.expect("a kind of row (N, L, G or E) and its name", 2)
            sense, name = line.words[0].upper(), line.words[1]
            if sense not in ("N", "L", "G", "E"):
                raise line.error(f"'{line.words[0]}' is not a kind of row. Use N, L, G or E.")
            if name in self.rows:
                raise line.error(f"there is already a row '{name}'. Rename one of them.")
            self.rows[name] = len(self.rows)
            self.senses.append(sense)

    def _find_objective(self, named: MpsLine | None) -> int:
        free = {name: row for name, row in self.rows.items() if self.senses[row] == "N"}
        if named is not None:
            return named.find(named.words[-1], free, "N row")
        if not free:
            raise InputError(f"{self.path} has no objective. Add a row of kind N to its ROWS section.")
        return self.senses.index("N")

    def _read_columns(self, lines: list[MpsLine]) -> None:
        integer, name = False, None
        for line in lines:
            if len(line.words) > 1 and line.words[-2].strip("'\"").upper() == "MARKER" and "MARKER" not in self.rows:
                marker = line.words[-1].strip("'\"").upper()
                if marker not in ("INTORG", "INTEND"):
                    raise line.error(f"the marker {marker} is not supported. Only INTORG and INTEND are.")
                integer = marker == "INTORG"
                continue
            if line.nameless and name is not None and len(line.words) % 2 == 0:
                line = line.named(name)
            line.expect("a column, then one or two pairs of a row and a number", 3, 5)
            column = self.columns.setdefault(name := line.words[0], len(self.columns))
            if integer:
                self.integers.add(column)
            self._set_pairs(line, 1, PlaceKind.COEFFICIENT, column)

    def _read_vector(self, section: str, kind: PlaceKind, lines: list[MpsLine]) -> None:
        for line in lines:
            line.expect("a vector's name, then one or two pairs of a row and a number", 2, 3, 4, 5)
            named = len(line.words) % 2
            if named:
                self._name_vector(section, line.words[0], line)
            self._set_pairs(line, named, kind)

    def _set_pairs(self, line: MpsLine, start: int, kind: PlaceKind, column: int = -1) -> None:
        for at in range(start, len(line.words), 2):
            place = Place(kind, line.find(line.words[at], self.rows, "row"), column)
            number = self.value(line, at + 1, place)
            if kind is PlaceKind.COEFFICIENT and self.numbers.get(place) == number != 0 and not self.warnings:
                self.warnings.append(str(line.error(f"{self.describe(place)} is repeated. Such entries count once.")))
            self.set_once(self.numbers, place, number, line)

    def _read_bounds(self, lines: list[MpsLine]) -> None:
        """A line may override a bound that FR, MI, PL or BV set, but not one that was given as a number."""
        bounded, valued = set(), dict[Place, float]()
        for line in lines:
            for column, kind, number in self._bounds_in(line):
                if (place := Place(kind, column=column)) in valued or line.words[0].upper() in VALUED_BOUNDS:
                    self.set_once(valued, place, number, line)
                self.numbers[place] = number
                bounded.add(column)
        # Two conventions of the format: a marked integer without bounds is binary, and a negative upper bound
        # removes the default lower bound of 0.
        for column in self.integers - bounded:
            self.numbers[Place(PlaceKind.UPPER, column=column)] = 1.0
        for column in bounded:
            if self[Place(PlaceKind.UPPER, column=column)] < 0:
                self.numbers.setdefault(Place(PlaceKind.LOWER, column=column), -math.inf)

    def _bounds_in(self, line: MpsLine) -> Iterator[tuple[int, PlaceKind, float]]:
        code, words = line.words[0].upper(), line.words
        if code in VALUED_BOUNDS:
            line.expect("a kind of bound, a vector's name, a column and a number", 3, 4)
            named = len(words) == 4
        elif code in _BARE_BOUNDS:
            line.expect("a kind of bound, a vector's name and a column", 2, 3, 4)
            named = len(words) == 4 or (len(words) == 3 and (words[2] in self.columns or words[1] not in self.columns))
        else:
            known = ", ".join([*VALUED_BOUNDS, *_BARE_BOUNDS])
            raise line.error(f"bounds of kind '{words[0]}' are not supported. These are: {known}.")
        if named:
            self._name_vector("BOUNDS", words[1], line)
        column = line.find(words[1 + named], self.columns, "column")
        if code in ("LI", "UI", "BV"):
            self.integers.add(column)
        for kind in VALUED_BOUNDS.get(code, ()):
            yield column, kind, self.value(line, -1, Place(kind, column=column))
        for kind, number in _BARE_BOUNDS.get(code, {}).items():
            yield column, kind, number

    def _name_vector(self, section: str, vector: str, line: MpsLine) -> None:
        """A second vector is refused, since some solvers would read it and others would not."""
        if (first := self.vectors.setdefault(section, vector)) != vector:
            raise line.error(
                f"the {section} section has a second vector, {vector}, beside {first}. "
                f"Call it {first} if both are to hold, or else remove one."
            )


def _setting(sections: list[MpsSection], name: str) -> MpsLine | None:
    """Find the line that ends in the value of a section such as OBJSENSE. It is the header or the line after."""
    return next(((one.lines or [one.header])[0] for one in sections if one.name.startswith(name)), None)


def _maximises(sense: MpsLine | None) -> bool:
    word = "MIN" if sense is None else sense.words[-1].upper()
    if sense is not None and not word.startswith(("MIN", "MAX")):
        raise sense.error(f"'{sense.words[-1]}' is not an objective sense. Use MIN or MAX.")
    return word.startswith("MAX")
