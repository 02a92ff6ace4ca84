"""How well one table of years matches another."""

from dataclasses import dataclass

import numpy as np

from benders_nz.files.sizes import require_size
from benders_nz.kinds.study.inputs.study import System, Years
from benders_nz.kinds.study.prepare.sample import as_matrix
from benders_nz.problem.arrays import Floats

_MWH_PER_GWH = 1000.0


@dataclass(frozen=True)
class Match:
    """Errors over all factors and seasons, each as (typical, worst). Typical is the root mean square."""

    mean: tuple[float, float]
    spread: tuple[float, float]
    """The errors of `mean` and `spread` are relative to the source's values."""
    correlation: tuple[float, float]
    tail: float
    dry_tail: tuple[float, float]
    """The mean wetness of the driest years, in the source and in the new table."""
    driest: tuple[float, float]


def wetness_weights(years: Years, system: System | None) -> Floats:
    """What a unit of each factor in each season adds to a year's supply, as a share of the mean year's.

    With a system, a plant counts by its capacity and a region by its demand. Without one, all count alike.
    """
    weights = []
    for (factor, technology, region), values in years.factors.items():
        if factor == "cost":
            size = np.zeros(values.shape[1])
        elif system is None:
            size = np.ones(values.shape[1]) / ((years.probability @ values).sum() or 1)
        elif factor == "inflow_gwh":
            size = np.full(values.shape[1], _MWH_PER_GWH)
        elif factor == "demand":
            loads = [[system.demand[region, t, b] * h for b, h in own.items()] for t, own in system.hours.items()]
            size = np.array(list(map(sum, loads)))
        else:
            plant = next(plant for plant in system.plants if plant.key == (technology, region))
            shares = [system.mean_share(plant.key, t) if factor == "power" else 1 for t in system.seasons]
            megawatts = plant.existing or min(plant.potential, sum(system.demand.values()))
            size = megawatts * system.season_hours * shares
        weights.append(-size if factor == "demand" else size)
    signed, mean = np.concatenate(weights), years.probability @ as_matrix(years)
    return signed / (np.maximum(signed, 0) @ mean or np.abs(signed) @ mean or 1)


def compare_years(source: Years, new: Years, system: System | None, tail: float) -> Match:
    (values, new_values), weights = (as_matrix(source), as_matrix(new)), wetness_weights(source, system)
    varies = np.ptp(values, axis=0) > 0
    require_size("The correlations", "cells in a table", int(varies.sum()) ** 2)
    mean, spread, correlation = _moments(values[:, varies], source.probability)
    new_mean, new_spread, new_correlation = _moments(new_values[:, varies], new.probability)
    centre = source.probability @ values
    wetness, new_wetness = (values - centre) @ weights, (new_values - centre) @ weights
    return Match(
        _typical_and_worst(new_mean / mean - 1),
        _typical_and_worst(new_spread / spread - 1),
        _typical_and_worst((new_correlation - correlation)[np.triu_indices(len(mean), 1)]),
        tail,
        (tail_mean(wetness, source.probability, tail), tail_mean(new_wetness, new.probability, tail)),
        (float(wetness.min()), float(new_wetness.min())),
    )


def _moments(values: Floats, probability: Floats) -> tuple[Floats, Floats, Floats]:
    mean = probability @ values
    covariance = (values - mean).T @ (probability[:, None] * (values - mean))
    spread = np.sqrt(np.diag(covariance))
    return mean, spread, covariance / np.maximum(np.outer(spread, spread), np.finfo(float).tiny)


def _typical_and_worst(errors: Floats) -> tuple[float, float]:
    return (float(np.sqrt(np.mean(errors**2))), float(np.abs(errors).max())) if errors.size else (0.0, 0.0)


def tail_mean(values: Floats, probability: Floats, tail: float) -> float:
    """The mean of the lowest values, which together have the probability `tail`."""
    order = np.argsort(values)
    inside = np.diff(np.minimum(np.cumsum(probability[order]), tail), prepend=0)
    return float(inside @ values[order] / tail)
