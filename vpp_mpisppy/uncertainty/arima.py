"""ARIMA with any number of seasons, fitted by conditional least squares.

A state-space fit, as in statsmodels, allows one season and takes minutes on a period of 168. Here each lag
polynomial is applied on its own, at a cost that does not depend on its period. Series have mean zero, and
are taken as zero before their start.
"""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial.polynomial import polypow
from scipy.optimize import least_squares
from scipy.signal import lfilter
from statsmodels.tsa.statespace.tools import constrain_stationary_univariate

from vpp_mpisppy.arrays import Floats
from vpp_mpisppy.uncertainty.orders import Factor, Orders

# Keeps partial autocorrelations within ±0.9988, so that no root reaches the unit circle.
_FREE_LIMIT = 20.0
_MAX_STEPS = 60


@dataclass(frozen=True)
class FittedFactor:
    """(1 − ar₁B − …)(1 − B)ᵈ series = (1 + ma₁B + …) shocks, where B steps back by the factor's period."""

    factor: Factor
    ar: Floats
    ma: Floats

    @property
    def series_polynomial(self) -> Floats:
        return np.convolve(np.append(1.0, -self.ar), polypow([1.0, -1.0], self.factor.differences))

    @property
    def shock_polynomial(self) -> Floats:
        return np.append(1.0, self.ma)


@dataclass(frozen=True)
class Arima:
    """The product of its factors."""

    factors: tuple[FittedFactor, ...]

    def shocks(self, series: Floats) -> Floats:
        """The one-step errors that explain a series."""
        for each in self.factors:
            series = _filter(each.series_polynomial, each.shock_polynomial, each.factor.period, series)
        return series

    def series(self, shocks: Floats) -> Floats:
        """The series that these shocks produce."""
        for each in self.factors:
            shocks = _filter(each.shock_polynomial, each.series_polynomial, each.factor.period, shocks)
        return shocks

    def forecast(self, series: Floats, steps: int) -> Floats:
        return self.series(np.append(self.shocks(series), np.zeros(steps)))[len(series) :]

    def response(self, steps: int) -> Floats:
        """The effect of a unit shock on its own step and on those after it."""
        return self.series(np.append(1.0, np.zeros(steps - 1)))


def fit_arima(series: Floats, orders: Orders) -> Arima:
    """The stationary and invertible coefficients with the least sum of squared shocks."""
    start = np.concatenate([np.append(np.full(f.ar, -0.3), np.zeros(f.ma)) for f in orders])
    if not start.size or not series.any():
        return _arima(orders, np.zeros_like(start))
    scaled, skipped = series / np.abs(series).max(), lost_to_differences(orders)
    fit = least_squares(
        lambda free: _arima(orders, free).shocks(scaled)[skipped:],
        start,
        bounds=(-_FREE_LIMIT, _FREE_LIMIT),
        ftol=1e-6,
        max_nfev=_MAX_STEPS,
    )
    return _arima(orders, fit.x)


def lost_to_differences(orders: Orders) -> int:
    """How many values at the start of a series have no difference, and so no meaningful shock."""
    return sum(factor.differences * factor.period for factor in orders)


def _arima(orders: Orders, free: Floats) -> Arima:
    factors = []
    for factor in orders:
        ar, ma, free = np.split(free, [factor.ar, factor.ar + factor.ma])
        factors.append(FittedFactor(factor, _stationary(ar), -_stationary(ma)))
    return Arima(tuple(factors))


def _stationary(free: Floats) -> Floats:
    return np.asarray(constrain_stationary_univariate(free)) if free.size else free


def _filter(numerator: Floats, denominator: Floats, period: int, values: Floats) -> Floats:
    """Laid out one period a row, a seasonal filter is an ordinary one down the columns."""
    table = np.append(values, np.zeros(-len(values) % period)).reshape(-1, period)
    filtered: Floats = lfilter(numerator, denominator, table, axis=0)
    return filtered.ravel()[: len(values)]
