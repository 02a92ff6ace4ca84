"""How the model on a user's network differs from one that PyPSA builds from the network now.

Neither library records an edit, or what a model was built from. So each difference is judged by its shape: some can
only be the user's edits of the model, and others may also come from a later change of the network.
"""

import re
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from benders_nz.kinds.network.reading.model_rows import NEGLIGIBLE
from benders_nz.kinds.network.reading.network_checks import BUILT_IN_LIMITS
from benders_nz.problem.arrays import Floats, Ints

_FREE = r"\w+-(p|s|e|[pse]_nom|p_dispatch|p_store|state_of_charge)"
"""The variables that PyPSA gives no bounds."""
_BOUNDED_BY_RULE = r"\w+-(loss|status|start_up|shut_down|n_mod|maintenance\w*)|CVaR(-a|-theta)?"
_BOUNDED_BY_DATA = r"\w+-(spill|phase_shift|\w+_piecewise.*)|objective_constant"
_AFTER_THE_BALANCES = (
    r"Kirchhoff-Voltage-Law|Carrier-growth_limit|CVaR-(def|excess-.*)|Bus-nom_(min|max)_.*"
    r"|\w+-(v_ang-.*|energy_balance|e_sum_(min|max)|loss_(upper|secants-.*|tangents-.*)|\w+_piecewise.*)"
)
"""The constraints that PyPSA adds last, apart from global ones. Its earlier ones are known by their position."""
_OBJECTIVE = "the objective"


@dataclass
class Differences:
    """The names of the parts of the model that differ. A part whose cause is unknown is in both lists."""

    edits: list[str] = field(default_factory=list)
    """The parts that the user has edited in the model."""
    misfits: list[str] = field(default_factory=list)
    """The parts in which the network may have changed since the model was built."""

    def add(self, name: str, *, edit: bool = False, misfit: bool = False) -> None:
        self.edits += [name] * bool(edit)
        self.misfits += [name] * bool(misfit)


def differences(theirs: Any, network: Any) -> Differences:
    """Compare the user's model, `theirs`, with the fresh one on the `network`."""
    found, fresh = Differences(), network.model
    _compare_variables(theirs, fresh, found)
    # With other variables, the same label means something else in each model.
    labels_agree = not found.misfits
    _compare_constraints(theirs, fresh, found)
    _judge_further_constraints(theirs, fresh, network.c.global_constraints.static["type"], found)
    _compare_objectives(theirs, fresh, labels_agree, found)
    return found


def was_solved(network: Any, fresh: Any) -> bool:
    """Whether the network's model was solved. A copy loses its status, but a solve also removes coefficients of 0."""

    def has_zeros(model: Any) -> bool:
        return any(((rows.coeffs.values == 0) & (rows.vars.values >= 0)).any() for _, rows in model.constraints.items())

    if (theirs := network.model).status != "initialized":
        return True
    would_show = has_zeros(fresh) or list(theirs.variables) != list(fresh.variables)
    return network.is_solved and would_show and not has_zeros(theirs)


def _is_pypsas(variable: str) -> bool:
    return bool(re.fullmatch(f"{_FREE}|{_BOUNDED_BY_RULE}|{_BOUNDED_BY_DATA}", variable))


def _same_axes(one: Any, other: Any) -> bool:
    return one.dims == other.dims and all(one.get_index(axis).equals(other.get_index(axis)) for axis in one.dims)


def _compare_variables(theirs: Any, fresh: Any, found: Differences) -> None:
    def domain(variable: Any) -> list[Any]:
        kinds = [bool(variable.attrs.get(kind)) for kind in ("binary", "integer", "semi_continuous", "sos_type")]
        return [kinds, *(bound.values[variable.labels.values >= 0] for bound in (variable.lower, variable.upper))]

    for name, own in theirs.variables.items():
        due = fresh.variables.data.get(name)
        if due is None and not _is_pypsas(name):
            found.add(name, edit=True)
        elif due is None or not (_same_axes(own.labels, due.labels) and np.array_equal(own.labels, due.labels)):
            was_bounded = bool(re.fullmatch(_FREE, name)) and bool(np.isfinite(domain(own)[1:]).any())
            found.add(name, edit=was_bounded, misfit=True)
        elif not all(map(np.array_equal, domain(own), domain(due))):
            is_edit = bool(re.fullmatch(f"{_FREE}|{_BOUNDED_BY_RULE}", name))
            found.add(name, edit=is_edit, misfit=not is_edit)
    found.misfits += [name for name in fresh.variables if name not in theirs.variables]


def _compare_constraints(theirs: Any, fresh: Any, found: Differences) -> None:
    # linopy numbers the rows as they are added, so a constraint that the user removed leaves a hole.
    spans = sorted(rows.range for _, rows in theirs.constraints.items())
    ends, starts = [0, *(end for _, end in spans)], [*(start for start, _ in spans), theirs._cCounter]
    holes = [(first, last) for first, last in zip(ends, starts, strict=True) if first < last]
    removed = [
        name
        for name, due in fresh.constraints.items()
        if any(first <= due.range[0] < due.range[1] <= last for first, last in holes)
    ]
    found.edits += removed or ["a removed constraint"] * bool(holes)
    for name, due in fresh.constraints.items():
        if name not in removed and not (name in theirs.constraints and _same_rows(theirs.constraints[name], due)):
            found.add(name, misfit=True)


def _judge_further_constraints(theirs: Any, fresh: Any, limit_types: Any, found: Differences) -> None:
    """Judge the constraints that only the user's model has. After one that they added, all are theirs."""
    names, types = list(theirs.constraints), dict(zip(limit_types.index.get_level_values(-1), limit_types, strict=True))
    balances = max((n for n, name in enumerate(names) if name.endswith("nodal_balance")), default=-1)
    is_users = False
    for place, name in enumerate(names):
        if name in fresh.constraints or ((labels := theirs.constraints[name].labels) < 0).all():
            continue
        limit = name.removeprefix("GlobalConstraint-") if name.startswith("GlobalConstraint-") else None
        is_pypsas = place < balances or re.fullmatch(_AFTER_THE_BALANCES, name) or types.get(limit) in BUILT_IN_LIMITS
        may_be_a_former_limit = limit is not None and limit not in types and set(labels.dims) <= {"scenario"}
        is_users = is_users or not (is_pypsas or may_be_a_former_limit)
        found.add(name, edit=is_users or not is_pypsas, misfit=not is_users)


def _same_rows(own: Any, due: Any) -> bool:
    def numbers(rows: Any) -> list[Any]:
        """The constraint's numbers, without those that a solve by linopy removes."""
        variables, factors = (part.transpose(*rows.labels.dims, ...).values for part in (rows.vars, rows.coeffs))
        binding = (rows.labels.values >= 0) & np.isfinite(rows.rhs.values)
        terms = (variables >= 0) & (np.abs(factors) > NEGLIGIBLE) & binding[..., None]
        real = terms.any(axis=-1)
        return [terms.sum(axis=-1), variables[terms], factors[terms], rows.rhs.values[real], rows.sign.values[real]]

    return _same_axes(own.labels, due.labels) and all(map(np.array_equal, numbers(own), numbers(due)))


def _compare_objectives(theirs: Any, fresh: Any, labels_agree: bool, found: Differences) -> None:
    """A change of the network's costs alters the objective's numbers, or adds or takes away all of a variable's terms.
    Terms in any other order or number are the user's."""
    if theirs.is_quadratic or fresh.is_quadratic:
        found.add(_OBJECTIVE, edit=not fresh.is_quadratic, misfit=not (theirs.is_quadratic and fresh.is_quadratic))
        return
    own, due = _Terms.of(theirs), _Terms.of(fresh)
    # The order proves nothing where PyPSA's own is unusual, as it is with piecewise costs.
    is_by_hand, is_turned = due.is_regular and not own.is_regular, theirs.objective.sense != fresh.objective.sense
    if not labels_agree:
        found.add(_OBJECTIVE, edit=is_by_hand or is_turned)
    elif (run := _run_of(due.labels, own.labels)) is not None:
        kept, further = own.costs[run], _Terms(theirs, np.delete(own.labels, run), np.delete(own.costs, run))
        is_same = np.array_equal(kept, due.costs) or (is_turned and np.array_equal(kept, -due.costs))
        # Either of these may have been done to the model, or to the network.
        is_scaled = len(due.whole) > 1 and np.allclose(kept * due.costs.max(), due.costs * kept.max(), atol=0)
        were_costs = any(is_whole and name not in due.whole for name, is_whole in further.whole.items())
        is_edit = bool(further.whole) or is_turned or (is_scaled and not is_same)
        found.add(_OBJECTIVE, edit=is_edit, misfit=were_costs or not is_same)
    else:
        _, places, due_places = np.intersect1d(own.labels, due.labels, return_indices=True)
        is_part = own.whole.keys() < due.whole.keys() and np.array_equal(own.costs[places], due.costs[due_places])
        has_running_costs = any(is_whole and "snapshot" in theirs[name].dims for name, is_whole in own.whole.items())
        is_a_plain_sum = (np.abs(own.costs) == 1).all() and not is_part
        is_replaced = is_a_plain_sum or (is_by_hand and not has_running_costs)
        found.add(_OBJECTIVE, edit=is_by_hand or is_turned or not is_part, misfit=not is_replaced)


@dataclass(frozen=True, eq=False)
class _Terms:
    """The terms of a model's objective, in the order in which they were written, including any that cost 0."""

    model: Any
    labels: Ints
    costs: Floats

    @staticmethod
    def of(model: Any) -> "_Terms":
        labels, costs = model.objective.vars.values.ravel(), model.objective.coeffs.values.ravel()
        return _Terms(model, labels[labels >= 0], np.nan_to_num(costs[labels >= 0]))

    @cached_property
    def whole(self) -> dict[str, bool]:
        """For each variable in the objective, whether its terms are as PyPSA writes them: all there, asset by asset."""
        found = {}
        for name, variable in self.model.variables.items():
            if len(own := self._of(variable)):
                grid = variable.labels.transpose("scenario", "name", ..., missing_dims="ignore").values.ravel()
                firsts = np.sort(np.unique(own, return_index=True)[1])
                found[name] = _is_pypsas(name) and np.array_equal(own[firsts], grid[grid >= 0])
        return found

    @cached_property
    def is_regular(self) -> bool:
        """PyPSA has a capacity's term again in each scenario and period, but a snapshot's only once."""
        running = (self._of(variable) for _, variable in self.model.variables.items() if "snapshot" in variable.dims)
        return all(self.whole.values()) and all(len(np.unique(own)) == len(own) for own in running)

    def _of(self, variable: Any) -> Ints:
        return self.labels[(variable.range[0] <= self.labels) & (self.labels < variable.range[1])]


def _run_of(part: Ints, whole: Ints) -> slice | None:
    """The slice of `whole` that equals `part`, if there is one."""
    runs = (slice(start, start + len(part)) for start in np.flatnonzero(whole == part[:1]).tolist())
    return next((run for run in runs if np.array_equal(whole[run], part)), None)
