"""The values that a user asks to sweep, and the checked input at each point."""

import json
import math
import re
import tomllib
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

from benders_nz.errors import InputError
from benders_nz.files.assignments import parse_value
from benders_nz.parallel.ranks import world
from benders_nz.results.sweep.points import Points, label_of
from benders_nz.source import Request, Source
from benders_nz.text import is_number, printable, quoted, spell

MOST_POINTS = 1000


@dataclass(frozen=True, eq=False)
class Variation:
    name: str
    kind: type[Source]
    points: Points
    sources: dict[int, Source]
    """The input at each point, on the first rank. A sweep takes each out to solve it, so that its model is freed."""

    def solving_order(self) -> list[int]:
        """Each point follows a neighbour, so a grid is crossed back and forth.

        Cuts stay valid while no scenario gets cheaper, so prices rise and limits tighten. A limit changes
        fastest, since that keeps the most of the last solve.
        """
        changes, limits = self.points.changes, self.kind.limit_keys
        if self.points.tornado:
            return list(range(len(changes)))
        path: list[dict[str, Any]] = [{}]
        for key in sorted(self.points.varied, key=lambda key: key.endswith(tuple(limits))):
            values, falls = self.points.varied[key], any(x and key.endswith(end) for end, x in limits.items())
            ordered = sorted(values, reverse=falls) if all(map(is_number, values)) else values
            path = [start | {key: x} for n, start in enumerate(path) for x in ordered[:: -1 if n % 2 else 1]]
        return list(map(changes.index, path))


def vary(kind: type[Source], given: Any, request: Request, points: Points) -> Variation:
    """All ranks call it together. It raises an InputError that lists the errors of every point."""
    if not kind.has_keys:
        raise InputError(
            f"There is no key to vary in {getattr(given, 'name', given)}: only a study or a network has keys. "
            "Solve each case by itself, and compare the results with `report`."
        )

    def accepted(make: Callable[[dict[str, Any]], Source]) -> Iterator[Source]:
        refused: dict[str, list[dict[str, Any]]] = defaultdict(list)
        for changes in points.changes:
            try:
                yield make(changes)
            except InputError as error:
                refused[str(error)].append(changes)
        if refused:
            raise InputError("\n".join(_blame(some, points) + message for message, some in refused.items()))

    def read(changes: dict[str, Any]) -> Source:
        """The keys of --set may be complete only with a point's, as a limit is only with its bound."""
        fixed = {key: value for key, value in request.changes.items() if key not in changes}
        return kind.read(given, replace(request, changes=fixed | changes))

    first = read({}) if points.tornado else next(accepted(read))
    sources = world().lead(lambda: dict(enumerate(accepted(first.varied))), lambda _: {})
    return Variation(first.name, kind, points, sources)


def _blame(refused: Sequence[dict[str, Any]], points: Points) -> str:
    """Name the changes that cause an error: those that all the refused points share, or else each point's."""
    if len(refused) == len(points.changes):
        return ""
    shared = {key: value for key, value in refused[0].items() if all(x.get(key) == value for x in refused)}
    return printable(f"With {' or '.join(map(label_of, [shared] if shared else refused))}: ")


def points_of(varied: Iterable[tuple[str, Any]], *, tornado: bool = False) -> Points:
    """Check each key and its values."""
    checked: dict[str, tuple[Any, ...]] = {}
    for key, values in varied:
        if key in checked:
            raise InputError(printable(f"{key} is varied twice. Give all its values in one list."))
        checked[key] = _plain_values(key, values)
    if not checked or (len(checked) > 2 and not tornado):
        raise InputError("A sweep varies one key or two. To vary more keys, each by itself, ask for a tornado.")
    sizes = list(map(len, checked.values()))
    if (count := 1 + sum(sizes) if tornado else math.prod(sizes)) > MOST_POINTS:
        raise InputError(f"This sweep would have {count:,} points. Give at most {MOST_POINTS:,}.")
    return Points(checked, tornado)


def parse_variation(assignment: str) -> tuple[str, list[Any]]:
    """Read KEY=V1,V2,…, with each value as `--set` reads it. A comma inside brackets or quotes does not split it."""
    key, _, text = (part.strip() for part in assignment.partition("="))
    pieces: list[str] = []
    for piece in text.split(","):
        if pieces and _is_open(pieces[-1]):
            pieces[-1] += f",{piece}"
        else:
            pieces.append(piece)
    if not key or not all(piece.strip() for piece in pieces) or _is_open(pieces[-1]):
        raise InputError(printable(f"{quoted(assignment)} is not KEY=V1,V2,… Write it like tax.co2=0,100,200."))
    if any(re.fullmatch(r"0\d\d", piece.strip()) for piece in pieces):
        raise InputError(printable(f"{quoted(assignment)}: commas separate the values. Write 150000, not 150,000."))
    return key, [parse_value(piece.strip()) for piece in pieces]


def _is_open(text: str) -> bool:
    """Whether the text opens a bracket or a quote that it does not close."""
    if not text.lstrip().startswith(("[", "{", '"', "'")):
        return False
    try:
        tomllib.loads(f"value = {text}")
    except (ValueError, RecursionError):
        return True
    return False


def _plain_values(key: str, values: Iterable[Any]) -> tuple[Any, ...]:
    """Convert NumPy's numbers and paths to JSON's types, so that a saved sweep gives the same values back."""
    if isinstance(values, str) or not isinstance(values, Iterable):
        raise InputError(f"Give the values of {key} as a list, such as [{values or 0!r}].")
    plain = json.loads(json.dumps(list(values), default=lambda x: x.tolist() if hasattr(x, "tolist") else str(x)))
    if not 1 <= len(plain) <= MOST_POINTS:
        raise InputError(f"There are {len(plain):,} values of {key}. Give from 1 to {MOST_POINTS:,}.")
    # JSON has no infinity, and the keys take it as text.
    plain = json.loads(json.dumps(plain), parse_constant=lambda name: str(float(name)))
    plain = ["none" if value is None else value for value in plain]
    for place, value in enumerate(plain):
        if value in plain[:place]:
            raise InputError(printable(f"{key}={spell(value)} is given twice. Give each value once."))
    return tuple(plain)
