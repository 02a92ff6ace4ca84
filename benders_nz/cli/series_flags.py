"""The flags that say how to read a series, turned into the keys that a study would give."""

import csv
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from benders_nz.errors import InputError
from benders_nz.files.assignments import parse_assignment
from benders_nz.files.names import Names, fold
from benders_nz.kinds.study.inputs.series.file_request import FLAGS
from benders_nz.kinds.study.inputs.series.series_keys import SeriesFile
from benders_nz.text import printable, quoted

_LISTS = ("time", "columns")
_TABLES = ("where", "regions", "capacity", "mw_per_cumec")


def series_files(
    subject: str, paths: Sequence[Path], flags: Mapping[str, Any], profiles: Mapping[str, Path], changes: Sequence[str]
) -> tuple[SeriesFile, dict[str, SeriesFile]]:
    """The keys of the main series, from its `flags`, and those of each profile. `changes` are what --set gave."""
    main: dict[str, Any] = {"file": list(paths)}
    for key, given in flags.items():
        for text in [given] if isinstance(given, str) else given or ():
            _add(main, key, text, FLAGS[key])
    keys: dict[str, dict[str, Any]] = {technology: {"file": path} for technology, path in profiles.items()}
    known = Names("a series of this command", [subject, *profiles])
    for change in changes:
        dotted, value = parse_assignment(change)
        name, _, rest = dotted.partition(".")
        key, *entry = rest.split(".", 1)
        if (found := known.find(name)) is None:
            raise InputError(printable(f"--set {change}: {known.complaint(name)}"))
        own = main if fold(name) == subject else keys[found]
        if isinstance(value, dict | list | bool):
            own[key] = {**own.get(key, {}), entry[0]: value} if entry else value
        else:
            text = value if isinstance(value, str) else change.partition("=")[2].strip()
            _add(own, key, "=".join([*entry, text]), f"--set {dotted}")
    checked = {technology: _checked(own, technology, {}) for technology, own in keys.items()}
    return _checked(main, subject, {key: FLAGS[key] for key, given in flags.items() if given}), checked


def checked_timezone(zone: str | None) -> str | None:
    try:
        return SeriesFile(file=("any",), timezone=zone).timezone
    except ValidationError as failure:
        raise InputError(printable(f"--timezone: {_complaint(failure.errors()[0])}")) from None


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
            raise InputError(printable(f"{flag}: {quoted(text)} is a second table of sites. Join them in one."))
    else:
        raise InputError(printable(f"{flag}: {quoted(text)} is not COLUMN=VALUE. Write it like Fuel_Code=Wind."))


def _listed(text: str) -> list[str]:
    """A name with a comma in it goes in double quotes."""
    return [name.strip() for name in next(csv.reader([printable(text)], skipinitialspace=True))]


def _checked(keys: Mapping[str, Any], subject: str, flags: Mapping[str, str]) -> SeriesFile:
    try:
        return SeriesFile.model_validate(keys)
    except ValidationError as failure:
        error = failure.errors()[0]
    key = str(error["loc"][0]) if error["loc"] else "KEY"
    raise InputError(printable(f"{flags.get(key, f'--set {subject}.{key}')}: {_complaint(error)}"))


def _complaint(error: Mapping[str, Any]) -> str:
    if error["type"] == "value_error":
        return str(error["ctx"]["error"])
    return f"{quoted(error['input'])} will not do. {error['msg'].replace('Input should', 'It should')}."
