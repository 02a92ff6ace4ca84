"""A user's function that changes the model before it is solved."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

from benders_nz.errors import InputError
from benders_nz.kinds.study.inputs.study import Study
from benders_nz.problem.pyomo_start import pyo
from benders_nz.text import function_name

Extension = Callable[[Any], None]


def with_extension(study: Study, extend: Extension | None) -> tuple[Study, Extension | None]:
    """Record the function's name in the study's keys, and wrap the function for the model to call."""
    if extend is None:
        study.require_solvable()
        return study, None
    if not callable(extend):
        raise InputError(f"`extend` is {extend!r}. Give a function that takes the model.")
    replace(study, settings=study.settings.model_copy(update={"extend": None})).require_solvable()

    def extend_and_free_ties(model: Any) -> None:
        """Extend the model, and drop the tie-breaking row of each plant that the extension touches."""
        before = {id(part): (part, content) for part, content in _contents(model)}
        extend(model)
        changed = [part for part, content in _contents(model) if not _is_same(before.get(id(part)), content)]
        touched = {id(variable) for part in changed for variable in _variables(part)}
        plan = model.plan
        for key in model.inputs.plants:
            if touched & {id(plan.kept_capacity[key]), id(plan.new_capacity[key])}:
                model.inputs.extended.add(key)
                if key in plan.no_idle_retirement:
                    plan.no_idle_retirement[key].deactivate()

    return replace(
        study, settings=study.settings.model_copy(update={"extend": function_name(extend)})
    ), extend_and_free_ties


def _contents(model: Any) -> Iterator[tuple[Any, Any]]:
    """Yield each part of the model that could bear on the plan, with its present content."""
    yield from ((x, x.expr) for x in model.component_data_objects((pyo.Constraint, pyo.Expression, pyo.Objective)))
    yield from ((x, (x.bounds, x.fixed, x.domain)) for x in model.plan.component_data_objects(pyo.Var))


def _is_same(before: tuple[Any, Any] | None, content: Any) -> bool:
    return before is not None and (before[1] == content if isinstance(content, tuple) else before[1] is content)


def _variables(part: Any) -> Iterator[Any]:
    return pyo.expr.identify_variables(part if part.ctype is pyo.Var else part.expr)
