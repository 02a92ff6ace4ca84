"""The sign that stands before money. Nothing is converted.

Our own words are written with $. Within `in_currency`, `signed` puts a study's own sign in its place.
"""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

_SIGNS = {
    "$": r"\$|dollar|\b(?:usd|nzd|aud|cad|sgd|hkd)\b",
    "€": r"€|\beur(?:os?)?\b",
    "£": r"£|\b(?:gbp|pounds?|sterling)\b",
    "¥": r"¥|\b(?:jpy|yen)\b",
    "₹": r"₹|\binr\b",
}
_YEAR = re.compile(r"(?i)[,(]?\s*(?:\b(?:of|in|at|real|constant)\s+)?(?:19|20)\d\d(?:\s+prices)?\)?")
_MULTIPLE = re.compile(r"(?i)thousand|illion|000|\b(?:k|m|mn|bn|mio)\b|\b[km](?:eur|usd|gbp|nzd|aud)")
_MIXED = "¤"
_sign = ContextVar("sign", default="$")


def sign_of(currency: str | None) -> str:
    """Find a currency's sign. One without a sign, or a multiple such as kEUR, goes by its name."""
    if currency is None:
        return "$"
    name = " ".join(_YEAR.sub(" ", currency).split()) or currency
    found = [(match.start(), sign) for sign, words in _SIGNS.items() if (match := re.search(words, name.lower()))]
    if found and not _MULTIPLE.search(name):
        return min(found)[1]
    code = None if _MULTIPLE.search(name) else re.search(r"\b[A-Z]{3}\b", name)
    return code[0] if code else name


@contextmanager
def in_currency(*summaries: Mapping[str, Any]) -> Iterator[None]:
    """Write money as these results do. If their signs differ, the sign is that of no currency in particular."""
    signs = {sign_of(summary.get("currency")) for summary in summaries} or {"$"}
    token = _sign.set(_MIXED if len(signs) > 1 else signs.pop())
    try:
        yield
    finally:
        _sign.reset(token)


def signed(words: str) -> str:
    """Put the currency's sign in place of each $. Pass only our own words, since a user's $ must stay."""
    sign = _sign.get()
    space = " " if sign[-1].isalnum() else ""
    return re.sub(r"\$(\d?)", lambda match: sign + (match[1] and space + match[1]), words)
