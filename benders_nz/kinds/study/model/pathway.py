"""A pathway: the yearly model at each node of a tree, tied together by what is built, and by any budgets."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from benders_nz.kinds.study.inputs.service_years import line_timings, plant_timings
from benders_nz.kinds.study.inputs.study import Study
from benders_nz.kinds.study.inputs.tree import Tree
from benders_nz.kinds.study.model.capacity import never_worth_retiring
from benders_nz.kinds.study.model.data import PlantKey
from benders_nz.kinds.study.model.study_model import StudyModel
from benders_nz.kinds.study.model.vintages import Keeping, Vintages
from benders_nz.methods.solution import Operation, Solution
from benders_nz.problem.arrays import Floats, LazyNames, Problem
from benders_nz.problem.compile import Compiled, Uncertainty
from benders_nz.problem.joining import Joined, Member
from benders_nz.problem.pyomo_start import pyo
from benders_nz.problem.sampling import Listed, Seed
from benders_nz.problem.structure import linking_columns
from benders_nz.problem.terms import is_plain


class Pathway(StudyModel):
    """`years` has each node's yearly model, in which `new_capacity` and `new_line` mean all the living vintages.

    Each size there is weighted by the share of the node for which it serves. If the yearly models have a given plan
    fixed in them, only the budgets tie them together, and `capital` is the present value of what that plan builds.
    """

    models_idle_retirement = False
    """Whether a plant that is free to keep has variables for its retirement. No optimum needs them."""

    def __init__(self, tree: Tree[Study], years: Sequence[Compiled], capital: float | None = None) -> None:
        pinned = capital is not None
        self.tree, self.years = tree, years
        model = self.model = pyo.ConcreteModel()
        plants, timings = plant_timings(tree), line_timings(tree)
        keys = [key for key in plants if not pinned and any(key in year.model.inputs.plants for year in years)]
        lines = [] if pinned else sorted({number for year in years for number in year.model.plan.new_line})
        model.node, model.plant, model.line = pyo.Block(range(len(tree))), pyo.Block(keys), pyo.Block(lines)
        self.plants = {key: Vintages(model.plant[key], plants[key]) for key in keys}
        self.lines = {n: Vintages(model.line[n], timings[n]) for n in lines}
        self.vintages: dict[Any, Vintages] = {**self.plants, **self.lines}
        self._choices = [self._add_choices(n) for n in range(len(tree))]
        """For each node, the term of the whole first stage that stands for each column of its own."""

        idle = [set(never_worth_retiring(year.model.inputs, in_a_tree=True)) for year in years]
        model.tie_breaks, model.pumps_stay = pyo.Constraint(pyo.Any), pyo.Constraint(pyo.Any)
        self._never_dropped: list[Any] = []
        self.keeping = {key: self._add_keeping(key, [key not in own for own in idle]) for key in keys}
        self._add_budgets()
        paid = (w * x.capital_cost(n) for n, w in enumerate(tree.weights) for x in self.vintages.values())
        model.cost = pyo.Objective(expr=pyo.quicksum(paid) if capital is None else capital)

        variables = list(model.component_data_objects(pyo.Var))
        self.compiled = Compiled(model, variables, Uncertainty(("all",), np.ones(1)), rounding=self._rounding())
        top, names = self.compiled.problem, LazyNames(len(variables), lambda column: self._name(variables[column]))
        members = [
            Member(node.name, year.problem, weight, self.compiled.linear_map(choices).on_plan)
            for node, year, weight, choices in zip(tree.nodes, years, tree.weights, self._choices, strict=True)
        ]
        self._top = replace(top, plan=replace(top.plan, names=names))
        self._joined = Joined(self._top, members)
        self.problem = self._listed = self._joined.problem

    def sample(self, size: int, seed: Seed = 0) -> Problem:
        """Each node draws from its own weather years, with the same random numbers."""
        members = [replace(x, problem=Listed(x.problem).sample(size, seed)) for x in self._joined.members]
        return Joined(self._top, members).problem

    def at_nodes(self, family: str, index: Any) -> dict[int, Any]:
        families = [(n, year, getattr(year.model.plan, family)) for n, year in enumerate(self.years)]
        return {n: self._choices[n][year.plan_column(own[index])] for n, year, own in families if index in own}

    def at_node(self, solution: Solution, n: int) -> Solution:
        """Its cost and its prices are for one year at the node, and are not discounted."""
        assert solution.plan is not None and solution.operation is not None
        whole, joined, member = solution.operation, self._joined, self._joined.members[n]
        problem = Listed(member.problem).sample(*self.drawn) if self.drawn else member.problem
        years = slice(len(problem.scenarios))

        def duals(numbers: Floats | None, part: str) -> Floats | None:
            return None if numbers is None else numbers[..., joined.places(part, n)] / member.weight

        values = whole.values[years, joined.places("recourse", n)]
        operation = Operation(values, duals(None if whole.duals is None else whole.duals[years], "priced_rows"))
        prices = duals(solution.plan_duals, "plan_rows"), duals(solution.coupling_duals, "coupling_rows")
        own = Solution(solution.status, np.inf, -np.inf, 0.0, member.plan @ solution.plan, *prices, operation=operation)
        return replace(own, objective=own.cost_in(problem))

    def cost_of(self, solution: Solution) -> float:
        assert solution.plan is not None
        nodes = (weight * self.at_node(solution, n).objective for n, weight in enumerate(self.tree.weights))
        return float(self._top.constant + self._top.plan.cost @ solution.plan + sum(nodes))

    def without_tie_breaks(self) -> Problem:
        """A node may then retire what it has just built, or what is free to keep."""
        columns, rows = self.problem.plan, self.problem.plan_rows
        upper = columns.upper.copy()
        upper[list(map(self.compiled.plan_column, self._never_dropped))] = np.inf
        first = len(rows) - len(self.compiled.problem.plan_rows)
        tidying = [first + self.compiled.row(row) for row in self.model.tie_breaks.values()]
        rows = rows.take(np.setdiff1d(np.arange(len(rows)), tidying))
        return replace(self.problem, plan=replace(columns, upper=upper), plan_rows=rows)

    def _add_choices(self, n: int) -> list[Any]:
        year, block = self.years[n], self.model.node[n]
        columns, own = year.problem.plan, year.model.plan
        families = ((own.new_capacity, self.plants), (own.new_line, self.lines))
        standing = {
            year.plan_column(size): vintages[key].in_service(n)
            for sizes, vintages in families
            for key, size in sizes.items()
            if key in vintages
        }
        # A linking column gets a variable of the node's own, so that the node's cuts touch no other node.
        linking = linking_columns(year.problem)
        # So does a column whose bounds an extension may have changed.
        linking[[year.plan_column(own.new_capacity[key]) for key in year.model.inputs.extended]] = True
        block.choice = pyo.Var(
            [j for j in range(len(columns)) if linking[j] or j not in standing],
            within=lambda _, j: pyo.Integers if columns.integer[j] else pyo.Reals,
            bounds=lambda _, j: (float(columns.lower[j]), float(columns.upper[j])),
        )
        block.stands = pyo.Constraint(
            [j for j in standing if linking[j]], rule=lambda _, j: block.choice[j] == standing[j]
        )
        return [block.choice[j] if j in block.choice else standing[j] for j in range(len(columns))]

    def _add_keeping(self, key: PlantKey, costs_to_keep: list[bool]) -> Keeping:
        """A plant does not retire where it is free to keep from then on. Pumps are never taken out."""
        tree, vintages, kept = self.tree, self.plants[key], self.at_nodes("kept_capacity", key)
        worth_retiring = {before for n, path in enumerate(tree.paths) if costs_to_keep[n] for before in path}
        allowed = {n for n, node in enumerate(tree.nodes) if node.study.settings.retire}
        may_retire = allowed & worth_retiring
        keeping = Keeping(vintages, kept, allowed if self.models_idle_retirement else may_retire)
        for n in sorted(allowed - may_retire) if self.models_idle_retirement else ():
            if not is_plain(retired := keeping.retired(n)):
                self.model.tie_breaks[n, *key] = retired <= 0
        is_extended = any(key in year.model.inputs.extended for year in self.years)
        for n in () if is_extended else sorted(may_retire & vintages.alone & kept.keys()):
            for dropped in keeping.dropped[n].values():
                dropped.setub(0)
                self._never_dropped.append(dropped)
            if not keeping.dropped[n] and not vintages.price(n):
                self.model.tie_breaks[n, *key] = kept[n] >= vintages.built[n]
        for n, size in (pumps := self.at_nodes("pump_capacity", key)).items():
            if (parent := tree.nodes[n].parent) is not None and parent in pumps:
                self.model.pumps_stay[n, *key] = size >= pumps[parent]
        return keeping

    def _add_budgets(self) -> None:
        """Each node has an allowance a year. A path keeps within the budget that its last node has."""
        tree, self.model.budget = self.tree, pyo.Constraint(pyo.Any)
        for number in sorted({number for year in self.years for number in year.model.plan.allowance}):
            allowances = self.at_nodes("allowance", number)
            for leaf in tree.leaves:
                if terms := [tree.nodes[n].years * allowances[n] for n in tree.paths[leaf] if n in allowances]:
                    self.model.budget[leaf, number] = sum(terms) <= tree.nodes[leaf].study.settings.limit[number].level

    def _rounding(self) -> Iterator[tuple[Any, float, float]]:
        for n, (block, year) in enumerate(zip(self.model.node.values(), self.years, strict=True)):
            # For a plant that closes within the node, "no change" is a share of what exists.
            shares = {
                year.plan_column(size): timing.assets[n].existing * timing.open_share(n) / plant.existing
                for key, size in year.model.plan.kept_capacity.items()
                if key in self.plants
                and (plant := year.model.inputs.plants[key]).existing
                and (timing := self.plants[key].timing).closes_within(n)
            }
            for column, value, reach in zip(*vars(year.problem.rounding).values(), strict=True):
                if column in block.choice:
                    yield block.choice[column], *(shares.get(column, 1.0) * x for x in (value, reach))
        near_zero = self.tree.nodes[0].study.near_zero_mw
        for vintages in self.vintages.values():
            yield from ((x, 0.0, min(near_zero, (x.ub or np.inf) / 4)) for x in vintages.block.built.values())

    def _name(self, variable: Any) -> str:
        block, family = variable.parent_block(), variable.parent_component().local_name
        if family == "choice":
            n = block.index()
            return f"{self.tree.nodes[n].name}: {self.years[n].problem.plan.names[variable.index()]}"
        if family in ("enters", "dropped"):
            n, year = variable.index()
            return f"{self.tree.nodes[n].name}: {block.name}.{family}[{year}]"
        return f"{self.tree.nodes[variable.index()].name}: {block.name}.built" if family == "built" else variable.name


class FreeToRetire(Pathway):
    """It has the same optimum. Without its tie breaks, it has every plan that the study allows, as `ranges` needs."""

    models_idle_retirement = True
