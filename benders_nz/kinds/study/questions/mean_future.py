"""One certain future, whose numbers in each period are the means of a tree's."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, TypeVar

from benders_nz.kinds.study.inputs.settings import RegionKeys
from benders_nz.kinds.study.inputs.study import Study
from benders_nz.kinds.study.inputs.tree import Tree

Row = TypeVar("Row")

_KEYS = ("demand_scale", "voll", "storage_band_gwh", "tax", "risk")
# A mean of these would describe no plant that could be built.
_NEVER_AVERAGED = ("existing", "unit_size")


def common_starts(tree: Tree[Study]) -> list[int]:
    """The years in which every future that is still going on starts a node. Only then can all act alike."""
    starts = {node.first_year for node in tree.nodes}
    return sorted(year for year in starts if not any(x.first_year < year <= x.last_year for x in tree.nodes))


def mean_future(tree: Tree[Study]) -> Tree[Study]:
    """Make a chain of the means of each period. What has no mean, such as weather, is the likeliest node's."""
    starts, chain = common_starts(tree), []
    for start, after in zip(starts, [*starts[1:], max(node.last_year for node in tree.nodes) + 1], strict=True):
        within = [n for n, node in enumerate(tree.nodes) if start <= node.first_year < after]
        weight = {n: tree.chances[n] * tree.nodes[n].years for n in within}
        within.sort(key=weight.__getitem__, reverse=True)
        shares = [weight[n] / sum(weight.values()) for n in within]
        study = _mean_study([tree.nodes[n].study for n in within], shares)
        name = f"the mean of {start} to {after - 1}"
        chain.append(replace(tree.nodes[within[0]], name=name, first_year=start, last_year=after - 1, study=study))
    return tree.chain(chain)


def _mean_study(studies: Sequence[Study], shares: Sequence[float]) -> Study:
    first, systems, keys = studies[0], [study.system for study in studies], [study.settings for study in studies]
    update = {key: _mean([getattr(own, key) for own in keys], shares) for key in _KEYS}
    changed = dict.fromkeys(region for own in keys for region in own.region)
    update["region"] = {i: _mean([own.region.get(i, RegionKeys()) for own in keys], shares) for i in changed}
    kinds = {tuple((x.quantity, x.form, x.technologies, x.regions, x.at_least) for x in own.limit) for own in keys}
    if len(kinds) == 1:
        update["limit"] = tuple(_mean(limits, shares) for limits in zip(*(own.limit for own in keys), strict=True))
    by_key = [{plant.key: plant for plant in system.plants} for system in systems]
    system = replace(
        first.system,
        plants=tuple(_mean([plants[key] for plants in by_key], shares) for key in by_key[0]),
        lines=tuple(_mean(lines, shares) for lines in zip(*(system.lines for system in systems), strict=True)),
    )
    if all(study.series is None and study.system.hours == system.hours for study in studies):
        system = replace(system, demand={key: _mean([x.demand[key] for x in systems], shares) for key in system.demand})
    return replace(first, system=system, settings=first.settings.model_copy(update=update))


def _mean(rows: Sequence[Row], shares: Sequence[float]) -> Row:
    """The mean of some numbers or, field by field, of some plants, lines or sections of keys."""
    first: Any = rows[0]
    if all(row == first for row in rows) or any(row is None or isinstance(row, bool | str | tuple) for row in rows):
        return first
    if isinstance(first, int | float):
        return math.fsum(share * row for share, row in zip(shares, rows, strict=True))  # type: ignore[operator,return-value]
    means = {
        name: _mean([vars(row)[name] for row in rows], shares) for name in vars(first) if name not in _NEVER_AVERAGED
    }
    return first.model_copy(update=means) if hasattr(first, "model_copy") else replace(first, **means)
