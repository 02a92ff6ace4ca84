"""Whatever a problem or an extension states either holds, or is refused."""

from dataclasses import replace

import numpy as np
import pyomo.environ as pyo
import pytest
from by_node import method_of
from scipy.sparse import csr_array
from series_cases import Case, fifths
from small_system import THREE_YEARS, write_study
from tiny_trees import tiny_tree

import benders_nz
from benders_nz import InputError
from benders_nz.kinds.catalogue import open_source
from benders_nz.methods.registry import method_class
from benders_nz.methods.solution import Options
from benders_nz.parallel.ranks import Ranks
from benders_nz.problem.arrays import Rows

IN_HOURS = Case({"here": fifths(50, 80, 60, 90, 70)}, {"gas here": {"existing": 100}, "battery here": {"existing": 9}})


@pytest.fixture(scope="module")
def studies(tmp_path_factory):
    folders = [tmp_path_factory.mktemp("study") for _ in range(3)]
    return {
        "blocks": benders_nz.load_study(write_study(folders[0], 'years = "years.csv"', years=THREE_YEARS)),
        "hours": IN_HOURS.load(folders[1]),
        "tree": tiny_tree(folders[2], ["", "now,,,2026,2030", "later,now,,2031,2035"], {"gas": {"potential": 200}}),
    }


@pytest.mark.parametrize("way", ["extensive", "benders by node"])
@pytest.mark.parametrize("block", ["plan", "year", "on_average", "outside", "each step"])
@pytest.mark.parametrize("kind", ["blocks", "hours", "tree"])
def test_a_row_of_zeros_in_an_extension_holds(studies, kind, block, way, monkeypatch):
    def extend(model):
        if block == "each step":
            output = model.year.generation
            model.year.impossible = pyo.Constraint(list(output), rule=lambda _, *index: 0 * output[index] >= 5)
        else:
            variable = next(iter((model.plan.kept_capacity if block == "plan" else model.year.lost_load).values()))
            getattr(model, block, model).impossible = pyo.Constraint(expr=0 * variable >= 5)

    summary = benders_nz.solve(studies[kind], method=method_of(way, monkeypatch), extend=extend).summary
    assert summary["status"] == "infeasible"
    assert "impossible" in " ".join(summary["conflict"])


@pytest.mark.parametrize("method", ["barrier", "benders", "extensive"])
@pytest.mark.parametrize("family", ["plan_rows", "recourse_rows", "coupling_rows"])
@pytest.mark.parametrize("hard", ["as it is", "huge", "with integers", "softened"])
@pytest.mark.parametrize(("lower", "upper"), [(0.01, np.inf), (-np.inf, -0.01), (-3, 0), (1e-15, 1e-15)])
def test_an_empty_row_is_met_only_if_its_bounds_allow_0(studies, family, hard, lower, upper, method):
    problem = open_source(studies["blocks"]).problem
    if hard == "huge":
        problem = replace(
            problem,
            scenarios=replace(problem.scenarios, values=lambda s, given=problem: 1e9 * given.scenarios.values(s)),
        )
    if hard == "with integers":
        problem = replace(problem, recourse=replace(problem.recourse, integer=np.arange(len(problem.recourse)) == 0))
    if hard == "softened":
        problem = replace(problem, soft_rows=np.arange(len(problem.recourse_rows) + (family == "recourse_rows")))
    nothing = (csr_array((1, len(columns))) for columns in (problem.plan, problem.recourse))
    rows = getattr(problem, family) + Rows(["empty"], np.array([lower], float), np.array([upper], float), *nothing)
    solution = method_class(method)(Ranks()).solve(replace(problem, **{family: rows}), Options())
    assert solution.status == ("optimal" if lower < 1e-9 and upper >= 0 else "infeasible")


def second_objective(model):
    model.year.also = pyo.Objective(expr=sum(model.year.lost_load.values()))


def special_order(model):
    model.plan.order = pyo.SOSConstraint(var=model.plan.kept_capacity, sos=1)


def cost_a_step_earlier(model):
    model.cost.expr += sum(model.inputs.hours[t][b] * x for (*_, t, b), x in model.year.earlier_level.items())


@pytest.mark.parametrize(
    ("extend", "message"),
    [
        (second_objective, "2 active objectives"),
        (special_order, "is a SOSConstraint"),
        (cost_a_step_earlier, r"earlier_level.* only stands for year\.level"),
        (lambda model: model.year.earlier_level.setub(3), r"earlier_level.* only stands for year\.level"),
    ],
)
def test_what_an_extension_adds_is_refused_if_it_cannot_count(studies, extend, message):
    with pytest.raises(InputError, match=message):
        benders_nz.solve(studies["hours"], extend=extend)
