"""The stoch file: its INDEP, BLOCKS and SCENARIOS sections as independent factors."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from benders_nz.kinds.smps.cards import Deck
from benders_nz.kinds.smps.core import VALUED_BOUNDS, Core, Place, PlaceKind
from benders_nz.kinds.smps.factors import DISTRIBUTIONS, Continuous, Discrete, RandomFactor, distribution
from benders_nz.kinds.smps.lines import MpsLine, MpsSection, read_sections
from benders_nz.kinds.two_stage.probabilities import summing_to_one

_RULES = ("REPLACE", "ADD", "MULTIPLY")


@dataclass
class _Group:
    """A discrete factor while it is being read."""

    start: MpsLine
    places: dict[Place, MpsLine] = field(default_factory=dict)
    probabilities: dict[str, float] = field(default_factory=dict)
    outcomes: dict[str, dict[Place, float]] = field(default_factory=dict)
    """The numbers of each outcome, by its name. The last one is still being read."""
    own: dict[Place, float] = field(default_factory=dict)
    """The numbers that the last outcome sets itself, and does not inherit."""

    def open(self, line: MpsLine, at: int, parent: str = "", name: str = "") -> "_Group":
        """Start an outcome, whose probability is the line's word `at`. Without a name, it is numbered from 1."""
        name, probability = name or str(len(self.outcomes) + 1), line.value(at)
        if not 0 <= probability < math.inf:
            raise line.error(f"the probability is {line.words[at]}. Give a number from 0 to 1.")
        self.probabilities[name], self.outcomes[name], self.own = probability, dict(self.outcomes.get(parent, {})), {}
        return self

    def close(self, core: Core) -> Discrete:
        possible = {name: probability for name, probability in self.probabilities.items() if probability > 0}
        subject = str(self.start.error("the probabilities that start here"))
        unchanged = {place: core[place] for place in self.places}
        table = np.array([list((unchanged | self.outcomes[name]).values()) for name in possible])
        return Discrete(self.places, summing_to_one(np.array(list(possible.values())), subject), table, list(possible))


def read_factors(deck: Deck, core: Core, periods: Sequence[str]) -> list[RandomFactor]:
    reader = _Reader(core)
    for section in read_sections(deck, {"STOCH", "NAME", "INDEP", "BLOCKS", "SCENARIOS"}):
        reader.read(section._replace(lines=list(_written_out(section.lines, core, periods))))
    factors: list[RandomFactor] = [*(group.close(core) for group in reader.groups.values()), *reader.continuous]
    _refuse_shared_places(factors, core)
    return factors


def _written_out(lines: list[MpsLine], core: Core, periods: Sequence[str]) -> Iterator[MpsLine]:
    """Fill in each blank name from the line above, and join a period's name that has blanks into one word."""
    name, split = None, [period.split() for period in periods if " " in period]
    for line in lines:
        words = line.words
        for period in split:
            # A period's name is last on its line, or last but for a number.
            for end in (len(words), len(words) - 1):
                if words[end - len(period) : end] == period:
                    line = replace(line, words=[*words[: end - len(period)], " ".join(period), *words[end:]])
        if line.nameless and name and len(words) > 1 and words[0] in core.rows and words[1] not in core.rows:
            line = line.named(name)
        elif len(words) > 1 and words[1] in core.rows:
            name = words[0]
        yield line


class _Reader:
    def __init__(self, core: Core) -> None:
        self.core = core
        self.groups: dict[object, _Group] = {}
        self.continuous: list[Continuous] = []
        self._rule = "REPLACE"

    def read(self, section: MpsSection) -> None:
        if section.name in ("STOCH", "NAME"):
            if section.lines:
                raise section.lines[0].error("expected an INDEP, BLOCKS or SCENARIOS header before this line.")
            return
        options = [word.upper() for word in section.header.words[1:]]
        self._rule = next((word for word in options if word in _RULES), "REPLACE")
        law = " ".join(word for word in options if word != self._rule) or "DISCRETE"
        laws = ("DISCRETE", *DISTRIBUTIONS) if section.name == "INDEP" else ("DISCRETE",)
        if law not in laws:
            raise section.header.error(
                f"{section.name} {law} is not supported. Use {' or '.join(laws)}, then {' or '.join(_RULES)}."
            )
        if section.name == "INDEP":
            for line in section.lines:
                self._read_independent(line, law)
        else:
            self._read_outcomes(section)

    def _read_independent(self, line: MpsLine, law: str) -> None:
        at = 3 if self._is_bound(line) else 2
        last = "a probability" if law == "DISCRETE" else "a second number"
        line.expect(f"a column or vector, a row, a number, perhaps a period, and {last}", at + 2, at + 3)
        entry = MpsLine(line.path, line.number, line.words[: at + 1])
        places = {place: line for place, _ in self._places(entry)}
        if law == "DISCRETE":
            self._set(entry, self.groups.setdefault(tuple(places), _Group(line)).open(line, -1))
            return
        shift, scale = np.array([self._rule_at(place, line) for place in places]).T
        self.continuous.append(
            Continuous(places, distribution(law, line.finite(at), line.finite(-1), line), shift, scale)
        )

    def _read_outcomes(self, section: MpsSection) -> None:
        code, open_outcome = ("BL", self._open_block) if section.name == "BLOCKS" else ("SC", self._open_scenario)
        current = None
        for line in section.lines:
            if line.words[0].upper() == code and not self._is_coefficient(line):
                current = open_outcome(line)
            elif current is None:
                raise line.error(f"expected a line that starts with {code}, and gives a probability, before this one.")
            else:
                self._set(line, current)

    def _open_block(self, line: MpsLine) -> _Group:
        """A block's later outcomes need only give what differs from its first."""
        line.expect("BL, the block's name, a period and a probability", 3, 4)
        return self.groups.setdefault(("BL", line.words[1]), _Group(line)).open(line, -1, parent="1")

    def _open_scenario(self, line: MpsLine) -> _Group:
        line.expect("SC, the scenario's name, its parent, a probability and a period", 4, 5)
        (name, parent), group = line.words[1:3], self.groups.setdefault("SC", _Group(line))
        if name in group.outcomes:
            raise line.error(f"there is already a scenario '{name}'. Rename one of them.")
        if parent not in group.outcomes and parent.strip("'\"").upper() != "ROOT":
            raise line.error(f"the parent '{parent}' is neither ROOT nor an earlier scenario.")
        return group.open(line, 3, parent, name)

    def _set(self, line: MpsLine, group: _Group) -> None:
        outcome = next(reversed(group.outcomes.values()))
        for place, at in self._places(line):
            shift, scale = self._rule_at(place, line)
            number = self.core.value(line, at, place) if self._rule == "REPLACE" else shift + scale * line.finite(at)
            self.core.set_once(group.own, place, number, line)
            group.places.setdefault(place, line)
            outcome[place] = number

    def _rule_at(self, place: Place, line: MpsLine) -> tuple[float, float]:
        """The shift and the scale that turn a number of the stoch file into the problem's."""
        if self._rule == "REPLACE":
            return 0.0, 1.0
        if math.isinf(self.core[place]):
            raise line.error(f"{self._rule} needs {self.core.describe(place)} to be finite in the core file.")
        return (self.core[place], 1.0) if self._rule == "ADD" else (0.0, self.core[place])

    def _is_coefficient(self, line: MpsLine) -> bool:
        return len(line.words) > 1 and line.words[0] in self.core.columns and line.words[1] in self.core.rows

    def _is_bound(self, line: MpsLine) -> bool:
        return line.words[0].upper() in VALUED_BOUNDS and not self._is_coefficient(line)

    def _places(self, line: MpsLine) -> Iterator[tuple[Place, int]]:
        """The places that a line sets, each with the position of its number."""
        core, words = self.core, line.words
        if self._is_bound(line):
            line.expect("a kind of bound, a vector's name, a column and a number", 4)
            column = line.find(words[2], core.columns, "column")
            yield from ((Place(kind, column=column), 3) for kind in VALUED_BOUNDS[words[0].upper()])
            return
        line.expect("a column or vector, then one or two pairs of a row and a number", 3, 5)
        kind = self._kind(words[0])
        column = line.find(words[0], core.columns, "column or vector") if kind is PlaceKind.COEFFICIENT else -1
        for at in range(1, len(words), 2):
            yield Place(kind, line.find(words[at], core.rows, "row"), column), at + 1

    def _kind(self, name: str) -> PlaceKind:
        """Real files often call the right-hand side RHS, whatever the core calls it."""
        if name in self.core.columns:
            return PlaceKind.COEFFICIENT
        if name == self.core.vectors.get("RHS"):
            return PlaceKind.RHS
        if name == self.core.vectors.get("RANGES") or name.upper() in ("RANGE", "RANGES", "RNG"):
            return PlaceKind.RANGE
        return PlaceKind.RHS if name.upper() in ("RHS", "RHS1", "RIGHT") else PlaceKind.COEFFICIENT


def _refuse_shared_places(factors: list[RandomFactor], core: Core) -> None:
    first: dict[Place, MpsLine] = {}
    for factor in factors:
        for place, line in factor.places.items():
            if first.setdefault(place, line) is not line:
                raise line.error(
                    f"{core.describe(place)} also has a distribution on line {first[place].number}. Keep one."
                )
