"""Settings that change a network's attributes, such as Generator.solar.capital_cost or Load.town.p_set.scale."""

import math
import re
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from benders_nz.errors import InputError
from benders_nz.files.names import suggestion
from benders_nz.text import is_number, quoted, spell

_SCALE = ".scale"
_COMPUTED_FROM = {
    "capital_cost": "overnight_cost",
    **dict.fromkeys(("Line.x", "Line.r", "Line.b"), "type"),
    **{f"Transformer.{key}": "type" for key in ("x", "r", "g", "b", "s_nom", "phase_shift", "tap_side", "tap_ratio")},
}
"""PyPSA ignores these attributes of an asset that has the other."""
_USED_WITH = {
    r"(?!active$).+": "active",
    r"([pes]_nom)_(min|max|set)": r"\1_extendable",
    r"(start_up|shut_down|stand_by)_cost|min_(up|down)_time|ramp_limit_(start_up|shut_down)": "committable",
    r"maintenance_.+": "maintainable",
    "discount_rate": "overnight_cost",
    "lifetime": "overnight_cost or investment_periods",
    "build_year": "investment_periods",
}
"""PyPSA ignores the attributes that match a pattern, unless the asset has what stands beside it."""


def is_attribute_key(key: str) -> bool:
    return key.count(".") >= 2 and not key.startswith("weight.")


def attribute_of(key: str) -> str | None:
    return key.removesuffix(_SCALE).rpartition(".")[2] if is_attribute_key(key) else None


def change_attributes(name: str, network: Any, changes: Mapping[str, Any]) -> None:
    """Make the changes in order, in every scenario. A value replaces any time series, and a scale multiplies it."""
    for key, value in changes.items():
        try:
            _change(network, key, value, changes)
        except InputError as error:
            raise InputError(f"Cannot set {key} in {name}: {error}") from None


def _change(network: Any, key: str, value: Any, changes: Mapping[str, Any]) -> None:
    kind, _, rest = key.removesuffix(_SCALE).partition(".")
    word, _, attribute = rest.rpartition(".")
    component = _component(network, kind)
    chosen = _assets(component, word)
    _require_input(component, attribute, chosen)
    static, series = component.static, component.dynamic.get(attribute)
    own = static.index[chosen]
    if key.endswith(_SCALE):
        if static[attribute].dtype.kind != "f" or not (is_number(value) and 0 <= value < math.inf):
            raise InputError("only a real number can be scaled, and only by a number from 0 up, such as 1.1.")
        finite = chosen & (static[attribute].abs() < math.inf)
        if not finite.any() and (series is None or not series.columns.isin(own).any()):
            raise InputError(f"{attribute} is infinite or blank there, so a scale changes nothing. Give it a value.")
        static.loc[finite, attribute] *= value
        if series is not None:
            component.dynamic[attribute] = series * [value if one else 1 for one in series.columns.isin(own)]
    else:
        value = _typed(component, attribute, value)
        static[attribute] = static[attribute].mask(chosen, value)
        if series is not None:
            component.dynamic[attribute] = series.loc[:, ~series.columns.isin(own)]
    _require_use(component, attribute, chosen, lambda switch: f"{kind}.{word}.{switch}" in changes)


def _component(network: Any, kind: str) -> Any:
    components = list(network.components.values())
    for component in components:
        if kind in (component.name, component.list_name):
            if component.static.empty:
                raise InputError(f"it has no {component.list_name}.")
            return component
    raise InputError(f"{quoted(kind)} is not a component. {suggestion(kind, [one.name for one in components])}")


def _assets(component: Any, word: str) -> Any:
    """A mask of the assets with this name or carrier, or of all for *. A prefix name: or carrier: says which."""
    static = component.static
    if word == "*":
        return np.ones(len(static), dtype=bool)
    labels = {"name": static.index.get_level_values(-1)}
    if "carrier" in static:
        labels["carrier"] = static.carrier
    if (by := word.partition(":")[0]) in labels and ":" in word:
        labels, word = {by: labels[by]}, word.partition(":")[2]
    found = [mask for own in labels.values() if word and (mask := own.to_numpy() == word).any()]
    if not found:
        known = [label for own in reversed(labels.values()) for label in own.unique() if label]
        remedy = f"{suggestion(word, known) if known else 'Give a name.'} For all of them, write *."
        raise InputError(f"none of its {component.list_name} has the {' or '.join(labels)} {quoted(word)}. {remedy}")
    if (found[0] != found[-1]).any():
        raise InputError(
            f"{quoted(word)} is the name of one of its {component.list_name}, and the carrier of others. "
            f"Write {component.name}.name:{word} or {component.name}.carrier:{word} to say which."
        )
    return found[0]


def _require_input(component: Any, attribute: str, chosen: Any) -> None:
    static, status = component.static, component.defaults.status
    inputs = [key for key in static if status.get(key) != "Output"]
    if status.get(attribute) == "Output":
        raise InputError(f"{attribute} is a result of the solve. Set an input, such as {inputs[-1]}.")
    if attribute not in inputs:
        raise InputError(f"{quoted(attribute)} is no attribute of a {component.name}. {suggestion(attribute, inputs)}")
    other = _COMPUTED_FROM.get(attribute) or _COMPUTED_FROM.get(f"{component.name}.{attribute}")
    if other in static and static[other][chosen].dropna().ne("").any():
        raise InputError(f"PyPSA computes {attribute} from the asset's {other}. Set {other} instead.")
    if component.has_piecewise(attribute):
        curved = component.piecewise[attribute].columns.unique("name")
        if static.index[chosen].isin(curved, level=-1).any():
            raise InputError(f"{attribute} is a piecewise curve there. Change the curve in the network itself.")


def _require_use(component: Any, attribute: str, chosen: Any, is_set: Callable[[str], bool]) -> None:
    """Some chosen asset must use the attribute. A switch that another key sets may be off, as at a sweep's point."""
    assets = component.static[chosen].assign(investment_periods=component.n.has_periods)
    for pattern, needed in _USED_WITH.items():
        if match := re.fullmatch(pattern, attribute):
            switches = [switch for switch in match.expand(needed).split(" or ") if switch in assets]
            if switches and not (assets[switches].fillna(0).any(axis=None) or any(map(is_set, switches))):
                raise InputError(f"PyPSA uses it only with {' or '.join(switches)}. Set that, or leave it out.")


def _typed(component: Any, attribute: str, value: Any) -> Any:
    """Refuse a value of the wrong type. NaN means "not set", for an attribute whose default it is."""
    default = component.defaults.default.get(attribute, math.nan)
    kind = component.static[attribute].dtype.kind
    if attribute in component.defaults.index:
        kind = {bool: "b", int: "i", float: "f"}.get(component.defaults.typ[attribute], "O")
    value = float(value) if kind == "f" and value in ("inf", "-inf", "nan") else value
    fits, wanted = {
        "b": (isinstance(value, bool), "true or false"),
        "i": (is_number(value) and float(value).is_integer(), "a whole number"),
        "f": (is_number(value) and (value == value or default != default), "a number, written like 0.5 or 2e7"),
    }.get(kind, (isinstance(value, str), f"text, in quotation marks if it looks like a number: '\"{value}\"'"))
    if not fits:
        raise InputError(f"the value is {quoted(spell(value))}. Give {wanted}.")
    return value
