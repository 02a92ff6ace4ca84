"""The sections and lines of an MPS-style file, each of which knows its place."""

import codecs
import gzip
import math
import re
import zlib
from collections.abc import Iterator
from dataclasses import dataclass, field
from difflib import get_close_matches
from pathlib import Path

from benders_nz.errors import InputError

INFINITY = 1e20
"""A bound as large as this is no bound, as in HiGHS and CPLEX."""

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
_FIXED_FIELDS = re.compile(r" (.{2}) (.{8})  (.{8})  (.{12})   (.{8})  (.{12})")
_FIXED_WIDTH = 61


@dataclass(frozen=True, slots=True)
class MpsLine:
    path: Path
    number: int
    words: list[str]

    def error(self, message: str) -> InputError:
        return InputError(f"{self.path}, line {self.number}: {message}")

    def expect(self, form: str, *lengths: int) -> None:
        if len(self.words) not in lengths:
            raise self.error(f"expected {form}, but found '{' '.join(self.words)}'.")

    def value(self, place: int) -> float:
        """The number at that place, perhaps with Fortran's D for the exponent."""
        word = self.words[place]
        try:
            number = float(word.upper().replace("D", "E"))
        except ValueError:
            number = math.nan
        if math.isnan(number):
            raise self.error(f"'{word}' is not a number.")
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


@dataclass(frozen=True)
class MpsSection:
    header: MpsLine
    lines: list[MpsLine] = field(default_factory=list)

    @property
    def name(self) -> str:
        return self.header.words[0].upper()

    @property
    def options(self) -> list[str]:
        return [word.upper() for word in self.header.words[1:]]


def read_sections(path: Path, known: set[str], by_position: bool) -> list[MpsSection]:
    """The sections up to ENDATA. Fields are parted by blanks or, `by_position`, by the fixed format's columns."""
    sections: list[MpsSection] = []
    for number, text in _content(path):
        line = MpsLine(path, number, text.split())
        name = line.words[0].upper()
        if name == "ENDATA" and len(line.words) == 1:
            return sections
        # The free format lets data start in the first column, where a right-hand side is often called RHS.
        may_head = not text[0].isspace() and not (name in ("RHS", "RANGES") and len(line.words) > 2)
        if may_head and name in known:
            sections.append(MpsSection(line))
        elif may_head and name in _NONLINEAR:
            raise line.error(f"{name} holds non-linear terms. Only linear problems can be solved.")
        elif may_head and name in _UNSUPPORTED:
            raise line.error(f"{name} states {_UNSUPPORTED[name]}.")
        elif not sections or (may_head and len(line.words) == 1 and not _takes_one_word(sections[-1])):
            raise line.error(f"'{line.words[0][:40]}' is not one of this file's sections: {', '.join(sorted(known))}.")
        else:
            words = (_fixed_fields(text) if by_position else None) or line.words
            sections[-1].lines.append(
                MpsLine(path, number, words[: words.index("$", 1)] if "$" in words[1:] else words)
            )
    raise InputError(f"{path} ends without ENDATA, so it may have been cut short.")


def has_blanks_in_names(core: Path) -> bool:
    """Whether a core file keeps to the fixed format's columns, and can be read by them alone."""
    blanks = numbers = False
    for _, text in _content(core):
        if text[0].isspace():
            fields = _fixed_fields(text)
            if fields is None:
                return False
            blanks |= any(" " in word for word in fields)
            numbers |= len(text) > 24
    return blanks and numbers


def _takes_one_word(section: MpsSection) -> bool:
    return section.name in ("OBJSENSE", "OBJSENS", "OBJNAME", "PERIODS")


def _fixed_fields(text: str) -> list[str] | None:
    match = None if "\t" in text else _FIXED_FIELDS.fullmatch(text.ljust(_FIXED_WIDTH))
    if match is None or " " in match[4].strip() or " " in match[6].strip():
        return None
    return [word for word in map(str.strip, match.groups()) if word]


def _content(path: Path) -> Iterator[tuple[int, str]]:
    """The numbered lines that are neither blank nor comments."""
    try:
        raw = path.read_bytes()
        raw = gzip.decompress(raw) if path.suffix.lower() == ".gz" else raw
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"{path} cannot be read: {error}") from error
    try:
        text = raw.decode("utf-16" if raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) else "utf-8-sig")
    except UnicodeDecodeError:
        text = raw.decode("latin-1")
    for number, line in enumerate(re.split(r"\r\n?|\n", text), start=1):
        line = line.rstrip("\x1a").rstrip()
        if line and not line.startswith("*"):
            yield number, line
