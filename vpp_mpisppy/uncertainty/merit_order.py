"""The merit-order effect: how far the price moves with each of the other series."""

import numpy as np
from scipy.ndimage import uniform_filter1d
from scipy.optimize import lsq_linear

from vpp_mpisppy.arrays import Floats, Ints
from vpp_mpisppy.uncertainty.clock import DAY, WEEK
from vpp_mpisppy.uncertainty.timeline import recency, usual_hours

FEWEST_SHARED_HOURS = 10 * DAY
_HALF_LIFE = 4 * WEEK
_TREND_HOURS = 2 * WEEK
_RIDGE = 0.01  # shares a slope between series that move alike


def fit_slopes(
    prices: Floats, series: dict[str, Floats], signs: dict[str, int], clock: Ints
) -> dict[str, float]:
    """A regression of hourly prices on the series, each less its weekly shape and its trend.

    A sign of -1 or 1 bars slopes of the other sign. Series that share too few hours with the prices, or
    do not vary in them, get no slope.
    """
    columns, shared = {}, np.zeros(len(prices), bool)
    for name, values in series.items():
        both = ~np.isnan(prices + values)
        if both.sum() >= FEWEST_SHARED_HOURS:
            column = _unusual(np.where(both, values, np.nan), clock)
            if column.std() > 1e-9 * np.abs(values[both]).max():
                columns[name], shared = column, shared | both
    if not columns:
        return {}
    prices = np.where(shared, prices, np.nan)
    roots = np.sqrt(recency(prices, _HALF_LIFE))
    design = np.column_stack(list(columns.values())) * roots[:, None]
    sizes = np.linalg.norm(design, axis=0)
    sign = np.array([signs[name] for name in columns])
    target = _unusual(prices, clock) * roots
    unit = np.linalg.norm(target) or 1.0
    fit = lsq_linear(
        np.vstack([design / sizes, np.sqrt(_RIDGE) * np.eye(len(sizes))]),
        np.append(target / unit, np.zeros(len(sizes))),
        bounds=(np.where(sign > 0, 0, -np.inf), np.where(sign < 0, 0, np.inf)),
        method="bvls",
    )
    return dict(zip(columns, ((1 + _RIDGE) * fit.x * unit / sizes).tolist(), strict=True))


def _unusual(values: Floats, clock: Ints) -> Floats:
    """0 where unknown."""
    known = ~np.isnan(values)
    rest = np.nan_to_num(values - usual_hours(values, clock, recency(values, _HALF_LIFE)))
    total, count = (uniform_filter1d(each, _TREND_HOURS, mode="constant") for each in (rest, known * 1.0))
    return np.where(known, rest - total / np.where(known, count, 1.0), 0.0)
