"""The linopy model to solve: a fresh one from PyPSA, or the one that the user has built and edited on the network."""

import copy
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from benders_nz.errors import InputError
from benders_nz.files.names import listing
from benders_nz.kinds.network.reading.library import (
    attached_model,
    calling_pypsa,
    import_pypsa,
    with_steady_cycles,
    without_model,
)
from benders_nz.kinds.network.reading.model_differences import Differences, differences, was_solved
from benders_nz.kinds.network.reading.network_checks import CORRECT_IT, blank_columns
from benders_nz.kinds.two_stage.user_code import user_code
from benders_nz.text import function_name

Hook = Callable[[Any, Any], None]
"""A function like PyPSA's extra_functionality, which takes the network and its snapshots."""

OWN_MODEL = "n.model"
"""What a result records in place of a hook's name, if the user edited the model."""

_CONSTANT = "include_objective_constant"
_SNAPSHOTS = "its snapshots"


@dataclass(frozen=True, eq=False)
class Modelled:
    network: Any
    """A copy of the user's network, with the model on it."""
    options: Mapping[str, Any]
    """The options with which PyPSA would build its own part of the model again."""
    warnings: list[str]
    extensions: list[str] = field(default_factory=list)
    """The names of the user's code that made the rest of the model."""
    notes: list[str] = field(default_factory=list)


def snapshots_of(model: Any) -> Any:
    return next(
        (variable.indexes["snapshot"] for _, variable in model.variables.items() if "snapshot" in variable.dims), None
    )


def fresh_model(name: str, network: Any, options: Mapping[str, Any], hook: Hook | None) -> Modelled:
    """Have PyPSA build a model on the `network` itself, and then call the hook."""
    with with_steady_cycles():
        built = _built(name, network, options)
    return _hooked(name, built, hook)


def users_model(name: str, network: Any, original: Any, options: Mapping[str, Any], hook: Hook | None) -> Modelled:
    """Choose the model to solve for an `original` that already has one. The `network` is a copy without it.

    The user's model is solved if it still fits the network. If it does not, and is only what `n.optimize()` left
    behind, a fresh one is solved, as `n.optimize()` would do. Any other misfit is refused.
    """
    theirs = attached_model(original)
    with calling_pypsa(f"The model on {name} cannot be read", "Run `del n.model`, to solve the network without it."):
        arguments, layout = _arguments(original), _layout_arguments(original)
    fresh = _built(name, without_model(network), {**arguments, **options}, **layout)
    found, solved = differences(theirs, fresh.network), was_solved(original, fresh.network.model)
    if hook is not None and found.edits:
        # The edits may be this hook's own, from n.optimize(extra_functionality=hook).
        hooked = _hooked(name, fresh, hook)
        if not (beyond := differences(theirs, hooked.network)).edits and (solved or not beyond.misfits):
            fresh, found = hooked, beyond
    pending, is_partial = None if fresh.extensions else hook, "snapshots" in layout
    if is_partial and not (_is_a_slice(original) and (found.edits or not solved)):
        # A rolling horizon leaves such a model, and so does giving the network more snapshots.
        found.add(_SNAPSHOTS, edit=True, misfit=True)

    if found.misfits:
        if found.edits or not solved or is_partial or arguments.keys() - {*options, _CONSTANT}:
            raise InputError(_cannot_tell(name, found))
        new = _hooked(name, fresh, pending) if fresh.options == options else fresh_model(name, network, options, hook)
        misfit = f"The model that PyPSA last solved no longer fits {name}, in {_listed(found.misfits)}."
        return replace(new, warnings=[f"{misfit} A new one is built, as n.optimize() would do.", *new.warnings])
    if found.edits:
        fresh, pending = replace(fresh, network=copy.deepcopy(original), extensions=[]), hook
    if changes := [*found.edits, *[_SNAPSHOTS] * is_partial]:
        note = f"The model on {name} was solved as it stood, with changes in {_listed(changes)}."
        fresh = replace(fresh, extensions=[OWN_MODEL, *fresh.extensions], notes=[note])
    return _hooked(name, fresh, pending)


def options_of_unedited(name: str, network: Any, original: Any, hook: Hook | None) -> Mapping[str, Any]:
    """The options of the model on `original`, by which to build one for a changed network. Edits would be lost."""
    modelled = users_model(name, network, original, {}, hook)
    if OWN_MODEL in modelled.extensions:
        raise InputError(
            f"The model on {name} (n.model) has edits, which a change of the network would lose. "
            "Run `del n.model`, make the edits in a function, and give that as `extend`. To evaluate a plan on that "
            "model, without added load shedding, set load_shedding to false."
        )
    return modelled.options


def _built(name: str, network: Any, options: Mapping[str, Any], **layout: Any) -> Modelled:
    if import_pypsa().options.params.optimize.include_objective_constant is False:
        options = {_CONSTANT: False, **options}
    arguments = {"multi_investment_periods": network.has_periods, "consistency_check": False, **options, **layout}
    with calling_pypsa(f"PyPSA cannot build a model of {name}", CORRECT_IT) as warnings:
        model = network.optimize.create_model(**arguments)
    if snapshots_of(model) is None:
        raise InputError(f"{name} has nothing to dispatch. Give it a generator, or another asset that can run.")
    _refuse_blanks_that_matter(name, network, arguments)
    return Modelled(network, options, warnings)


def _refuse_blanks_that_matter(name: str, network: Any, arguments: Mapping[str, Any]) -> None:
    """PyPSA reads a blank in a file as the default. In memory, it may drop the constraint that has the blank."""
    if not any(blank_columns(network)):
        return
    filled, places = without_model(network), []
    for component, key in list(blank_columns(filled)):
        component.static[key] = component.static[key].fillna(component.defaults.default[key])
        places.append(f"n.{component.list_name}.{key}")
    with calling_pypsa(f"PyPSA cannot build a model of {name}", CORRECT_IT):
        filled.optimize.create_model(**arguments)
    if differences(network.model, filled).misfits:
        raise InputError(f"{name} has NaN where its model needs a number. Fill the blanks in {', '.join(places)}.")


def _hooked(name: str, modelled: Modelled, hook: Hook | None) -> Modelled:
    if hook is None:
        return modelled
    with user_code(f"`extend` on {name}"):
        hook(modelled.network, snapshots_of(modelled.network.model))
    return replace(modelled, extensions=[*modelled.extensions, function_name(hook)])


def _arguments(network: Any) -> dict[str, Any]:
    """The options of the network's model that are not our defaults. PyPSA keeps them only in private attributes."""
    model, arguments = network.model, dict[str, Any]()
    if bool(network._multi_invest) != (_window(network).nlevels > 1):
        arguments["multi_investment_periods"] = bool(network._multi_invest)
    if network._linearized_uc:
        arguments["linearized_unit_commitment"] = True
    if network._committable_big_m is not None:
        arguments["committable_big_m"] = float(network._committable_big_m)
    if any(f"{kind}-loss" in model.variables for kind in network.passive_branch_components):
        tangents = {name.split("-")[2] for name in model.constraints if "-loss_tangents-" in name}
        arguments["transmission_losses"] = {"mode": "tangents", "segments": len(tangents)} if tangents else True
    has_constant = "objective_constant" in model.variables
    is_default = has_constant == (import_pypsa().options.params.optimize.include_objective_constant is not False)
    if not is_default and (has_constant or _has_existing_capacity(network)):
        arguments[_CONSTANT] = has_constant
    return arguments


def _has_existing_capacity(network: Any) -> bool:
    tables = [component.static for component in network.components]
    sizes = [(table, size) for table in tables for size in ("p_nom", "s_nom", "e_nom") if f"{size}_extendable" in table]
    return any((table[size][table[f"{size}_extendable"]] != 0).any() for table, size in sizes)


def _layout_arguments(network: Any) -> dict[str, Any]:
    """The arguments of `create_model` that shaped the network's model, and that are not among our settings."""
    model, window = network.model, _window(network)
    meshed = [name.split("-")[2] for name in model.constraints if re.fullmatch(r"Bus-meshed-\d+-nodal_balance", name)]
    layout = {"meshed_thresholds": list(map(int, meshed)), "sparse": model.sparse}
    layout["freeze_constraints"] = model.freeze_constraints
    is_within = window.nlevels == network.snapshots.nlevels and window.isin(network.snapshots).all()
    return layout | ({"snapshots": window} if is_within and len(window) < len(network.snapshots) else {})


def _window(network: Any) -> Any:
    """The snapshots that the network's model was built for."""
    return network._optimize_window.network_index


def _is_a_slice(network: Any) -> bool:
    """Whether the model's snapshots were taken from the network's present ones, rather than being its former ones."""
    window, snapshots = _window(network), network.snapshots
    arrays = (index.codes[0] if index.nlevels > 1 else index.to_numpy() for index in (window, snapshots))
    return (np.diff(snapshots.get_indexer(window)) != 1).any() or np.may_share_memory(*arrays)


def _listed(names: list[str]) -> str:
    return listing(list(dict.fromkeys(names)), most=3, spell=str)


def _cannot_tell(name: str, found: Differences) -> str:
    hints = ""
    if _SNAPSHOTS in found.misfits:
        hints += " To solve only some snapshots, create the model anew for a slice, such as n.snapshots[:24]."
    if any(part.startswith("GlobalConstraint-") and part in found.edits for part in found.misfits):
        hints += " Give a constraint of your own a name that does not start with GlobalConstraint-."
    return (
        f"The model on {name} (n.model) is not what PyPSA builds from the network and settings now, in "
        f"{_listed(found.misfits)}. Either they changed after it was built, or it was edited there, and which cannot "
        "be told.\nRun `del n.model` to solve the network as it is now. To keep your edits of the model, make them in "
        f"a function, and give that as `extend`.{hints}"
    )
