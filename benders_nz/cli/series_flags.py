"""The flags that say how to read a series, turned into the keys that a study would give."""

import csv
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from benders_nz.cli.table_options import SeriesFlags
from benders_nz.files.assignments import parse_assignment
from benders_nz.files.error_log import refusal
from benders_nz.files.names import Names, fold
from benders_nz.kinds.study.inputs.key_types import value_complaint
from benders_nz.kinds.study.inputs.series.file_request import FLAGS, FileRequest, SeriesOptions
from benders_nz.kinds.study.inputs.series.series_keys import SeriesFile
from benders_nz.text import printable, quoted

_LISTS = ("time", "columns")
_TABLES = ("where", "regions", "capacity", "mw_per_cumec")


def series_requests(
    flags: SeriesFlags,
    subject: str,
    paths: Sequence[Path],
    profiles: Mapping[str, Path],
    *,
    timezone: str | None = None,
    mw_per_cumec: list[str] | None = None,
) -> tuple[FileRequest, dict[str, FileRequest]]:
    """Say how to read the main series, which the flags apply to, and each profile. --set can reach any of them."""
    _checked({"file": "any", "timezone": timezone}, subject, {"timezone": "--timezone"})
    given = {key: value for key, value in vars(flags).items() if key in FLAGS} | {"mw_per_cumec": mw_per_cumec}
    main: dict[str, Any] = {"file": list(paths)}
    for key, value in given.items():
        for text in [value] if isinstance(value, str) else value or ():
            _add(main, key, text, FLAGS[key])
    keys: dict[str, dict[str, Any]] = {technology: {"file": path} for technology, path in profiles.items()}
    known = Names("a series of this command", [subject, *profiles])
    for change in flags.changes or ():
        dotted, value = parse_assignment(change)
        name, _, rest = dotted.partition(".")
        key, *entry = rest.split(".", 1)
        found = known.required(name, f"--set {change}")
        own = main if fold(name) == subject else keys[found]
        if isinstance(value, dict | list | bool):
            own[key] = {**own.get(key, {}), entry[0]: value} if entry else value
        else:
            text = value if isinstance(value, str) else change.partition("=")[2].strip()
            _add(own, key, "=".join([*entry, text]), f"--set {dotted}")
    options = SeriesOptions(flags.hints(), flags.day_first, timezone)
    typed = {key: FLAGS[key] for key in given if given[key]}
    request = FileRequest(_checked(main, subject, typed), options, flags.errors, subject)
    return request, {name: request.for_profile(name, _checked(own, name, {})) for name, own in keys.items()}


def _add(keys: dict[str, Any], key: str, text: str, flag: str) -> None:
    name, equals, value = (part.strip() for part in text.partition("="))
    if key in _LISTS:
        keys[key] = [*keys.get(key, ()), *_listed(text)]
    elif key not in _TABLES:
        keys[key] = text
    elif key in ("capacity", "mw_per_cumec"):
        keys.setdefault(key, {}).update({name: value} if equals else {"*": text})
    elif equals:
        keys.setdefault(key, {}).setdefault(name, []).extend(_listed(value))
    elif key == "regions":
        if keys.setdefault("regions_file", text) != text:
            raise refusal(flag, f"{quoted(text)} is a second table of sites. Join them in one.")
    else:
        raise refusal(flag, f"{quoted(text)} is not COLUMN=VALUE. Write it like Fuel_Code=Wind.")


def _listed(text: str) -> list[str]:
    """Split a list at its commas. A name with a comma in it goes in double quotes."""
    return [name.strip() for name in next(csv.reader([printable(text)], skipinitialspace=True))]


def _checked(keys: Mapping[str, Any], subject: str, flags: Mapping[str, str]) -> SeriesFile:
    try:
        return SeriesFile.model_validate(keys)
    except ValidationError as failure:
        error = failure.errors()[0]
    key = str(error["loc"][0]) if error["loc"] else "KEY"
    raise refusal(flags.get(key, f"--set {subject}.{key}"), value_complaint(error))
