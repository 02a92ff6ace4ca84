"""The study of each node of a tree, made by applying the node's changes to its parent's study."""

import math
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

from benders_nz.errors import InputError
from benders_nz.files.error_log import ErrorLog
from benders_nz.files.names import listing
from benders_nz.files.sizes import require_size
from benders_nz.kinds.study.inputs.record import Record
from benders_nz.kinds.study.inputs.service_years import idle_inputs
from benders_nz.kinds.study.inputs.settings import CHANGES
from benders_nz.kinds.study.inputs.study import Plant, Study
from benders_nz.kinds.study.inputs.tree import Node, Tree
from benders_nz.text import quoted

Revise = Callable[[Study, Mapping[str, Any], str, ErrorLog], Study]
"""A function that changes some keys of a study. Its third argument says where those keys were given."""

_SHARED_KEYS = ("name", "title", "currency", "notes", "tree", "discount_rate", "encoding", "decimal")


def build_tree(base: Study, branches: Sequence[Node[Any]], revise: Revise, errors: ErrorLog) -> Tree[Study]:
    """Make every node's study. Each error or warning is reported once, at the first row that has it."""
    studies: dict[int | None, Study] = {None: base}
    told = {line.rpartition(": ")[2] for line in base.warnings}

    def is_news(line: str) -> bool:
        news = (words := line.rpartition(": ")[2]) not in told
        told.add(words)
        return news

    totals, records = Counter[str](), set[Record]()
    for number, branch in enumerate(branches):
        if branch.parent not in studies:
            continue
        log = ErrorLog(lenient=errors.lenient)
        try:
            studies[number] = _node_study(studies[branch.parent], branch, revise, log)
            errors.warnings += filter(is_news, studies[number].warnings)
            errors.objections += log.objections
        except InputError:
            if not log:
                raise
            errors.listed |= dict.fromkeys(filter(is_news, log.listed))
            continue
        # The tree is refused as soon as its nodes pass a limit, before the others take their memory.
        study = studies[number]
        steps = sum(map(len, study.series.lengths.values())) if study.series else 0
        totals["scenarios"] += study.scenarios
        size = study.system.outputs_and_flows * len(study.years.names) * steps
        totals["outputs and flows in all years' steps"] += size
        if study.series and study.series.record not in records:
            records.add(record := study.series.record)
            totals["cells in a series"] += sum(x.size for x in (*record.demand.values(), *record.profiles.values()))
        for what, total in totals.items():
            require_size(f"{branch.place}, with the nodes before it", what, total)
    errors.raise_any()
    for branch, complaint in _clashes(branches, [studies[number] for number in range(len(branches))]):
        raise errors.refusal(branch.place, complaint)
    nodes = (replace(branch, study=studies[number]) for number, branch in enumerate(branches))
    tree = Tree(tuple(nodes), base.settings.discount_rate or 0.0)
    for place, complaint in idle_inputs(tree):
        errors.warn(place, complaint)
    return tree


def _node_study(parent: Study, branch: Node[Any], revise: Revise, log: ErrorLog) -> Study:
    for key in branch.changes:
        if key in _SHARED_KEYS:
            log.add(f"{branch.place}, column {key}", "all nodes share this key. Give it in the study file.")
        elif key in CHANGES:
            log.add(f"{branch.place}, column {key}", f"a column changes one number. Name it like {key}.NAME.COLUMN.")
    log.raise_any()
    study = revise(parent, branch.changes, branch.place, log) if branch.changes else parent
    for complaint in _differences(parent, study):
        raise log.refusal(branch.place, complaint)
    return study


def _differences(parent: Study, node: Study) -> Iterator[str]:
    """Describe each change that a node makes to something that all nodes must share."""
    old, new = parent.system, node.system
    for what in ("regions", "seasons"):
        if getattr(old, what) != getattr(new, what):
            yield f"its {what} are {listing(getattr(new, what))}. Give every node those of the study file."
    plants = {plant.key: plant for plant in old.plants}
    if odd := plants.keys() ^ {plant.key for plant in new.plants}:
        name = quoted(" ".join(min(odd)))
        yield f"all nodes have the same plants, but {name} differs. Put it in the study file, with a potential of 0."
    if [line.ends for line in old.lines] != [line.ends for line in new.lines]:
        yield "all nodes have the same lines. Put a new one in the study file, with a capacity_mw of 0."
    for plant in new.plants:
        if plant.existing != plants[plant.key].existing:
            remedy = "Use closes to take it away, or potential to let more be built."
            yield f"it changes the existing size of {quoted(' '.join(plant.key))}, which all nodes share. {remedy}"
        if plant.kind != plants[plant.key].kind:
            yield f"it changes the kind of {quoted(plant.technology)}, which all nodes share. Add another technology."
        if _has_pumps(plants[plant.key]) and not _has_pumps(plant):
            remedy = "To build no more, set build_rate to 0."
            yield f"{quoted(' '.join(plant.key))} would lose the pumps that it may have. {remedy}"


def _has_pumps(plant: Plant) -> bool:
    return plant.pump_cost is not None and plant.existing + plant.potential > 0


def _clashes(branches: Sequence[Node[Any]], studies: Sequence[Study]) -> Iterator[tuple[Node[Any], str]]:
    """Find the nodes whose budgets or potentials conflict with those of any other node."""
    with_fixed_cost = {plant.key for study in studies for plant in study.system.plants if plant.fixed_cost}
    for branch, study in zip(branches, studies, strict=True):
        if _budgets(study) != _budgets(studies[0]):
            remedy = "Give the budget in the study file. A node may change its bound, but not what it counts."
            yield branch, f"its budgets are not those of {quoted(branches[0].name)}. {remedy}"
        for plant in study.system.plants:
            if plant.key in with_fixed_cost and plant.potential == math.inf:
                remedy = "Give it a potential here too: the most that could be worth building."
                yield branch, f"{quoted(' '.join(plant.key))} has a fixed_cost at another node. {remedy}"


def _budgets(study: Study) -> dict[int, tuple[Any, ...]]:
    limits = enumerate(study.settings.limit)
    return {n: (x.quantity, x.technologies, x.regions) for n, x in limits if x.form == "budget"}
