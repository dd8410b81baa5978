"""The default price model: a day is a random level, plus the shape of a past day at a random scale.

That scale is the daily standard deviation of the prices, here `sd`. A week's spikes are those of a past week.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from vpp_mpisppy.arrays import Floats, Ints
from vpp_mpisppy.compiled import kernel

# Past days are weighed for this many classes of level, and as many of `sd`.
CLASSES = 5
CLASS_WIDTH = 0.8  # in standard deviations
_FAR = 6.0
_VOLATILITY = 0.3  # the standard deviation of the logarithm of a factor on each scenario's spread of levels
_MOST_VARIATION = 0.8


class Calendar(NamedTuple):
    """How the planned steps fall into local days, and how the days are joined."""

    starts: Ints  # each day's first step, then the number of steps
    slots: Ints  # each step's place in a day of 24 hours
    per_hour: int
    usual_changes: Floats  # into each day's first hour, from the hour before
    seam: Floats  # the share of an unusual change that each step takes, counted away from midnight
    opening: float  # the first hour's price, if it went on from the last known one as usual
    pull: Floats  # the share of the way to that price by which each of the first steps is moved


class PastDays(NamedTuple):
    shapes: Floats  # one row a day: its deviations from its mean, over its standard deviation
    chances: Floats  # cumulative over the past days, for each planned day, class of level and class of `sd`
    spikes: Floats  # one row a day, for up to a year
    runs: Ints  # each row lists up to seven days of `spikes` that follow one another


class Daily(NamedTuple):
    """A Gaussian value for each planned day: `mean + spread * (normals @ loadings)`."""

    mean: Floats
    spread: Floats
    loadings: Floats


@dataclass(frozen=True, eq=False)
class RealDays:
    level: Daily
    log_sd: Daily
    correlation: float  # of the two
    past: PastDays
    calendar: Calendar
    facts: dict[str, Any]

    @property
    def inputs(self) -> list[int]:
        """How many normals drive the levels, daily standard deviations, volatility, shapes and spikes."""
        days = len(self.level.mean)
        runs = -(-days // self.past.runs.shape[1]) if self.past.spikes.any() else 0
        return [len(self.level.loadings), len(self.log_sd.loadings), 1, days, runs]

    def paths(self, normals: list[Floats]) -> Floats:
        for_level, for_sd, for_volatility, for_shape, for_spikes = normals
        level = for_level @ self.level.loadings
        sd = np.sqrt(1 - self.correlation**2) * (for_sd @ self.log_sd.loadings)
        sd += self.correlation * level
        # The first normal sets the horizon's mean level, which is lognormal, as fuel prices are.
        skewed = (self.level_factor(normals) - 1) / self._variation
        level += (skewed - for_level[:, :1]) @ self.level.loadings[:1]
        # Folded, so that both scenarios of an antithetic pair have the same factor.
        folded = ndtri(2 * ndtr(-np.abs(for_volatility))).clip(-_FAR, _FAR)
        level *= np.exp(_VOLATILITY * folded - _VOLATILITY**2)
        return _assemble(
            self.level.mean + self.level.spread * level,
            np.exp(self.log_sd.mean + self.log_sd.spread * sd),
            _class_of(level) * CLASSES + _class_of(sd),
            ndtr(for_shape),
            ndtr(for_spikes),
            self.past,
            self.calendar,
        )

    def level_factor(self, normals: list[Floats]) -> Floats:
        variance, first = np.log1p(self._variation**2), normals[0][:, :1].sum(axis=1, keepdims=True)
        return np.asarray(np.exp(np.sqrt(variance) * first - variance / 2))

    @property
    def _variation(self) -> float:
        """The mean level's standard deviation over its mean. Capped, since that may be 0 or negative."""
        spread = np.sum(self.level.loadings[:1] * self.level.spread)
        return float(spread / max(self.level.mean.sum(), spread / _MOST_VARIATION)) if spread else 1e-9


def _class_of(deviations: Floats) -> Ints:
    return np.clip(deviations / CLASS_WIDTH + CLASSES / 2, 0, CLASSES - 1).astype(np.int64)


@kernel
def _assemble(
    level: Floats,
    sd: Floats,
    classes: Ints,
    for_shape: Floats,
    for_spikes: Floats,
    past: PastDays,
    calendar: Calendar,
) -> Floats:
    starts, slots, per_hour, usual_changes, seam, opening, pull = calendar
    shapes, chances, spikes, runs = past
    scenarios, days = level.shape
    steps = len(slots)
    prices, changes = np.empty((scenarios, steps)), np.zeros(days)
    for s in range(scenarios):
        for d in range(days):
            picked = np.searchsorted(chances[d, classes[s, d]], for_shape[s, d])
            for t in range(starts[d], starts[d + 1]):
                prices[s, t] = level[s, d] + sd[s, d] * shapes[picked, slots[t]]
        for d in range(1, days):
            changes[d] = -usual_changes[d]
            for i in range(per_hour):
                changes[d] += (prices[s, starts[d] + i] - prices[s, starts[d] - 1 - i]) / per_hour
        for d in range(1, days):
            for i in range(min(len(seam), starts[d])):
                prices[s, starts[d] - 1 - i] += seam[i] * changes[d]
            for i in range(min(len(seam), steps - starts[d])):
                prices[s, starts[d] + i] -= seam[i] * changes[d]
        off = opening
        for t in range(per_hour):
            off -= prices[s, t] / per_hour
        for t in range(min(len(pull), steps)):
            prices[s, t] += pull[t] * off
        for d in range(days if for_spikes.shape[1] else 0):
            run, place = divmod(d, runs.shape[1])
            picked = runs[min(int(for_spikes[s, run] * len(runs)), len(runs) - 1), place]
            for t in range(starts[d], starts[d + 1]):
                prices[s, t] += spikes[picked, slots[t]]
    return prices
