"""A study's keys: from TOML, through overrides, to checked Settings."""

import copy
import csv
import tomllib
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ValidationError

from benders_nz.files.error_log import ErrorLog, refusal
from benders_nz.files.names import fold, suggestion
from benders_nz.files.text_files import UnreadableError, bundled, expanded, read_text, shown, tidy
from benders_nz.kinds.study.inputs.columns import OTHER_COST
from benders_nz.kinds.study.inputs.key_types import value_complaint
from benders_nz.kinds.study.inputs.series.series_keys import SeriesKeys
from benders_nz.kinds.study.inputs.settings import CHANGES, Limit, RegionKeys, Risk, Settings, Tax
from benders_nz.text import printable, quoted

TABLE_KEYS = ("system", "years", "events", "tree")
_SECTIONS: dict[str, type[BaseModel]] = {
    "tax": Tax,
    "risk": Risk,
    "limit": Limit,
    "series": SeriesKeys,
    "region": RegionKeys,
    **CHANGES,
}
_LISTS = ("limit", *CHANGES)
_UNSETTABLE = (
    *(*_SECTIONS, "battery_reach", "discount_rate", "probability", "technologies", "regions", "bound", "share"),
    *("step_hours", "seasons", "made_up", "tree", "extend"),
)
_NAMED_BY: dict[str, tuple[str, ...]] = {"tax": (), "risk": (), "region": ("name",)}
_NAMED_BY |= {"technology": ("technology",), "plant": ("technology", "region"), "line": ("from", "to")}


def read_keys(path: Path, errors: ErrorLog) -> dict[str, Any]:
    try:
        return tomllib.loads(read_text(path, errors, limit="bytes in a study file").replace("\u00a0", " "))
    except UnreadableError as error:
        raise refusal(shown(path), str(error)) from error
    except (ValueError, RecursionError) as error:
        remedy = 'Write each line as key = value, with text in "quotes", / in paths, and numbers such as 1500.5.'
        raise refusal(shown(path), f"this is not valid TOML: {error}. {remedy}") from error


def anchored(key: str, value: Any, folder: Path) -> Any:
    """Return a key's value, with any relative paths in it joined to `folder`."""
    parts = _parts(key)
    if key in TABLE_KEYS and value is not None and str(value) not in ("none", *bundled(key)):
        return str(folder / expanded(str(value)))
    depth = {"series.demand": 2, "series.profiles": 3}.get(".".join(parts[:2]))
    if depth and (len(parts) == depth or parts[-1] == "file") and _are_paths(value):
        return value if value == "none" else [str(folder / expanded(file)) for file in _as_list(value)]
    return value


def _parts(key: str) -> list[str]:
    return next(csv.reader([tidy(printable(key))], delimiter="."), None) or [""]


def overridden(
    keys: Mapping[str, Any], overrides: Mapping[str, Any], errors: ErrorLog, place: str = "override"
) -> dict[str, Any]:
    """Apply each dotted override to a copy of the keys. None removes a key, as does "none" where it is no value."""
    result = copy.deepcopy(dict(keys))
    for key, value in overrides.items():
        parts, value = _parts(key), anchored(key, _plain(value), Path.cwd())
        if parts[0] == "series" and value == "none":
            value = None
        try:
            section, name = _section(result, parts)
        except LookupError as error:
            errors.add(f"{place} {key}", error.args[0])
            continue
        if value is None or (name in _UNSETTABLE and value == "none"):
            section.pop(name, None)
        else:
            section[name] = value
            if name in OTHER_COST and value != "none" and key.removesuffix(name) + OTHER_COST[name] not in overrides:
                section.pop(OTHER_COST[name], None)
    return result


def _are_paths(value: Any) -> bool:
    return all(isinstance(file, str) for file in _as_list(value))


def _plain(value: Any) -> Any:
    """Copy a value into the types that TOML gives, whether it came from NumPy, pydantic or pathlib."""
    if isinstance(value, BaseModel):
        value = value.model_dump(exclude_none=True)
    if isinstance(value, Mapping):
        return {key: _plain(entry) for key, entry in value.items()}
    if isinstance(value, list | tuple):
        return list(map(_plain, value))
    if isinstance(value, Path):
        return str(value)
    return value.tolist() if hasattr(value, "tolist") else value


def replaces_the_system(changed: Iterable[str], settings: Settings) -> bool:
    """Whether changing these keys means reading the system again. Made-up hours follow the demand and the years."""
    heads = {key.partition(".")[0] for key in changed if key != "series.step_hours"}
    return not heads.isdisjoint(["system", "series", *(("demand", "years") if settings.series else ())])


def settings_keys(settings: Settings) -> dict[str, Any]:
    """The keys that give these settings."""
    return dict(_plain(settings.model_dump(exclude_none=True, exclude_defaults=True)))


def _section(keys: dict[str, Any], parts: list[str]) -> tuple[dict[str, Any], str]:
    """Find the table of keys that a dotted key points into, and the key's name in that table."""
    if len(parts) == 1:
        return keys, parts[0]
    head, *middle = parts[:-1]
    if head not in _SECTIONS:
        raise LookupError(f"{quoted(head)} has no keys under it. {suggestion(head, list(_SECTIONS))}")
    if head in _NAMED_BY and len(middle) != len(_NAMED_BY[head]):
        form = ".".join([head, *map(str.upper, _NAMED_BY[head]), "COLUMN" if head in CHANGES else "KEY"])
        quoting = ', with "quotes" round a name that has a dot' if _NAMED_BY[head] else ""
        raise LookupError(f"write it as {form}{quoting}.")
    if head not in _LISTS:
        return _nested_table(keys, parts[:-1]), parts[-1]
    entries = keys[head] = _as_list(keys.get(head, []))
    if not all(isinstance(entry, dict) for entry in entries):
        raise LookupError(f"the study's {head} is not a list of tables. Start each with [[{head}]].")
    return _limit(entries, middle) if head == "limit" else _row(head, entries, middle), parts[-1]


def _nested_table(keys: dict[str, Any], path: list[str]) -> dict[str, Any]:
    """Find or make the table at this path. A series given as a bare path becomes a table, to take more keys."""
    for part in path:
        name = next((name for name in keys if fold(name) == fold(part)), part)
        inner = keys.setdefault(name, {})
        if path[0] == "series" and _are_paths(inner):
            inner = keys[name] = {"file": inner}
        elif path[0] == "series" and len(entries := _as_list(inner)) == 1:
            inner = entries[0]
        if not isinstance(keys := inner, dict):
            raise LookupError(f"{quoted(name)} is not one table of keys. Change it in the study file.")
    return keys


def _as_list(entries: Any) -> list[Any]:
    """Wrap a single entry in a list. [limit] is an easy mistake for [[limit]], and can mean nothing else."""
    return entries if isinstance(entries, list) else [entries]


def _limit(limits: list[dict[str, Any]], middle: list[str]) -> dict[str, Any]:
    if not middle and len(limits) > 1:
        raise LookupError(f"the study has {len(limits)} limits. Say which, as in limit.2.bound.")
    numbers = [[str(number)] for number in range(1, len(limits) + 2)]
    if middle and middle not in numbers:
        raise LookupError(f"write it as limit.N.KEY, with N from 1 to {len(limits) + 1} (a new limit).")
    index = numbers.index(middle) if middle else 0
    if index == len(limits):
        limits.append({})
    return limits[index]


def _row(head: str, changes: list[dict[str, Any]], middle: list[str]) -> dict[str, Any]:
    """Find or add the change to that row of a table. A line's ends may come in either order."""
    keys, order = _NAMED_BY[head], sorted if head == "line" else list
    for change in changes:
        if order(fold(str(change.get(key))) for key in keys) == order(map(fold, middle)):
            return change
    changes.append(dict(zip(keys, middle, strict=True)))
    return changes[-1]


def checked_settings(keys: Mapping[str, Any], origin: str, errors: ErrorLog) -> Settings:
    """Validate the keys. Those with an error are recorded and left out, so that the tables can still be checked."""
    keys = {key: _as_list(value) if key in _LISTS else value for key, value in keys.items()}
    try:
        return Settings.model_validate(keys)
    except ValidationError as failure:
        details = failure.errors()
    misspelt = [error["loc"][:-1] for error in details if error["type"] == "extra_forbidden"]
    for error in details:
        # A misspelt key also shows up as a missing one, so report only the misspelling.
        if error["type"] != "missing" or error["loc"][:-1] not in misspelt:
            dotted = ".".join(str(part + 1 if isinstance(part, int) else part) for part in error["loc"])
            errors.add(f"{origin}, key {dotted}", _complaint(error))
    refused = {error["loc"][0] for error in details}
    if "technology" in refused:
        refused |= {"plant", "limit"}  # They may name a technology that it adds.
    return Settings.model_validate({key: value for key, value in keys.items() if key not in refused})


def _complaint(error: Mapping[str, Any]) -> str:
    head, name = str(error["loc"][0]), str(error["loc"][-1])
    if error["type"] in ("extra_forbidden", "invalid_key"):
        nested = len(error["loc"]) > 1
        if nested and name in Settings.model_fields and name != "region":
            return f"this is not a key of {head}. Move it above the file's first [section]."
        return f"there is no such key. {suggestion(name, list((_SECTIONS[head] if nested else Settings).model_fields))}"
    if error["type"] == "missing":
        return f"it is missing, and {head} needs it. Add it."
    if error["type"] in ("model_type", "dict_type"):
        if head == "region":
            return "each region has its own keys. Write them like region.SI.demand_scale = 0.9."
        example = next(iter(_SECTIONS[head].model_fields))
        return f"{quoted(error['input'])} is not a table of keys. Write it like {head} = {{ {example} = … }}."
    return value_complaint(error)
