"""KEY=VALUE, as it is given to --set."""

import tomllib
from collections.abc import Iterable
from typing import Any

from benders_nz.errors import InputError
from benders_nz.text import printable, quoted


def parse_assignments(assignments: Iterable[str] | None) -> dict[str, Any]:
    return dict(map(parse_assignment, assignments or ()))


def parse_assignment(assignment: str) -> tuple[str, Any]:
    key, equals, text = (part.strip() for part in assignment.partition("="))
    if not key or not equals or not text:
        raise InputError(printable(f"{quoted(assignment)} is not KEY=VALUE. Write it like tax.co2=150."))
    return key, parse_value(text)


def parse_value(text: str) -> Any:
    """Read the text as a TOML value. If it is not one, it stays text."""
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except (ValueError, RecursionError):
        return text
