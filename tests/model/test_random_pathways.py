"""Random trees against a second model, which has a variable for every vintage at every node and shares no code."""

from collections import defaultdict

import numpy as np
import pytest
from in_sectors import WAYS, method_of
from pytest import approx
from scipy.optimize import Bounds, LinearConstraint, milp
from tiny_trees import H, tiny_tree

import benders_nz

VOLL, RUNNING, CO2 = 10_000, {"gas": 100, "wind": 0}, {"gas": 0.5, "wind": 0}


def draw(seed):
    rng = np.random.default_rng(seed)

    def sometimes(chance, *values):
        return float(rng.choice(values)) if rng.random() < chance else None

    nodes = [{"parent": None, "given": 1.0, "from": 2026, "to": 2026 + int(rng.integers(0, 6))}]
    for number, node in enumerate(nodes):
        count = int(rng.integers(0 if number else 1, 4)) if len(nodes) < 7 else 0
        for given in rng.dirichlet(np.full(count, 3.0)) if count else ():
            end = node["to"] + int(rng.choice([3, 5, 5]))
            nodes.append({"parent": number, "given": float(given), "from": node["to"] + 1, "to": end})
    for node in nodes:
        node |= {"scale": round(rng.uniform(0.3, 2), 2), "cap": round(rng.uniform(0.1, 1) * 100 * H)}
        node |= {"gas": round(rng.uniform(0.5, 2) * 1e5), "wind": round(rng.uniform(0.5, 2) * 1e6)}
    plants = {}
    for name in RUNNING:
        cells = {
            "existing": sometimes(0.7, 30, 150),
            "potential": sometimes(1, 120, 400),
            "maintenance_cost": sometimes(0.8, 2e4, 3e5),
            "lifetime": sometimes(0.7, 4, 8, 11),
            "closes": sometimes(0.5, 2030, 2035),
            "lead_time": sometimes(0.5, 1, 6),
            "build_rate": sometimes(0.3, 10, 25),
            "unit_size": sometimes(0.15, 45),
            "fixed_cost": sometimes(0.1, 5e6),
        }
        plants[name] = {column: number for column, number in cells.items() if number is not None}
    return nodes, plants, float(rng.choice([0, 0.08])), bool(rng.random() < 0.75), sometimes(0.3, 200 * H, 500 * H)


def second_opinion(nodes, plants, rate, retire, budget):
    cost, whole, most, rows = defaultdict(float), set(), {}, []

    def path(n):
        return [] if n is None else [*path(nodes[n]["parent"]), n]

    def at_most(terms, side, exactly=False):
        rows.append((terms, side if exactly else -np.inf, side))

    for n, node in enumerate(nodes):
        weight = np.prod([nodes[m]["given"] for m in path(n)])
        weight *= sum((1 + rate) ** (2026 - year) for year in range(node["from"], node["to"] + 1))
        cost["lost", n] = weight * VOLL * H
        at_most({("lost", n): 1} | {("run", k, n): 1 for k in plants}, 100 * node["scale"], exactly=True)
        if not budget:
            at_most({("run", "gas", n): H * CO2["gas"]}, node["cap"])
        elif all(other["parent"] != n for other in nodes):
            at_most(
                {("run", "gas", m): H * CO2["gas"] * (nodes[m]["to"] - nodes[m]["from"] + 1) for m in path(n)}, budget
            )
        for k, plant in plants.items():
            unit, lead = plant.get("unit_size", 1), plant.get("lead_time", 0)

            def decider(m, lead=lead):
                return max((a for a in path(m) if nodes[a]["from"] <= nodes[m]["from"] - lead), default=0)

            alive = [v for v in path(n) if node["from"] < nodes[v]["from"] + plant.get("lifetime", np.inf)]
            sizes = dict.fromkeys(alive, unit) | ({"old": 1} if node["from"] < plant.get("closes", np.inf) else {})
            for v, size in sizes.items():
                cost["kept", k, v, n] += weight * size * plant.get("maintenance_cost", 0)
                source = ("built", k, n) if v == n else ("kept", k, v, node["parent"])
                if n or v == n:
                    at_most({("kept", k, v, n): 1, source: -1}, 0, exactly=not retire)
                else:
                    at_most({("kept", k, v, n): 1}, plant.get("existing", 0), exactly=not retire)
            for v in alive:
                cost["built", k, v] += weight * unit * nodes[v][k]
            whole |= {("built", k, n), *(("kept", k, v, n) for v in alive)} if unit > 1 else set()
            cost["run", k, n], cost["on", k, n] = weight * H * RUNNING[k], weight * plant.get("fixed_cost", 0)
            whole.add(("on", k, n))
            most["on", k, n] = 1
            most["built", k, n] = plant.get("build_rate", np.inf) * (node["to"] - node["from"] + 1) / unit
            at_most({("run", k, n): 1} | {("kept", k, v, n): -size for v, size in sizes.items()}, 0)
            at_most({("built", k, v): unit for v in alive} | {("on", k, n): -plant["potential"]}, 0)
            if n:
                at_most({("on", k, node["parent"]): 1, ("on", k, n): -1}, 0)
            for m in range(n):
                if (nodes[m]["from"], decider(m)) == (node["from"], decider(n)):
                    at_most({("built", k, m): 1, ("built", k, n): -1}, 0, exactly=True)
    matrix = [[terms.get(name, 0) for name in cost] for terms, *_ in rows]
    upper = [np.floor(most.get(name, np.inf) + 1e-9) if name in whole else most.get(name, np.inf) for name in cost]
    found = milp(
        np.array(list(cost.values())) / 1e6,
        integrality=[name in whole for name in cost],
        bounds=Bounds(0, upper),
        constraints=LinearConstraint(matrix, *np.array([sides for _, *sides in rows]).T),
        options={"mip_rel_gap": 0},
    )
    return 1e6 * found.fun


def study_of(folder, nodes, plants, rate, retire, budget):
    header = "demand_scale,plant.gas.here.capital_cost,plant.wind.here.capital_cost,limit.bound"
    rows = [
        f"n{n},{'' if x['parent'] is None else 'n%d' % x['parent']},{x['given']!r},{x['from']},{x['to']},"  # noqa: UP031
        f"{x['scale']},{x['gas']},{x['wind']},{budget or x['cap']}"
        for n, x in enumerate(nodes)
    ]
    limit = {"quantity": "co2", "bound": 1, "form": "budget" if budget else "expected"}
    return tiny_tree(folder, [header, *rows], plants, rate=rate, retire=retire, limit=[limit])


@pytest.mark.parametrize(
    "seed", [pytest.param(seed, marks=pytest.mark.slow) if seed >= 3 else seed for seed in range(16)]
)
def test_the_optimum_is_the_second_models_and_the_plan_costs_what_is_said(tmp_path, monkeypatch, seed):
    drawn = draw(seed)
    optimum, method = second_opinion(*drawn), method_of(WAYS[seed % len(WAYS)], monkeypatch)
    result = benders_nz.solve(study_of(tmp_path, *drawn), method=method, gap=1e-6)
    assert result.summary["objective"] == approx(optimum, rel=2e-6)
    assert not (result.iterations.lower_bound > optimum * (1 + 1e-7)).any()
    assert not (result.iterations.upper_bound < optimum * (1 - 1e-7)).any()
    if seed % 3 == 0:
        again = benders_nz.evaluate(result).summary
        assert (again["objective"], set(again["verdicts"]) & {"broken"}) == (approx(optimum, rel=1e-5), set())
