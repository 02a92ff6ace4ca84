"""Results as a person reads them in a terminal. Every cell is literal text, never markup."""

import math
import sys
from collections.abc import Iterable, Sequence
from typing import Any

from rich.console import Console
from rich.padding import Padding
from rich.table import Table
from rich.text import Text

from benders_nz.inputs.study import Study
from benders_nz.problem.arrays import Problem
from benders_nz.results.comparison import Comparison
from benders_nz.results.headlines import amount, count, headlines, precise
from benders_nz.results.result import Result
from benders_nz.results.study.capacities import SIZES, in_own_units
from benders_nz.results.study.infeasibility import describe_limit
from benders_nz.results.study.totals import SYSTEM_COSTS
from benders_nz.text import printable

_SMALLEST_SIZE_SHOWN = 0.05
_SMALLEST_VALUE_SHOWN = 1e-9
_MOST_VARIABLES_SHOWN = 40
_MOST_YEARS_NAMED = 20
_WIDTH_OF_A_LOG = 160


def show_result(result: Result) -> None:
    if "capacity" in result.tables:
        show_capacity(result)
    elif "plan" in result.tables:
        _show_variables(result.plan)
    if "costs" in result.tables:
        _show_costs(result)
        _show_limits(result)
    print_table("Result", [], headlines(result.summary), names=2)
    for note in result.summary.get("notes", ()):
        print(printable(note))


def explain_status(result: Result) -> str | None:
    """What to tell someone whose solve did not end at an optimum."""
    summary = result.summary
    match summary["status"]:
        case "optimal":
            return None
        case "infeasible":
            parts = "".join(f"\n  - {part}" for part in summary.get("conflict", ()))
            cause = f" These cannot all hold:{parts}\nLoosen one of them." if parts else " Loosen a limit."
            return f"No plan is feasible.{cause}"
        case "unbounded":
            return "The problem is unbounded: its objective can improve without end. Add the bound that is missing."
    if summary["objective"] is None:
        return "Stopped early, before any feasible plan was found."
    return "Stopped early: the plan is the best so far, and is not proven to be within the gap."


def show_comparison(comparison: Comparison) -> None:
    methods = list(comparison.results)
    plans = comparison.plans
    if "variable" in plans:
        _show_variables(plans)
    elif len(plans := plans[plans[methods].max(axis=1) >= _SMALLEST_SIZE_SHOWN]):
        rows = ([*row[:3], *map(_size, row[3:])] for row in plans.itertuples(index=False))
        print_table("Capacity kept", plans.columns, rows, names=3)

    summaries = [result.summary for result in comparison.results.values()]
    bound = "upper_bound" if summaries[0].get("sense") == "maximise" else "lower_bound"
    spellings: dict[str, Any] = {"status": str, "objective": precise, bound: precise, "seconds": "{:.2f}".format}
    facts = (
        [key.replace("_", " "), *("-" if summary[key] is None else spell(summary[key]) for summary in summaries)]
        for key, spell in spellings.items()
    )
    print_table("Result", ["", *methods], facts)
    if comparison.agree is None:
        print("No verdict: a method stopped early.")
    elif comparison.difference is None:
        print(f"The methods {'agree' if comparison.agree else 'DISAGREE'} on whether there is an optimum.")
    else:
        verdict = "agree, within" if comparison.agree else "DISAGREE, by more than"
        print(f"The methods {verdict} the gap of {comparison.gap:g}: they differ by {comparison.difference:.1e}.")


def problem_size(study: Study, problem: Problem) -> dict[str, Any]:
    """The counts that `check` reports."""
    system, years = study.system, len(problem.scenarios)
    return {
        "study": study.name,
        "regions": len(system.regions),
        "plants": len(system.plants),
        "lines": len(system.lines),
        "seasons": len(system.seasons),
        "blocks": sum(map(len, system.hours.values())),
        "years": years,
        "events": len(study.events),
        "scenarios": study.scenarios,
        "limits": len(study.settings.limit),
        "first_stage_variables": len(problem.plan),
        "variables": len(problem.plan) + years * len(problem.recourse),
        "integer_variables": int(problem.plan.integer.sum() + years * problem.recourse.integer.sum()),
        "constraints": len(problem.plan_rows) + len(problem.coupling_rows) + years * len(problem.recourse_rows),
    }


def show_size(size: dict[str, Any]) -> None:
    def counts(*nouns: str) -> str:
        return ", ".join(count(size[f"{noun}s"], noun.replace("_", " ")) for noun in nouns)

    rows = [
        ("System", counts("region", "plant", "line", "season", "block")),
        ("Uncertainty", counts("year", "event", "scenario")),
        ("Policy", counts("limit")),
        ("First stage", count(size["first_stage_variables"], "variable")),
        ("Extensive form", counts("variable", "integer_variable", "constraint")),
    ]
    print_table(f"{size['study']} has no faults", [], rows, names=2)


def print_table(title: str, header: Iterable[str], rows: Iterable[Sequence[object]], *, names: int = 1) -> None:
    """The first `names` columns are text, and the rest are numbers, which are aligned to the right."""
    header, rows = list(header), list(rows)
    table = Table(box=None, show_header=bool(header), header_style="dim", pad_edge=False)
    for place, heading in enumerate(header or [""] * len(rows[0])):
        # Folded rather than cut short: a number without its last digits is a wrong number.
        table.add_column(_text(heading), justify="left" if place < names else "right", overflow="fold")
    for row in rows:
        table.add_row(*map(_text, row))
    console = Console(width=None if sys.stdout.isatty() else _WIDTH_OF_A_LOG)
    with console.capture() as captured:
        console.print(_text(title), style="bold")
        console.print(Padding(table, (0, 0, 0, 2), expand=False))
    print(*(line.rstrip() for line in captured.get().splitlines()), "", sep="\n")


def _text(cell: object) -> Text:
    return Text(printable(str(cell)))


def _size(number: float) -> str:
    return "-" if math.isnan(number) or number < _SMALLEST_SIZE_SHOWN else f"{number:,.1f}"


def _show_variables(plan: Any) -> None:
    """A frame of variables' names, and a column of values for each plan."""
    nonzero = plan[plan.iloc[:, 1:].astype(float).abs().max(axis=1) >= _SMALLEST_VALUE_SHOWN]
    shown = nonzero.head(_MOST_VARIABLES_SHOWN).itertuples(index=False)
    rows = [[name, *("-" if math.isnan(value) else precise(value) for value in values)] for name, *values in shown]
    if len(nonzero) > len(rows):
        rows.append([f"and {len(nonzero) - len(rows):,} more, which solve --out saves"])
    if len(plan) > len(nonzero):
        rows.append([f"{count(len(plan) - len(nonzero), 'variable')} at zero"])
    if rows:
        print_table("First stage", plan.columns, rows)


def show_capacity(result: Result) -> None:
    sizes = in_own_units(result.capacity)
    rows = [[*row[:3], *map(_size, row[3:])] for row in sizes.itertuples(index=False) if _any_to_show(row[3:])]
    rows += [
        [f"{plant.technology} pumps", plant.region, "MW", "", "", _size(plant.pumps_mw), ""]
        for plant in result.capacity.itertuples()
        if abs(plant.pumps_mw - plant.kept_mw) >= _SMALLEST_SIZE_SHOWN
    ]
    print_table("Capacity", ["technology", "region", "unit", *SIZES], rows, names=3)


def _any_to_show(sizes: Iterable[float]) -> bool:
    return max(sizes) >= _SMALLEST_SIZE_SHOWN


def _show_costs(result: Result) -> None:
    costs = dict(zip(result.costs.part, result.costs.cost_dollars, strict=True))
    rows = [(part, costs.pop(part)) for part in SYSTEM_COSTS]
    rows.append(("system cost", result.summary["system_cost"]))
    if extras := [(part, dollars) for part, dollars in costs.items() if round(dollars)]:
        rows += [*extras, ("objective", result.summary["objective"])]
    print_table(
        "Cost", ["part", "$ a year"], ((part.replace("_", " "), f"{round(dollars):,}") for part, dollars in rows)
    )


def _show_limits(result: Result) -> None:
    if result.study is None or result.limits.empty:
        return
    rows = []
    for row, limit in zip(result.limits.itertuples(), result.study.settings.limit, strict=True):
        price = row.shadow_price_dollars_per_unit
        priced = "" if math.isnan(price) else f", shadow price ${price:,.2f}/{row.unit}"
        rows += [[describe_limit(row.limit, limit)], [f"  reaches {amount(row.value)} {row.unit}{priced}"]]
        if limit.form == "chance":
            rows.append([f"  {_exceeding_years(result, row.limit, row.exceeded_probability)}"])
    print_table("Limits", [], rows)


def _exceeding_years(result: Result, number: int, probability: float) -> str:
    scenarios = result.scenario_limits
    years = list(scenarios.year[(scenarios.limit == number) & scenarios.exceeds].unique())
    if not years:
        return "exceeded in no year"
    more = f" and {len(years) - _MOST_YEARS_NAMED:,} more" if len(years) > _MOST_YEARS_NAMED else ""
    return f"exceeded, with a chance of {probability:.3g}, in {', '.join(years[:_MOST_YEARS_NAMED])}{more}"
