"""Student's t intervals on the mean of independent batches."""

from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from vpp_mpisppy.arrays import Floats


@dataclass(frozen=True)
class Interval:
    estimate: float
    low: float
    high: float

    def times(self, sign: int) -> "Interval":
        return self if sign > 0 else Interval(-self.estimate, -self.high, -self.low)


def two_sided(values: Floats, confidence: float) -> Interval:
    """Without a finite value in each of two batches or more, there is no interval: all three are NaN."""
    if len(values) < 2 or not np.isfinite(values).all():
        return Interval(np.nan, np.nan, np.nan)
    mean, margin = float(values.mean()), margin_of(values, (1 + confidence) / 2)
    return Interval(mean, mean - margin, mean + margin)


def margin_of(values: Floats, confidence: float) -> float:
    """How far the true mean may lie on one side of the sample's."""
    if not np.isfinite(values).all():
        return np.inf
    return float(stdtrit(len(values) - 1, confidence) * values.std(ddof=1) / np.sqrt(len(values)))
