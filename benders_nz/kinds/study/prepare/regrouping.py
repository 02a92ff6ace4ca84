"""Blocks of periods that are alike in load, wind and sun together, and the spells that they make.

A block hides the differences between its periods, and a plan makes use of whatever is hidden. So periods are compared
by what they would leave for firm plant, after each guessed fleet and its batteries.
"""

import numpy as np
from numpy.typing import NDArray

from benders_nz.kinds.study.inputs.study import Spells
from benders_nz.kinds.study.prepare.k_means import group_means, k_means
from benders_nz.kinds.study.prepare.levelling import levelled
from benders_nz.kinds.study.prepare.load_blocks import Season, block_name
from benders_nz.kinds.study.prepare.net_load import NetLoads
from benders_nz.problem.arrays import Floats

# The mixed fleet's battery, in hours of the net load's standard deviation; a large fleet's, in hours of mean load.
_SMALL_STORE_HOURS = 1
_LARGE_STORE_HOURS = 12

# The weights of the regions' and the large fleets' net loads, where the mixed fleet's total has 1.
_REGIONAL_WEIGHT = 2
_AMPLE_WEIGHT = 2

# A difference in MW is stretched by (the share of periods above it + _RAREST) to the power of −_STRETCH.
_RAREST = 0.02
_STRETCH = 0.75


def regroup(season: Season, net: NetLoads, step_minutes: int) -> Season:
    """Regroup a season's periods into as many blocks as it has, numbered from the highest mean load down.

    The peak block stays as it is. It alone then holds the calm peaks, which its means hide and their event brings out.
    """
    if len(season.starts) == 1:
        return season
    in_time = np.argsort(season.rows)
    rows, hours, off_peak = season.rows[in_time], season.hours[in_time], in_time >= season.starts[1]
    step = step_minutes / 60
    residuals, points = _residual_loads(net, rows, step)
    groups = k_means(points[off_peak], hours[off_peak], len(season.starts) - 1)
    load = net.load[rows]
    blocks = np.zeros(len(rows), dtype=np.int64)
    blocks[off_peak] = 1 + _ranks(group_means(groups, hours[off_peak], load[off_peak]))[groups]
    order = np.lexsort((-load, blocks))
    starts = np.searchsorted(blocks[order], np.arange(len(season.starts)))
    sets = _sets_of_blocks([group_means(blocks, hours, residual) for residual in residuals])
    return Season(rows[order], hours[order], starts, _spells(sets, blocks, hours / step))


def _residual_loads(net: NetLoads, rows: NDArray[np.int64], step: float) -> tuple[list[Floats], Floats]:
    """Return the main net loads after their batteries, and the weighted points by which periods are grouped."""
    mixed = [levelled(mw[rows], _SMALL_STORE_HOURS / step * mw[rows].std()) for mw in (net.total, *net.regional)]
    ample = [levelled(mw[rows], _LARGE_STORE_HOURS / step * net.mean_load) for mw in net.alone.values()]
    total, *regional = map(_stretched, mixed)
    columns = [column / (total.std() or 1) for column in (total, *(_REGIONAL_WEIGHT * mw for mw in regional))]
    for technology, mw in zip(net.alone, map(_stretched, ample), strict=True):
        # A large store is worth most to a fleet whose output swings most.
        swing = min(net.swing[technology], 1)
        columns.append(_AMPLE_WEIGHT * swing * np.sqrt(net.mix[technology]) * mw / (mw.std() or 1))
    # Each of these adds a row for every block and battery, and those of further regions gain little.
    return mixed[:2] + ample, np.column_stack(columns)


def _stretched(mw: Floats) -> Floats:
    """Stretch the top of the range, so that it gets more blocks: a MW that is rarely needed costs the most."""
    order = np.argsort(mw)
    above = np.linspace(1, 0, len(mw))
    stretched = np.empty(len(mw))
    stretched[order] = np.cumsum(np.diff(mw[order], prepend=mw.min()) * (above + _RAREST) ** -_STRETCH)
    return stretched


def _ranks(values: Floats) -> NDArray[np.int64]:
    """Rank the values, with 0 for the highest."""
    return np.argsort(np.argsort(-values, kind="stable"))


def _sets_of_blocks(levels: list[Floats]) -> NDArray[np.bool_]:
    """Mark the blocks of each set: each block alone, and the highest few by each net load, which drain a battery."""
    count = len(levels[0])
    sizes = np.arange(1, count)[:, None]
    sets = np.vstack([np.eye(count, dtype=bool), *(_ranks(level) < sizes for level in levels)])
    return np.asarray(sets[np.sort(np.unique(sets, axis=0, return_index=True)[1])])


def _spells(sets: NDArray[np.bool_], blocks: NDArray[np.int64], times_a_year: Floats) -> tuple[Spells, ...]:
    """Count each set's spells, which start at each step into it from outside. The season wraps round as a cycle."""
    steps = np.zeros((sets.shape[1], sets.shape[1]))
    np.add.at(steps, (np.roll(blocks, 1), blocks), times_a_year)
    counts = (~sets @ steps * sets).sum(axis=1)
    return tuple(
        Spells(tuple(map(block_name, np.flatnonzero(members).tolist())), float(f"{count:.6g}"))
        for members, count in zip(sets, counts, strict=True)
    )
