"""A scale on which a market's own prices are close to Gaussian."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, ndtri

from vpp_mpisppy.arrays import Floats

_KNOTS = 41
# Normal scores alone would shrink a spike to a mere rank, and then draw spikes too freely.
_LINEAR_SHARE = 0.5
# How far the scale goes on beyond the history's extremes, and its least slope there in standard deviations.
_REACH = 6.0
_LEAST_SLOPE = 0.3


@dataclass(frozen=True, eq=False)
class QuantileLink:
    """Piecewise linear between knots, and level outside them."""

    values: Floats
    prices: Floats

    def to_prices(self, values: Floats) -> Floats:
        return np.asarray(np.interp(values, self.values, self.prices))

    def to_values(self, prices: Floats) -> Floats:
        """A price that several knots share, as 0 often does, goes to the middle of their stretch."""
        highest = np.interp(prices, self.prices, self.values)
        lowest = np.interp(-prices, -self.prices[::-1], self.values[::-1])
        return np.asarray((lowest + highest) / 2)


def fit_link(prices: Floats) -> QuantileLink:
    """Normal scores of the prices plus a linear term: the skew, floor and spikes are the history's own."""
    if prices.min() == prices.max():
        return QuantileLink(np.array([-1.0, 1.0]), np.full(2, prices[0]))
    spread = prices.std()
    scores = np.linspace(-1, 1, _KNOTS) * ndtri(1 - 0.5 / len(prices))
    knots = np.quantile(prices, [0, *ndtr(scores[1:-1]), 1])
    values = scores + _LINEAR_SHARE * (knots - np.median(prices)) / spread
    tails = np.diff(np.quantile(prices, ndtr([[-3, -1], [1, 3]]))).ravel() / 2
    below, above = _REACH * np.clip(tails, _LEAST_SLOPE * spread, spread)
    return QuantileLink(
        np.r_[values[0] - _REACH, values, values[-1] + _REACH],
        np.r_[knots[0] - below, knots, knots[-1] + above],
    )
