"""The networks of one plan, as users give them: objects, files or folders, one or several."""

import math
import sys
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from os import PathLike
from pathlib import Path
from typing import Any

from benders_nz.errors import InputError
from benders_nz.kinds.network.reading.attributes import is_attribute_key
from benders_nz.kinds.network.reading.digests import digest_of
from benders_nz.kinds.network.reading.library import attached_model, require_pypsa, without_model
from benders_nz.kinds.network.reading.load_shedding import KEY as _SHEDDING
from benders_nz.kinds.network.reading.network_files import is_one_network, network_files_in, read_header, read_network
from benders_nz.kinds.network.reading.provenance import Provenance, risk_in
from benders_nz.text import is_number, quoted, spell

_WEIGHT, _RISK, _EXTEND = "weight.", ("risk.alpha", "risk.omega"), "extend"
_SWITCHES = ("multi_investment_periods", "linearized_unit_commitment", "include_objective_constant")
_OPTIONS = (*_SWITCHES, "transmission_losses", "committable_big_m")


@dataclass(frozen=True, eq=False, repr=False)
class NetworkSet:
    """What `load_network` gives. Nothing is built until a solve, in which each rank builds its own share."""

    name: str
    members: Mapping[str, Any]
    """By name, a network or the path of one. Several are the weather years of one plan."""
    saved: Mapping[str, Provenance]
    """How each network was solved before, if it is from one of our results."""
    scenarios: int
    """The number of scenarios by the files' headers. It only decides how many ranks build them."""
    settings: Mapping[str, Any] = field(default_factory=dict)
    """The user's settings, which win over the saved ones."""
    _digests: dict[str, str] = field(default_factory=dict)

    @property
    def digests(self) -> dict[str, str]:
        """A digest of each network's data. Copies with other settings share them, so each is made once."""
        if not self._digests:
            self._digests.update({f"the network {name}": digest_of(member) for name, member in self.members.items()})
        return self._digests

    @property
    def paths(self) -> list[Path]:
        """The files and the folders of CSV files that the networks are read from."""
        return [member for member in self.members.values() if isinstance(member, Path)]

    @property
    def weights(self) -> dict[str, float]:
        """The networks' relative weights. There are none if the networks are equally likely."""
        found = {name: self.settings.get(_WEIGHT + name, self.saved[name].weight) for name in self.members}
        return {name: weight for name, weight in found.items() if weight is not None and len(found) > 1}

    @property
    def weight_settings(self) -> dict[str, float]:
        return {_WEIGHT + name: weight for name, weight in self.weights.items()}

    @property
    def attribute_changes(self) -> dict[str, Any]:
        """A number that is not finite is given as text, since a summary must be fit for JSON."""
        changes = {key: value for key, value in self.settings.items() if is_attribute_key(key)}
        return {key: str(x) if isinstance(x, float) and not math.isfinite(x) else x for key, x in changes.items()}

    @property
    def probabilities(self) -> dict[str, float]:
        weights = self.weights or dict.fromkeys(self.members, 1.0)
        return {name: weight / sum(weights.values()) for name, weight in weights.items()}

    def has_model(self, name: str) -> bool:
        return not isinstance(member := self.members[name], Path) and attached_model(member) is not None

    def options(self, name: str) -> dict[str, Any]:
        """The keywords for PyPSA's `create_model`."""
        return {key: value for key, value in self._settings_of(name).items() if key in _OPTIONS}

    def load_shedding(self, name: str) -> dict[str, Any]:
        """The setting for load shedding, in a dict that is empty if there is none."""
        return {key: value for key, value in self._settings_of(name).items() if key == _SHEDDING}

    def risk(self, name: str, has_scenarios: bool = True) -> dict[str, float]:
        """The keywords for `set_risk_preference`. A network's own risk preference wins over a saved one."""
        own = getattr(self.members[name], "risk_preference", None) or risk_in(self._settings_of(name))
        return {**(own if has_scenarios else {}), **risk_in(self.settings)}

    def needed_extension(self, name: str) -> str | None:
        """The code that the network was solved with before, unless the user has chosen to do without."""
        return None if _EXTEND in self.settings else self.saved[name].extend

    def with_settings(self, settings: Mapping[str, Any]) -> "NetworkSet":
        """The new settings come last, so they win where two keys reach the same asset."""
        settings = {key: value.tolist() if hasattr(value, "tolist") else value for key, value in settings.items()}
        for key, value in settings.items():
            self._check(key, value)
        kept = {key: value for key, value in self.settings.items() if key not in settings}
        changed = replace(self, settings=kept | settings)
        for key, weight in (weights := changed.weight_settings).items():
            self._check(key, weight)
        if weights and (missing := [name for name in self.members if _WEIGHT + name not in weights]):
            raise InputError(f"Some networks have a weight, and {missing[0]} has none. Set {_WEIGHT}{missing[0]} too.")
        first, *others = self.members
        if any(key in changed.settings for key in _RISK) and (others or len(changed.risk(first)) < len(_RISK)):
            raise InputError(f"A risk preference takes both {' and '.join(_RISK)}, and one network with scenarios.")
        return changed

    def open(self, name: str) -> Any:
        """Read or copy a network, so that it can be changed without changing the user's own."""
        member = self.members[name]
        return read_network(member) if isinstance(member, Path) else without_model(member)

    def __repr__(self) -> str:
        return f"<NetworkSet: {', '.join(self.members)}>"

    def _settings_of(self, name: str) -> dict[str, Any]:
        """The saved settings and the user's. A model on the network is newer than the saved ones, and replaces them."""
        return {**({} if self.has_model(name) else self.saved[name].settings), **self.settings}

    def _check(self, key: str, value: Any) -> None:
        if key in _SWITCHES and not isinstance(value, bool):
            raise InputError(f"{key} is {spell(value)}. Give true or false.")
        if key in (*_RISK, "committable_big_m") and not is_number(value):
            raise InputError(f"{key} is {quoted(spell(value))}. Give a number, written like 0.5.")
        if key == _EXTEND and value is not False:
            raise InputError(f"The setting {key} can only be false. Give a function as solve(network, extend=...).")
        if key == _SHEDDING and not (isinstance(value, bool) or (is_number(value) and 0 < value < math.inf)):
            raise InputError(f"{key} is {quoted(spell(value))}. Give a positive price for a MWh, or true or false.")
        if key in (*_OPTIONS, *_RISK, _EXTEND, _SHEDDING) or is_attribute_key(key):
            return
        if len(self.members) < 2 or not key.startswith(_WEIGHT):
            known = f"{', '.join((_SHEDDING, *_RISK, *_OPTIONS, _EXTEND))}, and for several networks {_WEIGHT}NAME"
            raise InputError(
                f"{quoted(key)} is not a setting of a network. Give COMPONENT.NAME.ATTRIBUTE, such as "
                f"Generator.solar.capital_cost, or one of these: {known}."
            )
        if key.removeprefix(_WEIGHT) not in self.members:
            raise InputError(f"{key} names no network. They are: {', '.join(self.members)}.")
        if not (is_number(value) and 0 < value < math.inf):
            raise InputError(f"{key} is {spell(value)}. Give a positive number, or leave that network out.")


def is_network_object(given: Any) -> bool:
    if isinstance(given, Mapping | list | tuple):
        members = given.values() if isinstance(given, Mapping) else given
        return any(
            is_network_object(one) or (isinstance(one, str | PathLike) and is_network_path(one)) for one in members
        )
    return isinstance(given, NetworkSet) or _is_pypsas(given, "Network") or _is_pypsas(given, "NetworkCollection")


def _is_pypsas(given: Any, kind: str) -> bool:
    """Test for a PyPSA class without importing PyPSA. A user who has such an object has already imported it."""
    return isinstance(given, getattr(sys.modules.get("pypsa"), kind, ()))


def is_network_path(given: str | PathLike[str]) -> bool:
    path = Path(given).expanduser()
    return is_one_network(path) or bool(network_files_in(path))


def network_set(given: Any) -> NetworkSet:
    if isinstance(given, NetworkSet):
        return given
    require_pypsa()
    if _is_pypsas(given, "NetworkCollection"):
        keys = (" ".join(map(str, key)) if isinstance(key, tuple) else key for key in given.networks.index)
        given = dict(zip(keys, given.networks, strict=True))
    if isinstance(given, str | PathLike) and not is_one_network(path := Path(given).expanduser()):
        return replace(network_set(network_files_in(path) or [path]), name=path.resolve().name)
    several = given.values() if isinstance(given, Mapping) else given if isinstance(given, list | tuple) else [given]
    if not (members := list(map(_member, several))):
        raise InputError("There is no network. Give at least one.")
    names = list(map(str, given)) if isinstance(given, Mapping) else _names(members)
    if (repeated := Counter(names).most_common(1)[0])[1] > 1:
        raise InputError(f"The network {repeated[0]} is given twice. Give each once.")
    title = names[0] if len(names) == 1 else f"{names[0]} to {names[-1]}"
    headers = [read_header(one) if isinstance(one, Path) else (one.meta, len(one.scenarios)) for one in members]
    saved = {name: Provenance.of(meta) for name, (meta, _) in zip(names, headers, strict=True)}
    return NetworkSet(title, dict(zip(names, members, strict=True)), saved, sum(count or 1 for _, count in headers))


def _member(given: Any) -> Any:
    if _is_pypsas(given, "Network"):
        return given
    if not isinstance(given, str | PathLike):
        raise InputError(f"Expected a PyPSA network or the path of one, but got {type(given).__name__}.")
    if str(given).startswith("-"):
        raise InputError(f"{given} is not an option here. After a network, only other networks may follow.")
    if not (path := Path(given).expanduser()).exists():
        raise InputError(f"{path} does not exist. Check the path.")
    if not is_one_network(path):
        raise InputError(f"{path} is not a PyPSA network. Give a .nc or .h5 file, or a folder that has buses.csv.")
    return path


def _names(members: Sequence[Any]) -> list[str]:
    """Name the networks by their own names if those differ, or else by their folders, or else by number."""
    paths = [member.resolve() for member in members if isinstance(member, Path)]
    if len(set(paths)) < len(paths):
        return [str(member.resolve() if isinstance(member, Path) else id(member)) for member in members]
    own = [
        (member.resolve().name if member.is_dir() else member.stem) if isinstance(member, Path) else member.name
        for member in members
    ]
    for names in (own, [path.parent.name for path in paths]):
        if len(set(filter(None, names))) == len(members):
            return names
    return ["network"] if len(members) == 1 else [str(number + 1) for number in range(len(members))]
