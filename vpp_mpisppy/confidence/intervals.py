"""Intervals on the mean of independent batches: Student's t, widened for skewness. See docs/coverage.md."""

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
    mean, level = float(values.mean()), (1 + confidence) / 2
    return Interval(mean, mean - margin_of(-values, level), mean + margin_of(values, level))


def margin_of(values: Floats, confidence: float) -> float:
    """How far the true mean may lie above the sample's.

    A sample that misses a long upper tail has both a low mean and a low spread, so Student's t falls short on
    that side. The further term is that of Johnson (1978). It is never allowed to narrow the interval.
    """
    if not np.isfinite(values).all():
        return np.inf
    count, spread = len(values), values.std(ddof=1)
    if spread == 0:
        return 0.0
    t = stdtrit(count - 1, confidence)
    skewness = max(_cautious_skewness((values - values.mean()) / spread), 0.0)
    return float((t + skewness * (2 * t**2 + 1) / (6 * np.sqrt(count))) * spread / np.sqrt(count))


def _cautious_skewness(standardised: Floats) -> float:
    """The adjusted sample skewness, plus its standard error under a normal law.

    The samples that miss the tail understate the skewness too, so the estimate alone corrects too little.
    """
    if (n := len(standardised)) < 3:
        return 0.0
    estimate = n / ((n - 1) * (n - 2)) * np.sum(standardised**3)
    return float(estimate + np.sqrt(6 * n * (n - 1) / ((n - 2) * (n + 1) * (n + 3))))
