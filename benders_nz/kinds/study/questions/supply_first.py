"""An operator who sheds no load for the sake of a limit: load comes first, then the limits, and then cost.

The order is kept by penalties. Going over a limit is penalised more than any measure short of lost load would cost,
and lost load more than all the overruns that it could prevent.
"""

from typing import Any

from benders_nz import tolerances
from benders_nz.kinds.study.model.annual import whole_years
from benders_nz.kinds.study.model.data import Data
from benders_nz.kinds.study.results.solved_model import SolvedModel
from benders_nz.methods.solution import Solution
from benders_nz.problem.pyomo_start import pyo

# Line losses and storage make a MWh of load take more than a MWh of output.
_OUTPUT_FOR_A_MWH_OF_LOAD = 2.0


def put_supply_first(model: Any) -> None:
    """Let the model exceed its limits at a penalty. `year.overrun[n]` is then a year's excess over limit n."""
    plan, year, data = model.plan, model.year, model.inputs
    expected = {n: row for n, row in model.on_average.expected_limit.items() if row.active}
    by_scenario = {index: row for index, row in {**year.always_limit, **year.chance_limit}.items() if row.active}
    plan.overrun = pyo.Var(list(expected), within=pyo.NonNegativeReals)
    year.scenario_overrun = pyo.Var(list(by_scenario), within=pyo.NonNegativeReals)
    for rows, excess in ((expected, plan.overrun), (by_scenario, year.scenario_overrun)):
        for index, row in rows.items():
            total, level = row.expr.args
            row.set_value(total - excess[index] <= level)

    numbers = sorted({*expected, *(n for n, _ in by_scenario)})

    @year.Expression(numbers)
    def overrun(_: Any, n: int) -> Any:
        return (
            plan.overrun[n] if n in expected else pyo.quicksum(year.scenario_overrun[n, e] for e in whole_years(data))
        )

    # Lost load is not weighted by the events' chances, since a limit on every scenario is not either.
    lost = pyo.quicksum(data.hours[t][b] * load for (_, _, t, b), load in year.lost_load.items())
    on_lost_load = _OUTPUT_FOR_A_MWH_OF_LOAD * sum(_penalty(data, n) * max(_weights(data, n)) for n in numbers)
    year.penalties = pyo.Expression(
        expr=on_lost_load * lost + sum(_penalty(data, n) * year.overrun[n] for n in numbers)
    )
    model.cost.expr += year.penalties


def limits_overrun(solved: SolvedModel, solution: Solution) -> list[int]:
    """List the limits, counted from 0, whose penalties are larger than the solve's gap can explain."""
    numbers, doubt = list(solved.year.overrun), (solution.gap + tolerances.SMALLEST_GAP) * solution.size
    overruns = solved.mean(solved.year.overrun.values())
    return [n for n, overrun in zip(numbers, overruns, strict=True) if _penalty(solved.data, n) * overrun > doubt]


def _weights(data: Data, number: int) -> list[float]:
    return [abs(weight) for _, weight in data.study.counted_by(data.settings.limit[number])] or [1.0]


def _penalty(data: Data, number: int) -> float:
    """The penalty for a unit over a limit. At it, even the cleanest plant costs as much as lost load."""
    return data.settings.voll / min(_weights(data, number))
