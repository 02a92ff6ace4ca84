"""The sections and lines of an MPS-style file. A line keeps its file and number, for error messages."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from difflib import get_close_matches
from pathlib import Path
from typing import NamedTuple

from benders_nz.errors import InputError
from benders_nz.kinds.smps.cards import Deck
from benders_nz.tolerances import INFINITY

_NONLINEAR = {"QUADOBJ", "QMATRIX", "QSECTION", "QCMATRIX", "CSECTION"}
_UNSUPPORTED = {
    "SOS": "special ordered sets. Restate them with binary variables",
    "INDICATORS": "indicator constraints. Restate them with binary variables",
    "CHANCE": "chance constraints. Only problems with recourse can be solved",
    "ICC": "integrated chance constraints. Only problems with recourse can be solved",
    "SIMPLE": "simple recourse. Write its surplus and shortfall columns in the core file",
    "ROBUST": "quadratic penalties. Only linear problems can be solved",
    "PLINQUAD": "quadratic penalties. Only linear problems can be solved",
    "NODES": "a tree node by node. Restate it as a SCENARIOS section",
    "DISTRIB": "distributions by name. Restate them as INDEP or BLOCKS sections",
}
_OF_ONE_WORD = ("OBJSENSE", "OBJSENS", "OBJNAME", "PERIODS")
_FIRST_NAME = slice(3, 12)


@dataclass(frozen=True, slots=True)
class MpsLine:
    path: Path
    number: int
    words: list[str]
    nameless: bool = False
    """Whether the fixed format's first name field is blank, which may repeat the name on the line above."""

    def error(self, message: str) -> InputError:
        return InputError(f"{self.path}, line {self.number}: {message}")

    def named(self, name: str) -> "MpsLine":
        return MpsLine(self.path, self.number, [name, *self.words])

    def expect(self, form: str, *lengths: int) -> None:
        if len(self.words) not in lengths:
            raise self.error(f"expected {form}, but found '{' '.join(self.words)}'.")

    def value(self, place: int) -> float:
        if math.isnan(number := _number(self.words[place])):
            raise self.error(f"'{self.words[place]}' is not a number.")
        return number if abs(number) < INFINITY else math.copysign(math.inf, number)

    def finite(self, place: int) -> float:
        number = self.value(place)
        if math.isinf(number):
            raise self.error(f"{self.words[place]} is too large. Only a bound can be infinite.")
        return number

    def find(self, name: str, known: dict[str, int], kind: str) -> int:
        if name not in known:
            near = get_close_matches(name, known, n=1)
            raise self.error(f"there is no {kind} '{name}'." + (f" Did you mean '{near[0]}'?" if near else ""))
        return known[name]


class MpsSection(NamedTuple):
    name: str
    header: MpsLine
    lines: list[MpsLine]


def lines_in(sections: Iterable[MpsSection], name: str) -> list[MpsLine]:
    return [line for section in sections if section.name == name for line in section.lines]


def read_sections(deck: Deck, known: set[str]) -> list[MpsSection]:
    """The sections up to ENDATA."""
    sections: list[MpsSection] = []
    path, cards = deck.path, iter(deck.cards)
    for number, text in cards:
        line = MpsLine(path, number, text.split())
        name = line.words[0].upper()
        if name == "ENDATA" and len(line.words) == 1:
            _refuse_later_sections(path, cards, known)
            return sections
        # The free format lets data start in the first column, where a right-hand side is often called RHS.
        may_head = not text[0].isspace() and not (name in ("RHS", "RANGES") and len(line.words) > 2)
        if name in known and (may_head or not sections or _cannot_be_data(line.words, sections[-1])):
            sections.append(MpsSection(name, line, []))
        elif name in _NONLINEAR and (may_head or len(line.words) == 1):
            raise line.error(f"{name} holds non-linear terms. Only linear problems can be solved.")
        elif name in _UNSUPPORTED and (may_head or len(line.words) == 1):
            raise line.error(f"{name} states {_UNSUPPORTED[name]}.")
        elif not sections or (may_head and len(line.words) == 1 and sections[-1].name not in _OF_ONE_WORD):
            raise line.error(f"'{line.words[0][:40]}' is not one of this file's sections: {', '.join(sorted(known))}.")
        else:
            sections[-1].lines.append(MpsLine(path, number, deck.fields(text), text[_FIRST_NAME].isspace()))
    raise InputError(f"{path} ends without ENDATA, so it may have been cut short.")


def _refuse_later_sections(path: Path, cards: Iterable[tuple[int, str]], known: set[str]) -> None:
    """Some writers put quadratic terms after ENDATA. Any other text there is only a remark."""
    for number, text in cards:
        if (name := text.split()[0]) in {*known, *_NONLINEAR, *_UNSUPPORTED} - {"NAME"} and not text[0].isspace():
            raise MpsLine(path, number, [name]).error(f"{name} comes after ENDATA. Move it before that, or remove it.")


def _cannot_be_data(words: list[str], within: MpsSection) -> bool:
    """Whether an indented line that starts with a section's name is a header. A row or column may share that name."""
    name = words[0].upper()
    if name in ("NAME", "TIME", "STOCH", "ROWS", "COLUMNS") or (name == "PERIODS" and within.name != "TIME"):
        return len(words) == 1
    has_number = any(not math.isnan(_number(word)) for word in words)
    return not has_number and (len(words) <= 2 or name in ("INDEP", "BLOCKS", "SCENARIOS"))


def _number(word: str) -> float:
    """Read a number, which may have Fortran's D for its exponent. Gives NaN if the word is not one."""
    try:
        return float(word.upper().replace("D", "E"))
    except ValueError:
        return math.nan
