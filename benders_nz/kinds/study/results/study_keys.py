"""The name and the unit of each key of a study, as a reader should see them."""

import csv
from collections.abc import Mapping
from functools import partial

from benders_nz.files.names import fold
from benders_nz.kinds.study.inputs.study import Study
from benders_nz.kinds.study.results.shadow_prices import QUANTITIES, UNITS, limit_subject
from benders_nz.results.sweep.key_words import KeyWords

# In each unit, {} stands for the number, and SIZE for MW or a battery's MWh.
_PERCENT = "{}%"
_KEYS = {
    "tax.co2": ("tax on CO2", "${}/t"),
    "tax.energy": ("tax on non-renewable energy", "${}/MWh"),
    "tax.capacity": ("tax on non-renewable capacity", "${}/MW a year"),
    "risk": ("attitude to risk", "{}"),
    "risk.weight": ("weight on the worst years", _PERCENT),
    "risk.tail": ("share of years that count as the worst", _PERCENT),
    "voll": ("value of lost load", "${}/MWh"),
    "demand": ("demand case", "{}"),
    "demand_scale": ("scale of demand", _PERCENT),
    "discount_rate": ("discount rate", _PERCENT),
    "years": ("weather years", "{}"),
    "tree": ("futures", "{}"),
    "limit": ("limits", "{}"),
    "tax": ("taxes", "{}"),
    "retire": ("freedom to retire plant", "{}"),
    "storage_band_gwh": ("band around the storage targets", "{} GWh"),
    "storage_foresight": ("foresight in running storage", "{}"),
    "demand_response": ("timing of demand response", "{}"),
    "whole_shutdown": ("rule that industry shuts down whole", "{}"),
    "battery_reach": ("reach of batteries", "{} blocks"),
    "series.step_hours": ("length of a step", "{} h"),
    "series.made_up": ("seed of the made-up hours", "{}"),
    "ccgt_mw_a_region": ("CCGT in each region", "{} MW"),
}
_COLUMNS = {
    "existing": ("existing capacity", "{} SIZE"),
    "potential": ("potential", "{} SIZE"),
    "capital_cost": ("capital cost", "${}/SIZE a year"),
    "overnight_cost": ("overnight cost", "${}/SIZE"),
    "maintenance_cost": ("fixed O&M", "${}/SIZE a year"),
    "variable_cost": ("running cost", "${}/MWh"),
    "fixed_cost": ("fixed cost", "${} a year"),
    "pump_cost": ("pump cost", "${}/MW a year"),
    "co2_t_per_mwh": ("CO2", "{} t/MWh"),
    "availability": ("availability", _PERCENT),
    "efficiency": ("efficiency", _PERCENT),
    "min_output": ("minimum output", _PERCENT),
    "ramp_rate": ("ramp rate", "{}% an hour"),
    "charge_rate": ("charge rate", "{} MW/MWh"),
    "discharge_rate": ("discharge rate", "{} MW/MWh"),
    "storage_gwh": ("storage", "{} GWh"),
    "min_storage_gwh": ("least storage", "{} GWh"),
    "release_gwh": ("release", "{} GWh"),
    "unit_size": ("unit size", "{} SIZE"),
    "lifetime": ("lifetime", "{} years"),
    "lead_time": ("lead time", "{} years"),
    "build_rate": ("build rate", "{} SIZE a year"),
    "closes": ("closing year", "{}"),
    "renewable": ("status as renewable", "{}"),
    "capacity_mw": ("capacity", "{} MW"),
    "potential_mw": ("potential", "{} MW"),
    "loss": ("loss", _PERCENT),
}
_OF_A_LIMIT = {
    "reduction": ("reduction in the {}", _PERCENT),
    "share": ("{}", "{}% of demand"),
    "probability": ("chance of exceeding the {}", _PERCENT),
    "form": ("form of the {}", "{}"),
    "technologies": ("technologies that count for the {}", "{}"),
    "regions": ("regions that count for the {}", "{}"),
    "at_least": ("use of the limit as a floor", "{}"),
    "quantity": ("quantity that is limited", "{}"),
}
_OF_A_REGION = {"demand_scale": ("scale of demand", _PERCENT), "demand_shift_mw": ("change in demand", "{} MW")}
_OF_A_SERIES = {"capacity": ("capacity", "{} MW"), "mw_per_cumec": ("power from a cumec", "{} MW")}


def words_for(key: str, study: Study | None) -> KeyWords:
    """The study gives the labels, and says what a limit is on."""
    head, *rest = parts = next(csv.reader([key], delimiter="."))
    if known := _KEYS.get(".".join(parts)):
        return KeyWords(*known)
    if head == "limit" and rest:
        return _of_a_limit(int(rest[0]) if rest[1:] else 1, rest[-1], study)
    if head in ("technology", "plant", "line") and rest[1:]:
        return _of_a_row(head, rest[:-1], rest[-1], study)
    if head == "region" and rest[1:] and rest[-1] in _OF_A_REGION:
        name, pattern = _OF_A_REGION[rest[-1]]
        return KeyWords(f"{name} in {_label(rest[0], study.system.region_labels if study else {})}", pattern)
    if head == "series" and rest[1:]:
        column = next((part for part in rest[1:] if part in _OF_A_SERIES), rest[-1])
        whose = rest[1] if rest[0] == "profiles" else rest[0]
        name, pattern = _OF_A_SERIES.get(column, ("file" if column == whose else column.replace("_", " "), "{}"))
        return KeyWords(f"{name} of the series for {whose}", pattern)
    return KeyWords(" ".join(parts).replace("_", " "))


def of_column(column: str, whose: str, *, is_battery: bool = False) -> KeyWords:
    name, pattern = _COLUMNS.get(column, (column.replace("_", " "), "{}"))
    return KeyWords(f"{name} of {whose}", pattern.replace("SIZE", "MWh" if is_battery else "MW"))


def limit_name(number: int, study: Study) -> str:
    """Such as "limit on CO2". It has its number, from 1, only if another limit would have the same name."""
    labels, names = (study.system.technology_labels, study.system.region_labels), []
    for limit in study.settings.limit:
        subject = limit_subject(limit, *(partial(_label, labels=own) for own in labels))
        names.append(f"{'floor' if limit.at_least else 'budget' if limit.form == 'budget' else 'limit'} on {subject}")
    name = names[number - 1]
    return name if names.count(name) == 1 else f"{name} (limit {number})"


def _of_a_limit(number: int, column: str, study: Study | None) -> KeyWords:
    name, pattern = _OF_A_LIMIT.get(column, ("{}", "{}"))
    if study is None or number > len(study.settings.limit):
        return KeyWords(name.format("limit"), pattern)
    limit = study.settings.limit[number - 1]
    if column in ("technologies", "regions"):
        return KeyWords(name.format(f"limit on {QUANTITIES[limit.quantity]}"))
    if column == "bound":
        period = "" if limit.quantity == "capacity" else " in all" if limit.form == "budget" else " a year"
        pattern = f"{{}} {UNITS[limit.quantity]}{period}"
    cut = f" before its cut of {100 * limit.reduction:g}%" if limit.reduction and column in ("bound", "share") else ""
    return KeyWords(name.format(limit_name(number, study)) + cut, pattern)


def _of_a_row(head: str, names: list[str], column: str, study: Study | None) -> KeyWords:
    regions, technologies = (study.system.region_labels, study.system.technology_labels) if study else ({}, {})
    if head == "line":
        return of_column(column, f"the line between {' and '.join(_label(name, regions) for name in names)}")
    plants = study.system.technologies.items() if study else ()
    is_battery = any(fold(name) == fold(names[0]) and plant.kind == "battery" for name, plant in plants)
    whose = " in ".join([_label(names[0], technologies), *(_label(name, regions) for name in names[1:])])
    return of_column(column, whose, is_battery=is_battery)


def _label(typed: str, labels: Mapping[str, str]) -> str:
    return next((label for name, label in labels.items() if fold(name) == fold(typed)), typed)
