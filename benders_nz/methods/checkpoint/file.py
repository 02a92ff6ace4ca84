"""The checkpoint in a result's folder.

A save is written in full under a name of its own, and one rename then puts it in place. So the file is whole at every
moment, whenever a run is killed and however many write there.
"""

import math
import os
import time
import uuid
from collections.abc import Callable, Collection, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import count
from pathlib import Path

from benders_nz.errors import InputError
from benders_nz.files.staging import put_in_place
from benders_nz.methods.checkpoint import archive
from benders_nz.methods.checkpoint.archive import Saved
from benders_nz.methods.checkpoint.identity import Identity
from benders_nz.methods.checkpoint.pace import Pace
from benders_nz.methods.gap_measure import relative_gap
from benders_nz.problem.arrays import Problem

NAME = "checkpoint.npz"
_DRAFT = ".checkpoint-{}.part"


@dataclass(eq=False)
class CheckpointFile:
    """Where any method keeps the state of one solve to this `gap`. Only the first rank uses it.

    It tells the user what it does through `note` and `warn`.

    `former_inputs` gives the inputs as an earlier release would have described them. Only where they cover all the
    data can a model that has since been corrected be told from another one.
    """

    folder: Path
    problem: Problem
    inputs: Callable[[], Mapping[str, str]]
    gap: float
    resume: bool
    note: Callable[[str], None]
    warn: Callable[[str], None]
    former_inputs: Callable[[], Mapping[str, str] | None] = lambda: None

    def __post_init__(self) -> None:
        self._path, self._pace, self._began = self.folder / NAME, Pace(), time.time()
        self._may_replace, self._failing = self.resume, False

    @cached_property
    def _identity(self) -> Identity:
        return Identity.of(self.problem, self.inputs())

    def writer(self) -> str | None:
        """The name of the method whose checkpoint is to be resumed, if there is one."""
        return archive.read_header(self._path).method if self.resume and os.path.lexists(self._path) else None

    def require_writer(self, method: str) -> None:
        if (writer := self.writer()) not in (None, method):
            raise InputError(
                f"{self._path} was written by the method {writer}, and {method} cannot go on from it. "
                f"Resume with --method {writer}, or move that file away to start afresh with {method}."
            )

    def load(self, method: str, *, even_outdated: bool = False) -> Saved | None:
        """Load what this method saved for this problem, if the solve is to resume.

        A method that can start from the plan of a model that has since been corrected asks for `even_outdated`.
        """
        if not self.resume:
            return None
        if not os.path.lexists(self._path):
            self.note(f"There is no {self._path}, so the solve starts afresh.")
            return None
        self.require_writer(method)
        header, saved = archive.read(self._path)
        changes = self._identity.changes_since(header.identity)
        if changes and self._is_corrected(header.identity):
            self._may_replace = False
            kept = "Only its last plan is kept, to start from." if even_outdated else "The solve starts afresh."
            self.warn(f"{self._path} is from before the model was corrected. {kept}")
            return replace(saved, is_outdated=True) if even_outdated else None
        if changes:
            listed = "".join(f"\n  - {change}" for change in changes)
            raise InputError(
                f"{self._path} is a checkpoint of other inputs:{listed}\n"
                "Go back to those inputs, or solve without --resume."
            )
        self.note(f"Resuming from {self._path}, after iteration {len(saved.history)}.")
        return saved

    def _is_corrected(self, saved: Identity) -> bool:
        """Whether the inputs are the same, so that only a correction of the model can have changed the problem."""
        former = self.former_inputs() if saved.is_of_an_earlier_revision else None
        return former is not None and not Identity(former, {}).changed_inputs(saved)

    def is_due(self) -> bool:
        """Whether to save now. Ask once after each iteration, and save at the end whatever it says."""
        return self._pace.is_due()

    def save(self, method: str, saved: Saved, floor: float, deflated: Collection[str] = ()) -> None:
        """Write a checkpoint. `floor` is the gap's floor. Only the arrays named in `deflated` are compressed.

        A full disk does not end the solve, whose answer is still worth having.
        """
        if not saved.history:
            return
        try:
            self._write(method, saved, floor, deflated)
            self._failing = False
        except OSError as error:
            if not self._failing:
                self.warn(f"Cannot save {self._path}: {error.strerror or error}. The solve goes on without it.")
            self._failing = True
        self._pace.note_save()

    def _write(self, method: str, saved: Saved, floor: float, deflated: Collection[str]) -> None:
        gap = relative_gap(*_bounds_of(saved), floor)
        finished = gap <= self.gap
        if not (finished or self._may_replace) and gap > relative_gap(*self._bounds_to_beat, floor):
            return
        header = archive.Header(method, self._identity, finished=finished)
        self._remove_abandoned_drafts()
        draft = self._path.with_name(_DRAFT.format(uuid.uuid4().hex))
        try:
            with draft.open("xb") as file:
                archive.write(file, header, saved, deflated)
            if not self._may_replace:
                self._set_aside_unfinished()
                self._may_replace = True
            put_in_place(draft, self._path)
        finally:
            draft.unlink(missing_ok=True)

    @cached_property
    def _bounds_to_beat(self) -> tuple[float, float]:
        """A finished checkpoint of this problem stays until a run that started afresh has got as far."""
        with suppress(InputError):
            header = archive.read_header(self._path)
            if header.finished and not self._identity.changes_since(header.identity):
                return _bounds_of(archive.read(self._path)[1])
        return -math.inf, math.inf

    def _set_aside_unfinished(self) -> None:
        """Rename an unfinished checkpoint, so that forgetting --resume does not cost a stopped run its work."""
        with suppress(InputError):
            if not os.path.lexists(self._path) or archive.read_header(self._path).finished:
                return
        names = (self._path.with_suffix(f".{number}.npz") for number in count(1))
        kept = self._path.rename(next(name for name in names if not os.path.lexists(name)))
        self.warn(
            f"This run started afresh, so an earlier run's checkpoint is now {kept}. "
            f"To go on from that one, rename it {NAME} and give --resume."
        )

    def _remove_abandoned_drafts(self) -> None:
        for draft in self._path.parent.glob(_DRAFT.format("*")):
            with suppress(OSError):
                if draft.stat().st_mtime < self._began:
                    draft.unlink()


def _bounds_of(saved: Saved) -> tuple[float, float]:
    """The saved bounds. Those of a problem that is proven infeasible count as having met."""
    if saved.lower_bound == math.inf:
        return 0.0, 0.0
    return float(saved.lower_bound), float(saved.upper_bound)
