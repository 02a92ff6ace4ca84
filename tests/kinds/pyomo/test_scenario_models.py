"""Pyomo scenarios against mpi-sppy's own extensive form of the same models."""

import random

import pyomo.environ as pyo
import pytest
from mpisppy.scenario_tree import ScenarioNode
from mpisppy.utils import sputils
from pyomo.gdp import Disjunction
from pytest import approx

import benders_nz
from benders_nz import InputError

NAMES = ["s0", "s1", "s2", "s3"]


def ragged(name, seed):
    """Scenarios that differ in every way that they can, and are feasible at zero."""
    common, own = random.Random(seed), random.Random(f"{seed}{name}")
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(3), bounds=lambda *_: (own.choice([0, -2]), own.uniform(2, 9)))
    model.x[2].domain = common.choice([pyo.Reals, pyo.Integers])
    model.supplementary, model.unlisted = pyo.Var(bounds=(-1, 4)), pyo.Var()
    model.y = pyo.Var(own.sample("abcde", 4), bounds=lambda *_: (own.choice([None, 0, -3]), own.choice([None, 5])))
    if own.random() < 0.3:
        own.choice([model.x[0], *model.y.values()]).fix(0)
    model.held = pyo.Var(initialize=own.uniform(1, 2))
    model.held.fix()
    model.price = pyo.Param(initialize=own.uniform(-1, 1), mutable=True)

    model.budget = pyo.Constraint(expr=sum(model.x.values()) <= common.choice([6, own.uniform(4, 8)]))
    model.derived = pyo.Constraint(expr=model.unlisted == model.x[0] + 2 * model.x[1])
    model.box = pyo.Constraint(list(model.y), rule=lambda _, key: (-20, model.y[key], 20))
    variables = [*model.x.values(), model.supplementary, model.unlisted, *model.y.values()]

    @model.Constraint(own.sample(range(5), 3))
    def mix(*_):
        body = sum(own.uniform(-2, 2) * model.held * variable for variable in own.sample(variables, 4))
        return own.choice([(None, body, 3), (-2, body, None), (-1, body, 4), (0, body, 0)])

    cost = sum(own.uniform(-2, 2) * variable for variable in variables) + model.price * (model.x[1] + model.held)
    model.cost = pyo.Objective(expr=cost, sense=common.choice([pyo.minimize, pyo.maximize]))
    sputils.attach_root_node(model, 0, [model.x], nonant_ef_suppl_list=[model.supplementary])
    if common.random() < 0.5:
        model._mpisppy_probability = (NAMES.index(name) + 1) / 10
    return model


def by_mpisppy(creator, **kwargs):
    whole = sputils.create_EF(NAMES, creator, kwargs)
    pyo.assert_optimal_termination(pyo.SolverFactory("highs").solve(whole, options={"mip_rel_gap": 0}))
    return pyo.value(whole.EF_Obj)


@pytest.mark.parametrize("seed", range(20))
def test_ragged_scenarios(seed):
    problem, optimum = benders_nz.build_problem(ragged, NAMES, {"seed": seed}), by_mpisppy(ragged, seed=seed)
    for method in ("extensive", "benders"):
        result = benders_nz.solve(problem, method=method, gap=1e-7)
        assert result.summary["objective"] == approx(optimum, rel=1e-6, abs=1e-6)
        assert result.summary["lower_bound"] - 1e-6 <= optimum <= result.summary["upper_bound"] + 1e-6
    assert list(result.plan.variable) == ["x[0]", "x[1]", "x[2]", "supplementary"]


def simple(name, change=lambda model, name: None):
    model = pyo.ConcreteModel()
    model.x, model.y = pyo.Var(bounds=(0, 10)), pyo.Var(bounds=(0, 10))
    model.demand = pyo.Constraint(expr=model.x + model.y >= 2 + 2 * NAMES.index(name))
    model.cost = pyo.Objective(expr=model.x + 3 * model.y)
    sputils.attach_root_node(model, model.x, [model.x])
    change(model, name)
    return model


def build(change):
    return benders_nz.build_problem(simple, NAMES, {"change": change})


def either_little_or_much(model, _):
    model.choice = Disjunction(expr=[[model.y <= 0.5], [model.y >= 3]])


def transformed(model, name):
    either_little_or_much(model, name)
    pyo.TransformationFactory("gdp.bigm").apply_to(model)


def whole_in_one(model, name):
    model.y.domain = pyo.Integers if name == "s3" else pyo.Reals
    model.x.setub(4.5)


def on_an_idle_block(model, _):
    model.idle = pyo.Block()
    model.idle.z = pyo.Var(bounds=(0, 1))
    model.idle.deactivate()
    model.cost.expr -= model.idle.z


def no_second_stage(model, _):
    model.y.fix(0)


def no_first_stage(model, _):
    sputils.attach_root_node(model, 0, [])


@pytest.mark.parametrize("method", ["barrier", "benders", "extensive"])
@pytest.mark.parametrize("change", [transformed, whole_in_one, on_an_idle_block, no_second_stage, no_first_stage])
def test_less_usual_models(change, method):
    objective = benders_nz.solve(build(change), method=method, gap=1e-7).summary["objective"]
    assert objective == approx(by_mpisppy(simple, change=change))


def test_probabilities():
    missing = build(lambda model, _: delattr(model, "_mpisppy_probability"))
    assert (list(missing.arrays.scenarios.probability), missing.warnings) == ([0.25] * 4, [])

    def a_third(model, _):
        model._mpisppy_probability = 0.33
        model.x.setub(2)

    thirds = benders_nz.build_problem(simple, NAMES[:3], {"change": a_third})
    assert benders_nz.solve(thirds).summary["objective"] == approx(2 + 3 * (0 + 2 + 4) / 3)


@pytest.mark.parametrize("method", ["barrier", "benders", "extensive"])
@pytest.mark.parametrize(
    "impossible",
    [
        lambda m: pyo.Constraint(expr=0 * m.x >= 5),
        lambda m: pyo.Constraint(expr=m.y - m.y <= -5),
        lambda m: pyo.Var(bounds=(0.2, 0.8), within=pyo.Integers),
    ],
)
@pytest.mark.parametrize("where", [NAMES, ["s2"]])
def test_what_cannot_hold_is_kept_though_it_touches_nothing(impossible, where, method):
    problem = build(lambda model, name: name in where and model.add_component("extra", impossible(model)))
    assert benders_nz.solve(problem, method=method).summary["status"] == "infeasible"


def test_the_description_follows_the_numbers():
    same, again = (build(lambda *_: None) for _ in range(2))
    other = build(lambda model, name: model.y.setub(9 if name == "s2" else 10))
    assert same.description == again.description
    assert len({str(p.description) for p in (same, other, same.sample(3), same.sample(3, 1), same.sample(4))}) == 5


def add(component):
    return lambda model, name: model.add_component("extra", component(model))


def third_stage(model, _):
    model._mpisppy_node_list.append(ScenarioNode("ROOT_0", 0.5, 2, model.y, [model.y], model, parent_name="ROOT"))


def special_order(model, _):
    model.z = pyo.Var([1, 2], bounds=(0, 1))
    model.order = pyo.SOSConstraint(var=model.z, sos=1)


def special_order_by_suffix(model, _):
    model.sosno = pyo.Suffix(direction=pyo.Suffix.EXPORT)
    model.sosno[model.x] = model.sosno[model.y] = 1


def variable_of_another_model(model, _):
    model.extra = pyo.Constraint(expr=model.x <= simple("s0").y)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (third_stage, "Scenario s0: it has 3 stages.*progressive hedging"),
        (add(lambda m: pyo.Constraint(expr=m.x * m.y <= 1)), "extra is not linear"),
        (lambda m, _: m.cost.set_value(m.y**2), "cost is not linear"),
        (either_little_or_much, "is a Disjunct"),
        (special_order, "order is a SOSConstraint"),
        (special_order_by_suffix, "sosno states special ordered sets"),
        (variable_of_another_model, "extra has y, which is not a Var of this model"),
        (add(lambda m: pyo.LogicalConstraint(expr=pyo.land(True, True))), "is a LogicalConstraint"),
        (lambda m, _: setattr(m, "_mpisppy_probability", 0.2), "sum to 0.8, which is further from 1 than rounding"),
        (lambda m, name: setattr(m, "_mpisppy_probability", (name != "s3") / 3), "s3 has probability 0"),
        (add(lambda m: pyo.Var(within=pyo.RangeSet(0, 10, 5))), "The domain of extra"),
        (add(lambda m: pyo.Objective(expr=m.x)), "2 active objectives"),
        (add(lambda m: pyo.Constraint(expr=float("nan") * m.y <= 1)), "extra has nan"),
        (lambda m, _: delattr(m, "_mpisppy_node_list"), "attach_root_node"),
        (lambda m, name: name == "s2" and sputils.attach_root_node(m, 0, [m.y]), "s0 and s2, only one chooses x"),
        (lambda m, name: name == "s1" and m.cost.set_sense(pyo.maximize), "only one maximises"),
        (lambda m, _: setattr(m, "_mpisppy_probability", -1), "_mpisppy_probability is -1"),
        (lambda m, name: {"s0": 1}[name], r"Scenario s1 failed at .*test_scenario_models.py, line \d+: KeyError"),
    ],
)
def test_refusals(change, message):
    with pytest.raises(InputError, match=message):
        build(change)


@pytest.mark.parametrize(("names", "message"), [([], "no scenarios"), (["s0", "s0"], "called s0"), ("s0", "as a list")])
def test_bad_names(names, message):
    with pytest.raises(InputError, match=message):
        benders_nz.build_problem(simple, names)


def test_a_probability_that_is_an_expression_and_a_square_that_counts_for_nothing():
    def change(model, name):
        model.quarter, model.penalty = (pyo.Param(initialize=number, mutable=True) for number in (0.25, 0))
        model._mpisppy_probability = model.quarter * (2 if name == "s3" else 2 / 3)
        model.cost.expr += model.penalty * (model.x - 1) ** 2

    # Half the time the demand is 8, and a unit short costs 3, so all 8 are bought.
    assert benders_nz.solve(build(change)).summary["objective"] == approx(8)
