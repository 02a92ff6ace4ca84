"""Move the levels of a compiled study's limits. To compile it afresh can take longer than a warm solve."""

from dataclasses import replace

from benders_nz.kinds.study.inputs.study import Study
from benders_nz.problem.compile import Compiled


def differ_only_in_levels(old: Study, new: Study) -> bool:
    """Only the level of a limit on capacity or in expectation may differ, since each is the bound of one row."""

    def without_levels(study: Study) -> object:
        limits = tuple(
            limit.model_copy(update={"bound": 0, "reduction": 0, "share": None}) if limit.form == "expected" else limit
            for limit in study.settings.limit
        )
        return study.settings.model_copy(update={"limit": limits}).model_dump(), study.system, study.events

    return old.tree is new.tree is None and old.years is new.years and without_levels(old) == without_levels(new)


def move_levels(compiled: Compiled, study: Study) -> None:
    """Change the model in place, so that it becomes the model of this study."""
    model, problem = compiled.model, compiled.problem
    old, new = ([x.sign * each.level(x) for x in each.settings.limit] for each in (model.inputs.study, study))
    moved = {}
    for part, family in (("plan_rows", model.plan.capacity_limit), ("coupling_rows", model.on_average.expected_limit)):
        upper = getattr(problem, part).upper.copy()
        for number, constraint in family.items():
            row = compiled.row(constraint)
            upper[row] = upper[row] - old[number] + new[number]
            constraint.set_value(constraint.body <= new[number])
        moved[part] = replace(getattr(problem, part), upper=upper)
    compiled.problem = replace(problem, **moved)
    model.inputs.study, model.inputs.settings = study, study.settings
