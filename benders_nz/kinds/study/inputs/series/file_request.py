"""How to read the files of one series, and what to call each option in a message to the user."""

import glob
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Self

from benders_nz.errors import InputError
from benders_nz.files.error_log import ErrorLog
from benders_nz.files.names import suggestion
from benders_nz.files.sizes import require_size
from benders_nz.files.table import Hints
from benders_nz.files.text_files import expanded, is_workbook, readable_paths, shown
from benders_nz.kinds.study.inputs.series.series_keys import SeriesFile
from benders_nz.kinds.study.inputs.series.titles import matches
from benders_nz.text import quoted

FLAGS = {
    "time": "--time-column",
    "times_mark": "--times-mark",
    "start": "--start",
    "columns": "--columns",
    "site": "--site-column",
    "where": "--where",
    "regions": "--regions",
    "regions_file": "--regions",
    "unit": "--unit",
    "mw_per_cumec": "--mw-per-cumec",
}
"""The keys of the load or the inflows that have a flag of their own. The rest go through --set."""


@dataclass(frozen=True)
class SeriesOptions:
    """The options that hold for all the series of a command or a study."""

    hints: Hints = field(default_factory=Hints)
    day_first: bool | None = None
    timezone: str | None = None
    folder: Path = Path()
    study: str | None = None
    """The study file in which the keys were given, or None on the command line."""

    @property
    def timezone_option(self) -> str:
        return "series.timezone" if self.study else "--timezone"


@dataclass(frozen=True)
class FileRequest:
    keys: SeriesFile
    options: SeriesOptions
    errors: ErrorLog
    subject: str = "demand"
    """What the series is: "demand", "inflows", or the technology of a profile."""
    is_profile: bool = False
    by_plants: bool = False
    """Whether a table of plants gives the capacity of a profile that has none of its own."""

    def for_profile(self, technology: str, keys: SeriesFile) -> Self:
        return replace(self, keys=keys, subject=technology, is_profile=True)

    @property
    def is_load(self) -> bool:
        return self.subject == "demand" and not self.is_profile

    @property
    def in_shares(self) -> bool:
        """Whether it is a profile with no capacity to be divided by."""
        return self.is_profile and not (self.keys.capacity or self.by_plants)

    @property
    def day_first(self) -> bool | None:
        return self.options.day_first if self.keys.day_first is None else self.keys.day_first

    @property
    def timezone(self) -> str | None:
        """The time zone of times that give no offset from UTC."""
        return self.keys.timezone or self.options.timezone

    @cached_property
    def paths(self) -> list[Path]:
        with readable_paths():
            return list(dict.fromkeys(path for name in self.keys.file for path in self._find(name)))

    @property
    def regions_path(self) -> Path | None:
        return self.options.folder / expanded(self.keys.regions_file) if self.keys.regions_file else None

    @property
    def inputs(self) -> list[Path]:
        """Every file that is read."""
        return [*self.paths, *filter(None, [self.regions_path])]

    @property
    def name(self) -> str:
        return shown(self.paths[0]) + (f" and {len(self.paths) - 1:,} more" if self.paths[1:] else "")

    def option(self, key: str) -> str:
        """Name a key as this user would give it: as a flag, through --set, or in the study file."""
        if self.options.study:
            return f"{self._study_key}.{key}"
        if key == "day_first":
            return "--day-first or --month-first"
        return FLAGS[key] if key in FLAGS and not self.is_profile else f"--set {self.subject}.{key}"

    def setting(self, key: str, value: str) -> str:
        """The key with a value, ready to be typed."""
        option = self.option(key)
        if self.options.study:
            return f'{option} = "{value}"'
        value = f'"{value}"' if any(mark in value for mark in " *?|()[]$&;") else value
        return f"{option}={value}" if option.startswith("--set") else f"{option} {value}"

    def require_sense(self) -> None:
        """Refuse files that are too large, and keys that have no meaning for this kind of series or file."""
        require_size(self.name, "bytes in a series", sum(path.stat().st_size for path in self.paths))
        idle = {
            "capacity": (not self.is_profile, "only a profile is divided by a capacity"),
            "mw_per_cumec": (self.is_load or self.is_profile, "only inflows are flows of water"),
            "sheet": (not any(map(is_workbook, self.paths)), "only a workbook has sheets"),
        }
        for key, (is_idle, cause) in idle.items():
            if is_idle and getattr(self.keys, key):
                raise self.refusal(self.name, f"{cause}. Remove {self.option(key)}.")

    def require_matches(self, key: str, patterns: Iterable[str], names: list[str], place: str, sort: str = "") -> None:
        """Refuse any of a key's patterns that matches none of the `names`, which are of this `sort`."""
        for pattern in (x for x in patterns if not any(matches(name, [x]) for name in names)):
            cause = f"names no {sort}: {quoted(pattern)}" if sort else f"has nothing to apply {quoted(pattern)} to"
            if_none = "The file has none." if sort else "Remove it, or correct the unit."
            raise self.refusal(place, f"{self.option(key)} {cause}. {suggestion(pattern, names) if names else if_none}")

    def refusal(self, place: str, message: str) -> InputError:
        """Reading a series stops at its first error, as later ones mostly share its cause."""
        return self.errors.refusal(place, message)

    @property
    def _study_key(self) -> str:
        return f"series.profiles.{self.subject}" if self.is_profile else "series.demand"

    def _find(self, name: str) -> list[Path]:
        path = self.options.folder / expanded(name)
        if path.is_file():
            return [path]
        pattern = str(path).replace("[", "[[]")
        if found := sorted(filter(Path.is_file, map(Path, glob.glob(pattern)))):  # noqa: PTH207, as it may be absolute
            return found
        place = f"{self.options.study}, key {self._study_key}: " if self.options.study else ""
        raise self.refusal(place + shown(path), "there is no such file. Check the path.")
