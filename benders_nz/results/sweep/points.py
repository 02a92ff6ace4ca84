"""The points of a sweep. Each is a set of changes to one input."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import Any

from benders_nz.text import spell

FORMATS = (1, 2)
"""The versions of a sweep's summary and manifest. Format 1 has one key, and format 2 is for any other sweep."""


@dataclass(frozen=True)
class Points:
    """Every combination of the keys' values, with the last key changing fastest.

    The points of a `tornado` are instead the unchanged input, and then each value of each key by itself.
    """

    varied: Mapping[str, tuple[Any, ...]]
    tornado: bool = False

    @cached_property
    def changes(self) -> list[dict[str, Any]]:
        if self.tornado:
            return [{}, *({key: value} for key, values in self.varied.items() for value in values)]
        return [dict(zip(self.varied, values, strict=True)) for values in product(*self.varied.values())]

    @property
    def only_key(self) -> str | None:
        """The key, if the points are simply its values."""
        return None if self.tornado or len(self.varied) > 1 else next(iter(self.varied))

    def as_json(self) -> dict[str, Any]:
        if key := self.only_key:
            return {"format": 1, "key": key, "values": list(self.varied[key])}
        return {"format": 2, "varied": {key: list(x) for key, x in self.varied.items()}, "tornado": self.tornado}

    @staticmethod
    def from_json(saved: Mapping[str, Any]) -> "Points | None":
        """None if it is damaged."""
        match saved:
            case {"format": 1, "key": str(key), "values": [_, *_] as values}:
                return Points({key: tuple(values)})
            case {"format": 2, "varied": dict(varied), "tornado": bool(tornado)}:
                if varied and all(isinstance(values, list) and values for values in varied.values()):
                    return Points({key: tuple(values) for key, values in varied.items()}, tornado)
        return None

    def __str__(self) -> str:
        lists = (f"{key}={','.join(map(spell, values))}" for key, values in self.varied.items())
        return " and ".join(lists) + ", each by itself" * self.tornado


def label_of(changes: Mapping[str, Any]) -> str:
    return " ".join(f"{key}={spell(value)}" for key, value in changes.items()) or "unchanged"
