"""What `check` says of a user's own problem."""

import math
from typing import Any

from benders_nz.errors import InputError
from benders_nz.readers.two_stage import TwoStageProblem
from benders_nz.results.headlines import count
from benders_nz.views.terminal.solved import print_table


def own_size(source: TwoStageProblem) -> dict[str, Any]:
    """Having too many scenarios to list is no fault. There is then no extensive form to count, and a note says why."""
    try:
        problem, notes = source.arrays, []
    except InputError as refusal:
        problem, notes = source.sample(1).arrays, [str(refusal)]
    plan, recourse, scenarios = problem.plan, problem.recourse, len(problem.scenarios)
    extensive = {
        "variables": len(plan) + scenarios * len(recourse),
        "integer_variables": int(plan.integer.sum() + scenarios * recourse.integer.sum()),
        "constraints": len(problem.plan_rows) + scenarios * len(problem.recourse_rows),
    }
    return {
        "problem": source.name,
        "sense": "maximise" if problem.maximise else "minimise",
        "scenarios": None if source.scenarios == math.inf else source.scenarios,
        "first_stage_variables": len(plan),
        "first_stage_integer_variables": int(plan.integer.sum()),
        "first_stage_constraints": len(problem.plan_rows),
        "second_stage_variables": len(recourse),
        "second_stage_integer_variables": int(recourse.integer.sum()),
        "second_stage_constraints": len(problem.recourse_rows),
        **(dict.fromkeys(extensive) if notes else extensive),
        "notes": notes,
        "warnings": list(source.warnings),
    }


def show_own_size(size: dict[str, Any]) -> None:
    def counts(prefix: str) -> str:
        variables, constraints = (count(size[f"{prefix}{noun}s"], noun) for noun in ("variable", "constraint"))
        return f"{variables} ({size[f'{prefix}integer_variables']:,} integer), {constraints}"

    rows = [
        ("Sense", size["sense"]),
        ("First stage", counts("first_stage_")),
        ("Second stage", counts("second_stage_")),
    ]
    if size["notes"]:
        rows.append(("Scenarios", size["notes"][0]))
    else:
        rows += [("Scenarios", f"{size['scenarios']:,}"), ("Extensive form", counts(""))]
    print_table(f"{size['problem']} has no faults", [], rows, names=2)
