"""Random trees against a second model, which has a variable for every vintage at every node and shares no code."""

import math
from collections import defaultdict

import numpy as np
import pytest
from by_node import WAYS, method_of
from pytest import approx
from scipy.optimize import Bounds, LinearConstraint, milp
from tiny_trees import H, tiny_tree

import benders_nz

VOLL, RUNNING, CO2 = 10_000, {"gas": 100, "wind": 0}, {"gas": 0.5, "wind": 0}
START = 2026
"""Demand and gas are here. Wind is there, at the far end of the line."""


def draw(seed):
    rng = np.random.default_rng(seed)

    def sometimes(chance, *values):
        return float(rng.choice(values)) if rng.random() < chance else None

    def given(cells):
        return {column: number for column, number in cells.items() if number is not None}

    def building():
        return {
            "potential": sometimes(1, 120, 400),
            "lifetime": sometimes(0.7, 4, 7.5, 11),
            "lead_time": sometimes(0.7, 0.5, 1, 2.5, 4, 6, 9, 40),
            "build_rate": sometimes(0.5, 10, 25, 200),
        }

    nodes = [{"parent": None, "given": 1.0, "from": START, "to": START + int(rng.integers(0, 6))}]
    for number, node in enumerate(nodes):
        count = int(rng.integers(0 if number else 1, 4)) if len(nodes) < 7 else 0
        for chance in rng.dirichlet(np.full(count, 3.0)) if count else ():
            end = node["to"] + int(rng.choice([3, 5, 5]))
            nodes.append({"parent": number, "given": float(chance), "from": node["to"] + 1, "to": end})
    leads_differ = rng.random() < 0.2
    for node in nodes:
        node |= {"scale": round(rng.uniform(0.3, 2), 2), "cap": round(rng.uniform(0.1, 1) * 100 * H)}
        node |= {"gas": round(rng.uniform(0.5, 2) * 1e5), "wind": round(rng.uniform(0.5, 2) * 1e6)}
        node |= {"line": round(rng.uniform(0.5, 2) * 5e4), "delay": float(rng.choice([0, 1.5, 4])) * leads_differ}
    assets = {}
    for name in RUNNING:
        cells = {
            "existing": sometimes(0.7, 30, 150),
            "maintenance_cost": sometimes(0.8, 2e4, 3e5),
            "closes": sometimes(0.6, 2028, 2030, 2032.5, 2035),
            "unit_size": sometimes(0.2, 45),
            "fixed_cost": sometimes(0.1, 5e6),
        }
        assets[name] = given(building() | cells)
    assets["line"] = given(building() | {"existing": sometimes(1, 20, 60, 500)})
    policy = {
        "rate": float(rng.choice([0, 0.08])),
        "retire": bool(rng.random() < 0.75),
        "budget": sometimes(0.3, 200 * H, 500 * H),
        "tax": sometimes(0.3, 5e4) or 0,
    }
    return nodes, assets, policy


def lead_time(nodes, assets, k, n):
    return assets[k].get("lead_time", 0) + nodes[n]["delay"] * (k == "wind")


def second_opinion(nodes, assets, policy):
    """("part", k, v, y) enters in year y of node v, and ("kept", k, v, y, n) is what node n has of that part."""
    cost, whole, most, rows = defaultdict(float), set(), {}, []
    budget, orders = policy["budget"], {}

    def path(n):
        return [] if n is None else [*path(nodes[n]["parent"]), n]

    def years(n):
        return range(nodes[n]["from"], nodes[n]["to"] + 1)

    def worth(some_years):
        return sum((1 + policy["rate"]) ** (START - year) for year in some_years)

    def at_most(terms, side, exactly=False):
        rows.append((terms, side if exactly else -np.inf, side))

    def in_units(names, unit, count):
        whole.add(count)
        at_most(dict.fromkeys(names, 1) | {count: -unit}, 0, exactly=True)

    def e(k, n):
        return math.ceil(max(nodes[n]["from"], START + lead_time(nodes, assets, k, n)))

    def entering(k, n):
        return [y for y in years(n) if y == e(k, n) or (y > e(k, n) and "build_rate" in assets[k])]

    for n, node in enumerate(nodes):
        weight = np.prod([nodes[m]["given"] for m in path(n)]) * worth(years(n))
        cost["lost", n] = weight * VOLL * H
        at_most({("lost", n): 1} | {("run", k, n): 1 for k in RUNNING}, 100 * node["scale"], exactly=True)
        if not budget:
            at_most({("run", "gas", n): H * CO2["gas"]}, node["cap"])
        elif all(other["parent"] != n for other in nodes):
            at_most({("run", "gas", m): H * CO2["gas"] * len(years(m)) for m in path(n)}, budget)

        for k, asset in assets.items():
            alive = [v for v in path(n) if v == n or node["from"] < e(k, v) + asset.get("lifetime", np.inf)]
            served = {(v, y): [t for t in years(n) if t >= y] for v in alive for y in entering(k, v)}
            served["old", 0] = [t for t in years(n) if t < asset.get("closes", np.inf)]
            share = {piece: worth(own) / worth(years(n)) for piece, own in served.items() if own}
            to_keep = asset.get("maintenance_cost", 0) + policy["tax"] * (k == "gas")
            for (v, y), own in share.items():
                kept, stays = ("kept", k, v, y, n), k == "line" or not policy["retire"]
                cost[kept] += weight * own * to_keep
                if v == "old" and n == 0:
                    at_most({kept: 1}, asset.get("existing", 0), exactly=stays)
                else:
                    source = ("part", k, v, y) if v == n else ("kept", k, v, y, node["parent"])
                    at_most({kept: 1, source: -1}, 0, exactly=stays)
                if v != "old":
                    cost["part", k, v, y] += weight * own * nodes[v][k]
                    most["part", k, v, y] = asset.get("build_rate", np.inf)
            run = ("run", "wind" if k == "line" else k, n)
            cost[run] = weight * H * RUNNING[run[1]]
            at_most({run: 1} | {("kept", k, *piece, n): -own for piece, own in share.items()}, 0)

            cost["on", k, n], most["on", k, n] = weight * asset.get("fixed_cost", 0), 1
            whole.add(("on", k, n))
            standing = {("part", k, v, y): 1 for v in alive for y in entering(k, v)}
            at_most(standing | {("on", k, n): -asset["potential"]}, 0)
            if n:
                at_most({("on", k, node["parent"]): 1, ("on", k, n): -1}, 0)

            parts = [("part", k, n, y) for y in entering(k, n)]
            if unit := asset.get("unit_size"):
                in_units(parts, unit, ("units", k, n))
                for v in alive:
                    in_units([("kept", k, v, y, n) for y in entering(k, v)], unit, ("kept units", k, v, n))
            if parts:
                at = max(m for m in path(n) if nodes[m]["from"] <= e(k, n) - lead_time(nodes, assets, k, n))
                if (first := orders.setdefault((k, e(k, n), at), parts)) is not parts:
                    at_most(dict.fromkeys(parts, 1) | dict.fromkeys(first, -1), 0, exactly=True)

    names = list(dict.fromkeys([*cost, *(name for terms, *_ in rows for name in terms)]))
    matrix = [[terms.get(name, 0) for name in names] for terms, *_ in rows]
    found = milp(
        np.array([cost[name] for name in names]) / 1e6,
        integrality=[name in whole for name in names],
        bounds=Bounds(0, [most.get(name, np.inf) for name in names]),
        constraints=LinearConstraint(matrix, *np.array([sides for _, *sides in rows]).T),
        options={"mip_rel_gap": 0},
    )
    return 1e6 * found.fun


def study_of(folder, nodes, assets, policy):
    header = "demand_scale,plant.gas.here.capital_cost,plant.wind.there.capital_cost,line.here.there.capital_cost"
    header += ",plant.wind.there.lead_time,limit.bound"
    rows = [
        f"n{n},{'' if x['parent'] is None else 'n%d' % x['parent']},{x['given']!r},{x['from']},{x['to']},"  # noqa: UP031
        f"{x['scale']},{x['gas']},{x['wind']},{x['line']},{lead_time(nodes, assets, 'wind', n)},"
        f"{policy['budget'] or x['cap']}"
        for n, x in enumerate(nodes)
    ]
    limit = {"quantity": "co2", "bound": 1, "form": "budget" if policy["budget"] else "expected"}
    of_a_line = {"existing": "capacity_mw", "potential": "potential_mw"}
    line = {"from": "here", "to": "there", "capital_cost": 1}
    line |= {of_a_line.get(column, column): number for column, number in assets["line"].items()}
    wind = {column: number for column, number in assets["wind"].items() if column != "lead_time"}
    keys = {"retire": policy["retire"], "limit": [limit], "line": [line], "tax.capacity": policy["tax"]}
    return tiny_tree(folder, [header, *rows], {"gas": assets["gas"], "wind there": wind}, rate=policy["rate"], **keys)


@pytest.mark.parametrize(
    "seed", [pytest.param(seed, marks=pytest.mark.slow) if seed >= 3 else seed for seed in range(20)]
)
def test_the_optimum_is_the_second_models_and_the_plan_costs_what_is_said(tmp_path, monkeypatch, seed):
    check(tmp_path, seed, method_of(WAYS[seed % len(WAYS)], monkeypatch))


@pytest.mark.slow
@pytest.mark.parametrize(("method", "seed"), [("barrier", seed) for seed in (1, 2, 4, 5, 7, 8)])
def test_the_barrier_method_reaches_it_too(tmp_path, method, seed):
    check(tmp_path, seed, method)


def check(tmp_path, seed, method):
    drawn = draw(seed)
    optimum = second_opinion(*drawn)
    result = benders_nz.solve(study_of(tmp_path, *drawn), method=method, gap=1e-6)
    assert result.summary["objective"] == approx(optimum, rel=2e-6)
    assert not (result.iterations.lower_bound > optimum * (1 + 1e-7)).any()
    assert not (result.iterations.upper_bound < optimum * (1 - 1e-7)).any()
    assert_the_schedule_gives_the_sizes(result)
    if seed % 3 == 0:
        again = benders_nz.evaluate(result.capacity if seed % 2 else result, result.study)
        assert (again.summary["objective"], set(again.summary["verdicts"]) & {"broken"}) == (
            approx(optimum, rel=1e-5),
            set(),
        )
        assert not [finding for finding in again.summary["findings"] if " in here" in finding or "there" in finding]
        assert_the_schedule_gives_the_sizes(again)


def assert_the_schedule_gives_the_sizes(result):
    """Counted year by year along each path, it gives the discounted mean that each node runs."""
    nodes, growth = result.nodes.set_index("node"), 1 + result.summary["discount_rate"]
    events = result.schedule.assign(change=result.schedule["size"] * np.where(result.schedule.event == "enters", 1, -1))
    plants = result.capacity.query("kind != 'line'")
    sizes = [(x.node, x.technology, x.existing_mw, x.mean_kept_mw) for x in plants.itertuples()]
    sizes += [(x.node, "", x.existing_mw, x.mean_capacity_mw) for x in result.transmission.itertuples()]
    at_first = {technology: size for node, technology, size, _ in sizes if node == nodes.index[0]}
    for node, technology, _, mean in sizes:
        path = [node]
        while nodes.parent[path[-1]]:
            path.append(nodes.parent[path[-1]])
        own = events[events.node.isin(path) & (events.technology == technology)]
        years = np.arange(nodes.first_year[node], nodes.last_year[node] + 1)
        standing = [at_first[technology] + own.change[own.year <= year].sum() for year in years]
        assert np.average(standing, weights=growth ** (START - years)) == approx(mean, abs=1e-3)
