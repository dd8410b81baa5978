"""Bring a model's paths to the user's forecast. A point forecast is an ensemble of one member."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from vpp_mpisppy.arrays import Floats, Ints
from vpp_mpisppy.uncertainty.timeline import Evidence

# A forecast's error as a share of the model's own: this at first, and nearing 1 with this time constant.
# They are assumptions, since nothing is known of the user's past forecasts.
_FIRST_ERROR, _SKILL_HOURS = 0.3, 144.0
# A difference from the model carries over to steps without a forecast, half of it with each time constant.
_CARRY_HOURS = (8.0, 72.0)
_NODES = 32


@dataclass(frozen=True, eq=False)
class Forecast:
    """In the `covered` steps, a path becomes one member's target plus `error` times itself."""

    covered: Ints
    targets: Floats  # one row a member
    error: Floats
    others: Ints
    carry: Floats  # from the covered steps to the others

    def applied(self, paths: Floats, for_member: Floats) -> Floats:
        """`paths` may be overwritten."""
        targets = picked(self.targets, for_member)
        if len(self.covered) == paths.shape[1]:
            return targets + self.error * paths
        change = targets + (self.error - 1) * paths[:, self.covered]
        paths[:, self.covered] += change
        paths[:, self.others] += change @ self.carry
        return paths


def picked(members: Floats, normals: Floats) -> Floats:
    """One member for each normal in this column. Series with as many members pick the same ones."""
    return members[np.minimum((ndtr(normals[:, 0]) * len(members)).astype(np.int64), len(members) - 1)]


def fit_forecast(
    members: Floats,
    paths: Floats,
    evidence: Evidence,
    outcome: Callable[[Floats], Floats],
    bounds: tuple[float, float],
    beside: tuple[Floats, Floats] | None = None,
) -> Forecast:
    """Targets within `bounds` with which the mean `outcome` of these `paths` is each member's value.

    `members` is NaN in the steps that it leaves out. `beside` is what will be added to the paths before
    their outcome: its mean for each member, and each path's deviation from that.
    """
    horizon, error = evidence.timeline.horizon, evidence.forecast_error
    given = ~np.isnan(members).any(axis=0)
    covered, others = np.flatnonzero(given), np.flatnonzero(~given)
    lead = (covered + 0.5) * horizon.step_h
    shares = 1 - (1 - _FIRST_ERROR) * np.exp(-lead / _SKILL_HOURS) if error is None else error + 0 * lead
    shares /= np.sqrt(len(members))
    mean = paths.mean(axis=0)[covered]
    added, around = (0.0, 0.0) if beside is None else (part[:, covered] for part in beside)
    errors = np.sort(shares * (paths[:, covered] - mean) + around, axis=0)
    nodes = errors.reshape(_NODES, len(paths) // _NODES, -1).mean(axis=1)[:, None]
    centres = _solve_rising(lambda centre: outcome(centre + nodes).mean(axis=0), members[:, covered], *bounds)

    carry = _carry(covered, others, horizon.step_h)
    return Forecast(covered, centres - added - shares * mean, shares, others, carry)


def _solve_rising(function: Callable[[Floats], Floats], wanted: Floats, low: float, high: float) -> Floats:
    """Where a rising function, applied to each element, takes the wanted values: bisection, then a secant."""
    lows, width = np.full(wanted.shape, float(low)), high - low
    for _ in range(14):
        width /= 2
        lows += width * (function(lows + width) < wanted)
    below, above = function(lows), function(lows + width)
    share = np.divide(wanted - below, above - below, out=np.zeros_like(lows), where=above > below)
    return np.asarray(lows + width * np.clip(share, 0, 1))


def _carry(covered: Ints, others: Ints, step_h: float) -> Floats:
    if not len(others) or not len(covered):
        return np.zeros((len(covered), len(others)))
    apart = np.abs(covered[:, None] - np.append(covered, others)) * step_h
    among, between = np.hsplit(sum(np.exp(-apart / hours) for hours in _CARRY_HOURS), [len(covered)])
    return np.asarray(np.linalg.solve(among, between))
