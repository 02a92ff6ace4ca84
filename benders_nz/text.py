"""Decode users' text, and print it safely."""

import json
import logging
import sys
from collections.abc import Iterable, Iterator
from typing import Any

# The decoder would print a complaint that names no file, even about an empty one.
logging.getLogger("bs4.dammit").addHandler(logging.NullHandler())


def decoded(data: bytes, code_page: str | None = None) -> tuple[str, str]:
    """Decode by the byte-order mark, as UTF-8, or by the code page. Return the text and the name of its encoding."""
    from bs4.dammit import UnicodeDammit  # Imported here, so that only a rank which reads a file waits for it.

    read = UnicodeDammit(data, user_encodings=["utf-8", code_page or "windows-1252"])
    return read.unicode_markup or "", read.original_encoding or "utf-8"


def printable(text: str) -> str:
    """Escape control characters, so that a terminal shows them and does not obey them."""
    return text if text.isprintable() else "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


def quoted(value: object) -> str:
    text = str(value)
    return f'"{text}"' if len(text) <= 60 else f'"{text[:60]}…"'


def spell(value: Any) -> str:
    """Format a value much as a user would type it."""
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
    """A partial goes by the name of its function, and a callable object by that of its class."""
    function = getattr(function, "func", function)
    return printable(getattr(function, "__name__", type(function).__name__))


def is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def tell(message: str) -> None:
    """Print on standard error, with control characters escaped."""
    print("\n".join(map(printable, message.split("\n"))), file=sys.stderr, flush=True)


def warn_of(warnings: Iterable[str]) -> None:
    for warning in dict.fromkeys(warnings):
        tell(f"Warning: {warning}")
