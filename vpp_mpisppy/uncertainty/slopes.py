"""How far one series moves with those that cause it, such as the price with the wind."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from scipy.ndimage import uniform_filter1d
from scipy.optimize import lsq_linear

from vpp_mpisppy.arrays import Floats, Ints
from vpp_mpisppy.uncertainty.clock import DAY, WEEK, usual_hours
from vpp_mpisppy.uncertainty.timeline import recency

FEWEST_SHARED_HOURS = 10 * DAY
_HALF_LIFE = 4 * WEEK
_TREND_HOURS = 2 * WEEK
_SPELL_HOURS = 2 * DAY  # of calm or windy weather
_CHANCE_HOURS = 4 * _HALF_LIFE  # earlier ones have too little weight to matter
_RIDGE = 0.01  # shares a slope between series that move alike
_LEAST_T = (2.6, 3.2)  # standard errors within which a slope may be chance: in one regression, and in three


class Slope(NamedTuple):
    """A calm spell moves prices further than one calm hour, which stores and neighbours can bridge."""

    hourly: float
    spell: float = 0.0  # on the mean over the days around

    def effect(self, deviations: Floats, per_hour: int) -> Floats:
        if not self.spell:
            return self.hourly * deviations
        return self.hourly * deviations + self.spell * _spell_means(deviations, per_hour)


def fit_slopes(
    target: Floats,
    causes: Mapping[str, Floats],
    clock: Ints,
    *,
    sign: int,
    spells: bool = False,
    changes: bool = False,
) -> dict[str, Slope]:
    """A regression of hourly values on their causes, each less its weekly shape and its trend.

    A `sign` of -1 or 1 bars slopes of the other sign. A slope shrinks to 0 unless it stands well above its
    standard error. Causes that share too few hours with the target, or do not vary in them, get none.
    Weeks of a slow series hold few independent values. With `changes`, the changes from hour to hour and
    from day to day are tried too, and the clearest of the three regressions counts.
    """
    columns, owners, shared = list[Floats](), list[str](), np.zeros(len(target), bool)
    for name, values in causes.items():
        both = ~np.isnan(target + values)
        if both.sum() >= FEWEST_SHARED_HOURS:
            column = _unusual(np.where(both, values, np.nan), clock)
            if column.std() > 1e-9 * np.abs(values[both]).max():
                own = [column, _spell_means(column, 1) * both][: 1 + spells]
                columns, owners, shared = columns + own, owners + [name] * len(own), shared | both
    if not columns:
        return {}
    target = np.where(shared, target, np.nan)
    table, weights = np.column_stack([*columns, _unusual(target, clock)]), recency(target, _HALF_LIFE)
    fits = [_regression(table, weights, sign)]
    for lag in (1, DAY) if changes else ():
        fits.append(_regression(table[lag:] - table[:-lag], weights[lag:] * shared[:-lag], sign))
    found, least = {}, _LEAST_T[changes]
    for name in dict.fromkeys(owners):
        own = np.array(owners) == name
        ratios = [
            abs(b[own].sum()) / (np.linalg.norm(errors[:, own].sum(axis=1)) + 1e-300) for b, errors in fits
        ]
        found[name] = max(ratios), fits[np.argmax(ratios)][0][own]
    weakest = min(found, key=lambda name: found[name][0])
    if len(found) > 1 and found[weakest][0] < least:  # of two that move alike, neither may stand out
        others = {name: causes[name] for name in found if name != weakest}
        return fit_slopes(target, others, clock, sign=sign, spells=spells, changes=changes) | {
            weakest: Slope(0.0)
        }
    kept = {name: np.clip(2 * (ratio - least), 0, 1) for name, (ratio, _) in found.items()}
    return {name: Slope(*(kept[name] * slopes + 0.0).tolist()) for name, (_, slopes) in found.items()}


def moved_by(slopes: Mapping[str, float]) -> dict[str, str]:
    """A fact about the series that has these slopes, if any is not 0."""
    moves = [
        f"{'rises' if slope > 0 else 'falls'} when {name} rises" for name, slope in slopes.items() if slope
    ]
    return {"What moves it": f"it {' and '.join(moves)}"} if moves else {}


def _regression(table: Floats, weights: Floats, sign: int) -> tuple[Floats, Floats]:
    """The slopes of the last column on the others, and a square root of their covariance.

    That is the spread of the slopes that chance gives when the residuals are moved by full days.
    """
    roots = np.sqrt(weights)
    sizes = np.linalg.norm(table * roots[:, None], axis=0) + 1e-300
    scaled, count = table / sizes, len(sizes) - 1
    design, target = scaled[:, :-1] * roots[:, None], scaled[:, -1] * roots
    bounds = (0 if sign > 0 else -np.inf, 0 if sign < 0 else np.inf)
    ridge = np.vstack([design, np.sqrt(_RIDGE) * np.eye(count)])
    slopes = lsq_linear(ridge, np.append(target, np.zeros(count)), bounds, method="bvls").x
    fitted = design @ slopes
    slopes *= fitted @ target / (fitted @ fitted or 1.0)  # the ridge should share the slopes, not lower them
    known = np.flatnonzero(weights)[-_CHANCE_HOURS:]
    rest = scaled[known, -1] - scaled[known, :-1] @ slopes
    moved = np.array([np.roll(rest, hours) for hours in range(DAY, len(rest), DAY)])
    errors = moved @ (design * roots[:, None])[known] @ np.linalg.inv(ridge.T @ ridge) / np.sqrt(len(moved))
    return slopes * sizes[-1] / sizes[:-1], errors * sizes[-1] / sizes[:-1]


def _spell_means(values: Floats, per_hour: int) -> Floats:
    return np.asarray(uniform_filter1d(values, _SPELL_HOURS * per_hour + 1, mode="reflect"))


def _unusual(values: Floats, clock: Ints) -> Floats:
    """0 where unknown."""
    known = ~np.isnan(values)
    rest = np.nan_to_num(values - usual_hours(values, clock, recency(values, _HALF_LIFE)))
    total, count = (uniform_filter1d(each, _TREND_HOURS, mode="constant") for each in (rest, known * 1.0))
    return np.where(known, rest - total / np.where(known, count, 1.0), 0.0)
