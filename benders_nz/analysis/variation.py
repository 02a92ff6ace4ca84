"""The values of a sweep, and the checked study for each."""

import json
import re
import tomllib
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

from benders_nz.errors import InputError
from benders_nz.files.assignments import parse_assignment
from benders_nz.kinds.study.inputs.load import load_study, revise
from benders_nz.kinds.study.inputs.study import Study
from benders_nz.text import is_number, printable, quoted, spell

MOST_VALUES = 1000


@dataclass(frozen=True, eq=False)
class Variation:
    """A point of the sweep is a place in `values`, and in `studies`."""

    name: str
    key: str
    values: tuple[Any, ...]
    studies: tuple[Study, ...]

    def label(self, point: int) -> str:
        return f"{self.key}={spell(self.values[point])}"

    @property
    def solving_order(self) -> list[int]:
        """Cuts stay valid while no scenario gets cheaper, so prices are taken rising and bounds falling."""
        points = list(range(len(self.values)))
        if not all(map(is_number, self.values)):
            return points
        return sorted(points, key=self.values.__getitem__, reverse=self.key.endswith((".bound", ".share")))


def vary(
    study: Study | str | PathLike[str], key: str, values: Iterable[Any], overrides: Mapping[str, Any] | None = None
) -> Variation:
    """Raises an InputError that lists the errors of every value. The `overrides` need be whole only with a value."""
    values = _plain_values(key, values)
    others = {name: value for name, value in (overrides or {}).items() if name != key}
    studies: list[Study] = []
    refused: dict[str, list[str]] = defaultdict(list)
    for value in values:
        try:
            if isinstance(study, Study):
                studies.append(revise(study, {**others, key: value}))
            else:
                study = load_study(Path(study), {**others, key: value})
                studies.append(study)
                others = {}
        except InputError as error:
            refused[str(error)].append(spell(value))
    if refused:
        raise InputError(
            "\n".join(
                message if len(spelt) == len(values) else f"With {printable(key + '=' + ','.join(spelt))}: {message}"
                for message, spelt in refused.items()
            )
        )
    for each in studies:
        each.require_solvable()
    if len({each.tree is None for each in studies}) > 1:
        raise InputError(
            "Some values have a tree and some have none, so their costs cannot be compared. Sweep them apart."
        )
    return Variation(studies[0].name, key, values, tuple(studies))


def parse_variation(assignment: str) -> tuple[str, list[Any]]:
    """KEY=V1,V2,…, with each value read as `--set` reads it. A comma within brackets or quotes parts nothing."""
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
        raise InputError(printable(f"{quoted(assignment)}: commas part the values. Write 150000, not 150,000."))
    return key, [parse_assignment(f"{key}={piece}")[1] for piece in pieces]


def _is_open(text: str) -> bool:
    if not text.lstrip().startswith(("[", "{", '"', "'")):
        return False
    try:
        tomllib.loads(f"value = {text}")
    except (ValueError, RecursionError):
        return True
    return False


def _plain_values(key: str, values: Iterable[Any]) -> tuple[Any, ...]:
    """In JSON's types, whether they came from NumPy or pathlib, so that a saved sweep gives the same ones back."""
    if isinstance(values, str) or not isinstance(values, Iterable):
        raise InputError(f"Give the values of {key} as a list, such as [{values!r}].")
    plain = json.loads(json.dumps(list(values), default=lambda x: x.tolist() if hasattr(x, "tolist") else str(x)))
    if not 1 <= len(plain) <= MOST_VALUES:
        raise InputError(f"There are {len(plain):,} values of {key}. Give from 1 to {MOST_VALUES:,}.")
    # JSON has no infinity, and the keys take it as text.
    plain = json.loads(json.dumps(plain), parse_constant=lambda name: str(float(name)))
    plain = ["none" if value is None else value for value in plain]
    for place, value in enumerate(plain):
        if value in plain[:place]:
            raise InputError(printable(f"{key}={spell(value)} is given twice. Give each value once."))
    return tuple(plain)
