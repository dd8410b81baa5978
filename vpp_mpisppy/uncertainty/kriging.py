"""Ordinary kriging in time: the Gaussian distribution of a series' future, given its past.

A variogram is an array: at each lag from 0, half the mean squared change of the series over that lag.
"""

import numpy as np
from scipy.linalg import cho_factor, cho_solve
from scipy.optimize import nnls

from vpp_mpisppy.arrays import Floats, Ints
from vpp_mpisppy.uncertainty.clock import DAY, WEEK
from vpp_mpisppy.uncertainty.gaussian import with_fixed_signs

_LAGS = np.array([1, 2, 3, 4, 6, 9, 12, 18, 24, 36, 48, 72, 96, 120, 168, 240, 336, 504])
# A few weeks say little about longer lags than this, so there the data are blended with a power law.
_SURE_LAG = 48
_POWER_LAW_SHARE = 0.5
_RECENT_HOURS = 48
_MEMORY = 12 * WEEK


def semivariances(values: Floats, weights: Floats, lags: Ints) -> Floats:
    """The empirical variogram, NaN at a lag that no pair of known values has."""
    known, filled = ~np.isnan(values), np.nan_to_num(values)
    result = np.full(len(lags), np.nan)
    for index, lag in enumerate(lags):
        paired = weights[lag:] * (known[lag:] & known[:-lag])
        if paired.any():
            result[index] = np.sum(paired * (filled[lag:] - filled[:-lag]) ** 2) / paired.sum() / 2
    return result


def fit_variogram(hourly: Floats, weights: Floats, growth: float) -> Floats:
    """A sum of valid variograms, for lags up to the series' length. `growth` is the power law's exponent."""
    seen = semivariances(hourly, weights, _LAGS)
    seen[max(np.sum(~np.isnan(hourly)) / 2, _SURE_LAG) < _LAGS] = np.nan
    days = seen[(_LAGS >= DAY) & (_LAGS <= _SURE_LAG + DAY)]
    if not np.nansum(days) > 0:
        return np.zeros(len(hourly))
    law = np.nanmean(days) * (_LAGS / _SURE_LAG) ** growth
    blend = np.where(np.isnan(seen), law, seen ** (1 - _POWER_LAW_SHARE) * law**_POWER_LAW_SHARE)
    target = np.where(_LAGS > _SURE_LAG, blend, seen)
    usable = target > 0
    shares = nnls(_families(_LAGS[usable]) / target[usable, None], np.ones(usable.sum()), maxiter=1000)[0]
    return np.asarray(np.sum(_families(np.arange(len(hourly))) * shares, axis=1))


def _families(lags: Ints) -> Floats:
    """Noise, a random walk, a fading daily cycle, and rough and smooth processes of several time scales."""
    rough, smooth = (lags[:, None] / np.array(scales) for scales in ([3, 12, 36, 120], [1.5, 4, 10]))
    cycle = 1 - np.exp(-lags / (4 * DAY)) * np.cos(2 * np.pi * lags / DAY)
    return np.column_stack(
        [lags > 0, lags / WEEK, cycle, -np.expm1(-rough), 1 - (1 + smooth) * np.exp(-smooth)]
    )


def observations(hourly: Floats) -> tuple[Ints, Floats]:
    """Spans of hours and their means: the latest hours singly, and those before them by the day."""
    known = np.flatnonzero(~np.isnan(hourly))
    recent = known[known > known[-1] - _RECENT_HOURS]
    older = known[(known < recent[0]) & (known > known[-1] - _MEMORY)]
    # A span also ends at a gap.
    ends = (np.diff((older - recent[0]) // DAY, prepend=1) != 0) | (np.diff(older, prepend=-2) > 1)
    firsts = np.flatnonzero(ends)
    lengths = np.diff(firsts, append=len(older))
    means = np.add.reduceat(hourly[older], firsts) / lengths if len(older) else np.empty(0)
    starts = np.append(older[firsts], recent)
    return np.array([starts, starts + np.append(lengths, np.ones_like(recent))]), np.append(
        means, hourly[recent]
    )


def krige(variogram: Floats, spans: Ints, means: Floats, wanted: Ints) -> tuple[Floats, Floats]:
    """The mean and covariance of the series' means over the `wanted` spans, given those over `spans`.

    Spans are two rows: the first position of each, and the one after its last.
    """
    centre, scale = means.mean(), variogram.max()
    if not scale > 0:
        return np.full(wanted.shape[1], centre), np.zeros((wanted.shape[1],) * 2)
    # Summed twice, the variogram gives its mean between any two spans in four look-ups.
    summed = np.append(0.0, np.cumsum(np.cumsum(variogram / scale)))

    def covariance(rows: Ints, columns: Ints) -> Floats:
        (a, b), (c, d) = rows[:, :, None], columns[:, None, :]
        total = summed[abs(b - c)] - summed[abs(a - c)] - summed[abs(b - d)] + summed[abs(a - d)]
        return np.asarray(100.0 - total / ((b - a) * (d - c)))  # the constant: the level is unknown

    between = covariance(spans, wanted)
    gain = cho_solve(cho_factor(covariance(spans, spans) + 1e-7 * np.eye(len(means))), between)
    return centre + (means - centre) @ gain, scale * (covariance(wanted, wanted) - between.T @ gain)


def ordered_loadings(covariance: Floats) -> Floats:
    """One row a normal, in the order that suits Sobol points: the total, then principal components."""
    with_total = covariance.sum(axis=0)
    if not with_total.sum() > 0:
        return np.empty((0, len(covariance)))
    first = with_total / np.sqrt(with_total.sum())
    variances, modes = np.linalg.eigh(covariance - np.outer(first, first))
    kept = np.flatnonzero(variances > 1e-7 * np.trace(covariance) / len(covariance))[::-1]
    return np.vstack([first, with_fixed_signs((modes[:, kept] * np.sqrt(variances[kept])).T)])
