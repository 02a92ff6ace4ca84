"""Read the lines ("cards") of an MPS-style file, and strip their comments and sequence numbers."""

import gzip
import re
import zlib
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

from benders_nz.errors import InputError
from benders_nz.text import decoded

_FIXED_FIELDS = re.compile(r" (.{2}) (.{8})  (.{8})  (.{12})   (.{8})  (.{12})")
_END_OF_NAMES, _FIXED_WIDTH, _END_OF_DATA, _CARD_WIDTH = 24, 61, 72, 80
_DOLLAR_WORD = re.compile(r"(?<!\S)\$\S*")
_DECLARATIONS = [
    re.compile(rf"\s*{before}(\$\S+)") for before in (r"(?:[NLGEnlge]\s+)?", r"(?:\S+\s+\S+\s+)?", r"SC\s+")
]
"""How a name that starts with $ is declared in the core, the time and the stoch file."""


class Deck(NamedTuple):
    """One file's cards: the number and the text of each line that is more than a comment."""

    path: Path
    cards: list[tuple[int, str]]
    by_position: bool
    """Whether names contain blanks, so that lines must be split at the fixed format's columns."""

    def fields(self, text: str) -> list[str]:
        return (_fixed_fields(text) if self.by_position else None) or text.split()


def read_decks(contents: Mapping[Path, bytes]) -> list[Deck]:
    """Read the core, the time and the stoch file together, since each may use the names that another declares."""
    files = [_lines(path, content) for path, content in contents.items()]
    names = {
        found[1]
        for lines, declaration in zip(files, _DECLARATIONS, strict=True)
        for _, text in lines
        if "$" in text and (found := declaration.match(text))
    }
    files = [[(number, kept) for number, text in lines if (kept := _without_comment(text, names))] for lines in files]
    data = [text for _, text in files[0] if text[0].isspace() and len(text.split()) > 1]
    fields = [_fixed_fields(text) for text in data]
    blanks = None not in fields and any(" " in word for words in fields for word in words or ())
    by_position = blanks and any(len(text) > _END_OF_NAMES for text in data)
    return [Deck(path, cards, by_position) for path, cards in zip(contents, files, strict=True)]


def _without_comment(text: str, names: set[str]) -> str:
    """A comment starts at a lone $, or at a $word that comes after two fields and is not one of the names."""
    for word in _DOLLAR_WORD.finditer(text) if "$" in text else ():
        before = text[: word.start()]
        if word[0] == "$" or (len(before.split()) > 1 and word[0] not in names):
            return before.rstrip()
    return text


def _fixed_fields(text: str) -> list[str] | None:
    match = None if "\t" in text else _FIXED_FIELDS.fullmatch(text.ljust(_FIXED_WIDTH))
    if match is None or " " in match[4].strip() or " " in match[6].strip():
        return None
    return [word for word in map(str.strip, match.groups()) if word]


def _lines(path: Path, raw: bytes) -> list[tuple[int, str]]:
    try:
        raw = gzip.decompress(raw) if path.suffix.lower() == ".gz" else raw
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"{path} cannot be read: {error}") from error
    text, _ = decoded(raw)
    if "\0" in text[:4]:
        raise InputError(f"{path} is not text, or is UTF-16 or UTF-32 without a byte-order mark. Save it as UTF-8.")
    numbered = enumerate((line.rstrip("\x1a").rstrip() for line in re.split(r"\r\n?|\n", text)), start=1)
    lines = [(number, line) for number, line in numbered if line and not line.startswith("*")]
    if _has_sequence_numbers([line for _, line in lines if len(line) > _FIXED_WIDTH]):
        return [(number, line[:_END_OF_DATA].rstrip()) for number, line in lines]
    return lines


def _has_sequence_numbers(long_lines: list[str]) -> bool:
    """Punched cards were numbered in columns 73 to 80. A number there is data if only names come before it."""
    apart = all(len(line) <= _CARD_WIDTH and line[_FIXED_WIDTH:_END_OF_DATA].isspace() for line in long_lines)
    data = [line[:_END_OF_DATA].rstrip() for line in long_lines if line[0].isspace()]
    fixed = all(_fixed_fields(line) is not None for line in data)
    return apart and fixed and (len(data) < len(long_lines) or any(len(line) > _END_OF_NAMES for line in data))
