"""The networks of one plan, as users give them: objects, files or folders, one or several."""

import copy
import math
import os
import sys
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from os import PathLike
from pathlib import Path
from typing import Any

from benders_nz.errors import InputError
from benders_nz.readers.networks.library import calling_pypsa, import_pypsa
from benders_nz.text import is_number, quoted, spell

_SUFFIXES = (".nc", ".h5")
_WEIGHT, _RISK = "weight.", ("risk.alpha", "risk.omega")
_SWITCHES = ("multi_investment_periods", "linearized_unit_commitment", "include_objective_constant")
_OPTIONS = (*_SWITCHES, "transmission_losses", "committable_big_m")


@dataclass(frozen=True, eq=False, repr=False)
class NetworkSet:
    """What `load_network` gives. Nothing is read or built until it is solved, and then each rank takes its own."""

    name: str
    members: Mapping[str, Any]
    """By name, a network or the path of one. Several are the weather years of one plan."""
    options: Mapping[str, Any] = field(default_factory=dict)
    """For PyPSA's `create_model`."""
    weights: Mapping[str, float] = field(default_factory=dict)
    risk: Mapping[str, float] = field(default_factory=dict)
    """For `set_risk_preference`, which PyPSA does not save in a file."""

    @property
    def settings(self) -> dict[str, Any]:
        weights = {f"{_WEIGHT}{name}": weight for name, weight in self.weights.items()}
        return {**self.options, **weights, **{f"risk.{key}": number for key, number in self.risk.items()}}

    @property
    def probabilities(self) -> dict[str, float]:
        weights = {name: self.weights.get(name, 1.0) for name in self.members}
        return {name: weight / sum(weights.values()) for name, weight in weights.items()}

    @property
    def paths(self) -> list[Path]:
        """The files and the folders of CSV files that the networks are read from."""
        return [member for member in self.members.values() if isinstance(member, Path)]

    def with_settings(self, settings: Mapping[str, Any]) -> "NetworkSet":
        options, weights, risk = dict(self.options), dict(self.weights), dict(self.risk)
        for key, value in settings.items():
            if key in _SWITCHES and not isinstance(value, bool):
                raise InputError(f"{key} is {spell(value)}. Give true or false.")
            if key in (*_RISK, "committable_big_m") and not is_number(value):
                raise InputError(f"{key} is {quoted(spell(value))}. Give a number, written like 0.5.")
            if key in _OPTIONS:
                options[key] = value
            elif key in _RISK:
                risk[key.removeprefix("risk.")] = value
            elif len(self.members) < 2 or not key.startswith(_WEIGHT):
                known = f"{', '.join((*_RISK, *_OPTIONS))}, and for several networks {_WEIGHT}NAME"
                raise InputError(f"{quoted(key)} is not a setting of a network. These are: {known}.")
            elif (name := key.removeprefix(_WEIGHT)) not in self.members:
                raise InputError(f"{key} names no network. They are: {', '.join(self.members)}.")
            elif not (is_number(value) and 0 < value < math.inf):
                raise InputError(f"{key} is {spell(value)}. Give a positive number, or leave that network out.")
            else:
                weights[name] = float(value)
        if weights and (missing := [name for name in self.members if name not in weights]):
            raise InputError(f"Some networks have a weight, and {missing[0]} has none. Set {_WEIGHT}{missing[0]} too.")
        if risk and (len(risk) < len(_RISK) or len(self.members) > 1):
            raise InputError(f"A risk preference takes both {' and '.join(_RISK)}, and one network with scenarios.")
        return replace(self, options=options, weights=weights, risk=risk)

    def open(self, name: str) -> Any:
        """A network that may be changed."""
        pypsa, member = import_pypsa(), self.members[name]
        if isinstance(member, Path):
            with calling_pypsa(f"PyPSA cannot read {member}", "Give a network that PyPSA exported."):
                return pypsa.Network(member.absolute())
        return without_model(member)

    def __repr__(self) -> str:
        return f"<NetworkSet: {', '.join(self.members)}>"


def without_model(network: Any) -> Any:
    """A copy. The linopy model is large, and once PyPSA has solved it, it holds a solver that cannot be copied."""
    model = vars(network).get("_model")
    return copy.deepcopy(network, {id(model): None})


def is_network_object(given: Any) -> bool:
    """A user who has one has imported PyPSA."""
    if isinstance(given, Mapping | list | tuple):
        members = given.values() if isinstance(given, Mapping) else given
        return any(
            is_network_object(one) or (isinstance(one, str | PathLike) and is_network_path(one)) for one in members
        )
    pypsa = sys.modules.get("pypsa")
    kinds = (getattr(pypsa, name, NetworkSet) for name in ("Network", "NetworkCollection"))
    return isinstance(given, (NetworkSet, *kinds))


def is_network_path(given: str | PathLike[str]) -> bool:
    path = Path(given).expanduser()
    return _is_one(path) or bool(_files_in(path))


def network_set(given: Any) -> NetworkSet:
    if isinstance(given, NetworkSet):
        return given
    pypsa = import_pypsa()
    if isinstance(given, pypsa.NetworkCollection):
        keys = (" ".join(map(str, key)) if isinstance(key, tuple) else key for key in given.networks.index)
        given = dict(zip(keys, given.networks, strict=True))
    if isinstance(given, str | PathLike) and not _is_one(path := Path(given).expanduser()):
        return replace(network_set(_files_in(path) or [path]), name=path.resolve().name)
    several = given.values() if isinstance(given, Mapping) else given if isinstance(given, list | tuple) else [given]
    if not (members := [_member(one, pypsa) for one in several]):
        raise InputError("There is no network. Give at least one.")
    names = list(map(str, given)) if isinstance(given, Mapping) else _names(members)
    if (repeated := Counter(names).most_common(1)[0])[1] > 1:
        raise InputError(f"The network {repeated[0]} is given twice. Give each once.")
    title = names[0] if len(names) == 1 else f"{names[0]} to {names[-1]}"
    return NetworkSet(title, dict(zip(names, members, strict=True)))


def _member(given: Any, pypsa: Any) -> Any:
    if isinstance(given, pypsa.Network):
        return given
    if not isinstance(given, str | PathLike):
        raise InputError(f"Expected a PyPSA network or the path of one, but got {type(given).__name__}.")
    if str(given).startswith("-"):
        raise InputError(f"{given} is not an option here. After a network, only other networks may follow.")
    if not (path := Path(given).expanduser()).exists():
        raise InputError(f"{path} does not exist. Check the path.")
    if not _is_one(path):
        raise InputError(f"{path} is not a PyPSA network. Give a .nc or .h5 file, or a folder that has buses.csv.")
    return path


def _is_one(path: Path) -> bool:
    is_folder = os.path.lexists(path / "buses.csv") and not os.path.lexists(path / "study.toml")
    return is_folder or (path.suffix.lower() in _SUFFIXES and not path.is_dir())


def _files_in(folder: Path) -> list[Path]:
    if os.path.lexists(folder / "study.toml"):
        return []
    return sorted(file for file in folder.glob("[!.]*") if file.suffix.lower() in _SUFFIXES)


def _names(members: Sequence[Any]) -> list[str]:
    """Their own, or else their folders', or else their numbers."""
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
