"""The usual level of each hour of the week."""

import numpy as np

from vpp_mpisppy.arrays import Floats, Ints
from vpp_mpisppy.uncertainty.clock import DAY, WEEK

_HOUR_OF_WEEK = np.arange(WEEK)
_HOUR_OF_DAY = _HOUR_OF_WEEK % DAY
# Working days share one daily shape. Saturday and Sunday each have their own.
_HOUR_OF_DAY_TYPE = np.maximum(_HOUR_OF_WEEK // DAY - 4, 0) * DAY + _HOUR_OF_DAY
# Neighbouring hours err together, so a pattern must stand well above its noise to be believed.
_NOISE_MARGIN = 2.0


def weekly_shape(values: Floats, hours: Ints, weights: Floats) -> Floats:
    """168 weighted means, from Monday's midnight. Under two weeks of values give one shape for all days."""
    slots = hours % WEEK
    if len(values) < 2 * WEEK - 1:
        return _group_means(_HOUR_OF_DAY, slots, values, weights)
    shape = _group_means(_HOUR_OF_DAY_TYPE, slots, values, weights)
    return shape + _clear_pattern(slots, values - shape[slots], weights)


def _clear_pattern(slots: Ints, values: Floats, weights: Floats) -> Floats:
    """What sets single working days apart, shrunk to nothing unless it recurs week after week."""
    means = _group_means(_HOUR_OF_WEEK, slots, values, weights)
    effective_weeks = weights.sum() ** 2 / np.sum(weights**2) / WEEK
    noise = _NOISE_MARGIN * np.average((values - means[slots]) ** 2, weights=weights) / (effective_weeks - 1)
    signal = np.mean(means**2)
    return means * (1 - noise / signal) if signal > noise else np.zeros(WEEK)


def _group_means(groups: Ints, slots: Ints, values: Floats, weights: Floats) -> Floats:
    """For each hour of the week, the mean over its group."""
    means = np.bincount(groups[slots], values * weights) / np.bincount(groups[slots], weights)
    return np.asarray(means[groups], dtype=float)
