"""Users' text: decoded from their files, and spelt so that it is harmless in a terminal."""

import json
import sys
from collections.abc import Iterable, Iterator
from typing import Any


def decoded(data: bytes, code_page: str | None = None) -> tuple[str, str]:
    """A file's text, from any form of Unicode or else from the code page, and the name of the one that fitted."""
    if data.isascii() and b"\0" not in data:  # The library takes longer to import than a study takes to read.
        return data.decode(), "utf-8"
    from bs4.dammit import UnicodeDammit

    read = UnicodeDammit(data, user_encodings=[json.detect_encoding(data), code_page or "windows-1252"])
    return read.unicode_markup or "", read.original_encoding or "utf-8"


def printable(text: str) -> str:
    """Text that cannot steer a terminal."""
    return text if text.isprintable() else "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


def quoted(value: object) -> str:
    text = str(value)
    return f'"{text}"' if len(text) <= 60 else f'"{text[:60]}…"'


def spell(value: Any) -> str:
    """A value much as one types it."""
    if is_number(value):
        return f"{value:.12g}"
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)


def texts_in(keys: Any) -> Iterator[str]:
    """All the texts among the values of nested tables and lists."""
    if isinstance(keys, str):
        yield keys
    elif isinstance(keys, dict | list | tuple):
        for entry in keys.values() if isinstance(keys, dict) else keys:
            yield from texts_in(entry)


def function_name(function: Any) -> str:
    """That of a partial's function, or of a callable's class."""
    function = getattr(function, "func", function)
    return printable(getattr(function, "__name__", type(function).__name__))


def is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def tell(message: str) -> None:
    """Print on standard error, with control characters spelt out so that a terminal shows them and obeys none."""
    print("\n".join(map(printable, message.split("\n"))), file=sys.stderr, flush=True)


def warn_of(warnings: Iterable[str]) -> None:
    for warning in dict.fromkeys(warnings):
        tell(f"Warning: {warning}")
