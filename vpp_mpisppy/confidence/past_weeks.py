"""What the weeks say together: were promises kept, and do strategies differ by more than chance?"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import bdtr, stdtrit

from vpp_mpisppy.arrays import Floats
from vpp_mpisppy.confidence.intervals import Interval
from vpp_mpisppy.risk import cvar

FEWEST_WEEKS = 8  # for an interval
_RESAMPLES = 1000


@dataclass(frozen=True)
class WeekRow:
    """A row of backtest.csv. A figure that does not exist is not finite."""

    start: str
    strategy: str
    expected: float = math.nan
    q05: float = math.nan
    q10: float = math.nan
    q95: float = math.nan
    cvar: float = math.nan
    realised: float = math.nan
    operated: float = math.nan

    @property
    def has_figures(self) -> bool:
        return math.isfinite(self.expected) or math.isfinite(self.realised)


@dataclass(frozen=True)
class Share:
    """The share of weeks in which something happened, and the chance of one so far from that promised."""

    share: float
    promised: float
    p_value: float


@dataclass(frozen=True)
class Record:
    """A strategy's weeks: the means of `realised` and `operated`, and the mean of the worst of `realised`."""

    strategy: str
    weeks: int
    realised: float
    operated: float
    tail: float
    worst: float
    expected: float = math.nan
    cvar: float = math.nan
    shortfall: Interval | None = None  # promised less realised
    below_q10: Share | None = None
    inside_band: Share | None = None


@dataclass(frozen=True)
class Comparison:
    """`strategy` less `against`, in this column of the weeks that both have."""

    strategy: str
    against: str
    column: str
    weeks: int
    mean: Interval
    tail: Interval


def record_of(rows: Sequence[WeekRow], alpha: float, confidence: float) -> Record:
    strategy, rows = rows[0].strategy, [row for row in rows if math.isfinite(row.realised)]
    if not rows:
        return Record(strategy, 0, math.nan, math.nan, math.nan, math.nan)
    realised, operated = _column(rows, "realised"), _column(rows, "operated")
    ran = operated[np.isfinite(operated)]
    operated_mean = float(ran.mean()) if len(ran) else math.nan
    mean, worst = float(realised.mean()), float(realised.min())
    record = Record(strategy, len(rows), mean, operated_mean, _tail(realised, alpha), worst)
    if not (promised := [row for row in rows if math.isfinite(row.expected)]):
        return record
    expected, q05, q10, q95, tail, came = (
        _column(promised, name) for name in ("expected", "q05", "q10", "q95", "cvar", "realised")
    )
    # A profit that is certain, as that of a unit kept off, equals its quantiles but for rounding.
    slack = 1e-9 * np.abs(came) + 1e-6
    return replace(
        record,
        expected=float(expected.mean()),
        cvar=float(tail.mean()),
        shortfall=_interval(lambda weeks: float((expected - came)[weeks].mean()), len(came), confidence),
        below_q10=_share(came < q10 - slack, 0.1),
        inside_band=_share((came >= q05 - slack) & (came <= q95 + slack), 0.9),
    )


def compare(
    one: Sequence[WeekRow], other: Sequence[WeekRow], column: str, alpha: float, confidence: float
) -> Comparison | None:
    first, second = _column(one, column), _column(other, column)
    if not (both := np.isfinite(first) & np.isfinite(second)).any():
        return None
    first, second = first[both], second[both]
    mean = _interval(lambda weeks: float((first - second)[weeks].mean()), len(first), confidence)
    tail = _interval(
        lambda weeks: _tail(first[weeks], alpha) - _tail(second[weeks], alpha), len(first), confidence
    )
    if len(first) * (1 - alpha) < 2 - 1e-9:  # Resampling says nothing of a tail that is one week.
        tail = Interval(tail.estimate, math.nan, math.nan)
    return Comparison(one[0].strategy, other[0].strategy, column, len(first), mean, tail)


def _column(rows: Sequence[WeekRow], name: str) -> Floats:
    return np.array([getattr(row, name) for row in rows], float)


def _tail(profits: Floats, alpha: float) -> float:
    return cvar(profits, np.full(len(profits), 1 / len(profits)), alpha)


def _share(happened: np.ndarray, promised: float) -> Share:
    """A two-sided binomial test, which takes the weeks as independent."""
    count, weeks = int(happened.sum()), len(happened)
    tails = bdtr(count, weeks, promised), bdtr(weeks - count, weeks, 1 - promised)
    return Share(count / weeks, promised, float(min(2 * min(tails), 1.0)))


def _interval(statistic: Callable[[np.ndarray], float], weeks: int, confidence: float) -> Interval:
    """Neighbouring weeks are alike, so the standard error is that of a circular block bootstrap."""
    estimate = statistic(np.arange(weeks))
    if weeks < FEWEST_WEEKS:
        return Interval(estimate, math.nan, math.nan)
    length = round(weeks ** (1 / 3))
    blocks = -(-weeks // length)
    firsts = np.random.default_rng(0).integers(weeks, size=(_RESAMPLES, blocks, 1))
    resamples = ((firsts + np.arange(length)) % weeks).reshape(_RESAMPLES, -1)[:, :weeks]
    error = np.std([statistic(resample) for resample in resamples]) * math.sqrt(blocks / (blocks - 1))
    margin = float(stdtrit(blocks - 1, (1 + confidence) / 2) * error)
    return Interval(estimate, estimate - margin, estimate + margin)
