"""Prices resist falling below zero, where wind and sun stop."""

import numpy as np
from scipy.special import ndtri

from vpp_mpisppy.arrays import Floats


def fit_floor(prices: Floats) -> float:
    """The share of a fall below zero that shows in the price: 0 for a hard floor, and 1 for none.

    It is the mean depth of the prices at or below zero, over that of as large a tail of a Gaussian.
    """
    prices = prices[~np.isnan(prices)]
    below = prices[prices <= 0]
    if not below.any():
        return 0.0
    share = len(below) / len(prices)
    if share > 0.5 and np.median(prices) < 0:
        return 1.0
    edge = ndtri(min(share, 0.5))
    gaussian = prices.std() * (edge + np.exp(-(edge**2) / 2) / np.sqrt(2 * np.pi) / min(share, 0.5))
    return float(min(-below.mean() / gaussian, 1.0))


def floored(prices: Floats, share: float) -> Floats:
    return np.asarray(np.maximum(prices, share * prices + 0.0))  # adding 0.0 makes 0.0 of -0.0
