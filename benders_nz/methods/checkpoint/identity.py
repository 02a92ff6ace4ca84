"""Identify the problem that a checkpoint belongs to. Another problem's state would give false bounds."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from benders_nz.problem.arrays import Columns, Floats, Problem, Rows
from benders_nz.problem.hashing import mixed

REVISION = 4
"""Goes up whenever the same inputs come to pose another problem. The first release's checkpoints have none."""
_REVISION_KEY = "the revision of the model"

# Two machines may build a model with different last digits. That moves a sketch by far less than this.
_NOISE = 1e-9
# The arcsinh of a number that any solver takes for infinity.
_BEYOND_ANY_NUMBER = 50.0
_NUMBERS_IN_A_BATCH = 500_000
_DIGEST = re.compile("[0-9a-f]{16,}")


@dataclass(frozen=True)
class Identity:
    inputs: Mapping[str, str]
    """A short value or a digest for each input, by which to tell the user what has changed."""
    sketches: Mapping[str, float]
    """For each part of the problem, a number that moves with any of its numbers. It sees what the inputs do not show,
    such as an extension of the model."""

    @staticmethod
    def of(problem: Problem, inputs: Mapping[str, str]) -> "Identity":
        parts = {
            "first-stage variables": _of_columns(problem.plan),
            "first-stage constraints": _of_rows(problem.plan_rows),
            "second-stage variables": _of_columns(problem.recourse),
            "second-stage constraints": _of_rows(problem.recourse_rows),
            "constraints across scenarios": _of_rows(problem.coupling_rows),
            "scenarios": _of_scenarios(problem),
            "constant cost": [_sketch(problem.constant)],
            "priced constraints": [_sketch(problem.priced_rows + 1)],
        }
        return Identity(
            {**inputs, _REVISION_KEY: str(REVISION)},
            {name: _combined(list(sketches)) for name, sketches in parts.items()},
        )

    @property
    def is_of_an_earlier_revision(self) -> bool:
        return self.inputs.get(_REVISION_KEY) != str(REVISION)

    def changed_inputs(self, old: "Identity") -> list[str]:
        # An input that only one of the two has, as after an upgrade, matters only if it moves a sketch.
        return [
            f"{key} has changed" if _DIGEST.fullmatch(value) else f"{key} was {old.inputs[key]}, and is now {value}"
            for key, value in self.inputs.items()
            if old.inputs.get(key, value) != value and key != _REVISION_KEY
        ]

    def changes_since(self, old: "Identity") -> list[str]:
        return self.changed_inputs(old) or [
            f"the model differs in its {part}"
            for part, sketch in self.sketches.items()
            if not abs(sketch - old.sketches.get(part, np.inf)) <= _NOISE
        ]


def _of_columns(columns: Columns) -> Iterator[float]:
    yield _sketch(len(columns))
    yield from map(_sketch, (columns.cost, columns.lower, columns.upper, columns.integer))


def _of_rows(rows: Rows) -> Iterator[float]:
    yield from (_sketch(len(rows)), _sketch(rows.lower), _sketch(rows.upper))
    for matrix in (rows.on_plan.tocoo(), rows.on_recourse.tocoo()):
        yield _sketch(matrix.data, matrix.row.astype(np.int64) * matrix.shape[1] + matrix.col)


def _of_scenarios(problem: Problem) -> Iterator[float]:
    """Sketch the scenarios. Each entry is keyed by its place in the problem, so their order does not matter."""
    scenarios, count = problem.scenarios, len(problem.scenarios)
    yield _sketch(np.log(scenarios.probability) - 1)
    if scenarios.strata is not None:
        yield from map(_sketch, (scenarios.strata.of_column, scenarios.strata.probability))
    places = mixed(mixed(mixed(scenarios.part) + scenarios.row.astype(np.uint64)) + scenarios.column.astype(np.uint64))
    batches = np.array_split(np.arange(count), min(count, 1 + count * len(places) // _NUMBERS_IN_A_BATCH))
    yield sum(_sketch(scenarios.values(batch), places + batch.astype(np.uint64)[:, None]) for batch in batches)


def _sketch(numbers: ArrayLike, places: ArrayLike | None = None) -> float:
    """A sum with a pseudo-random weight for each place. A digest of rounded numbers would change with round-off.

    Under arcsinh a large number counts by its relative change, and so cannot hide the small ones.
    """
    sizes = np.clip(np.arcsinh(np.ravel(numbers).astype(float)), -_BEYOND_ANY_NUMBER, _BEYOND_ANY_NUMBER)
    return float(np.sum(sizes * _weights(np.arange(len(sizes)) if places is None else np.ravel(places))))


def _combined(sketches: list[float]) -> float:
    return float(np.sum(sketches * _weights(-1 - np.arange(len(sketches)))))


def _weights(places: ArrayLike) -> Floats:
    """Pseudo-random weights between 1 and 2 in size, of either sign, which are the same on every machine."""
    share = mixed(places) / 2.0**63 - 1
    return share + np.copysign(1, share)
