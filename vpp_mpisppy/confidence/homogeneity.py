"""Whether samples can be draws from one distribution. Every interval rests on that.

The tests count values and use no moments, so their chances hold for heavy tails, rare events and ties alike.
"""

from collections.abc import Sequence

import numpy as np

from vpp_mpisppy.arrays import Floats
from vpp_mpisppy.confidence.valuation import Valuation
from vpp_mpisppy.errors import InputError
from vpp_mpisppy.risk import RiskMeasure

FALSE_ALARM = 1e-7  # the most that one check may stop of honest models
_THRESHOLDS = 8
_MOST_BATCHES = 30
_SOLVERS_NOISE = 1e-5
_LEAST_VARIETY = 40


def refusal(title: str, finding: str) -> InputError:
    return InputError(
        f"{title}: {finding}. So its scenarios are not independent draws from one distribution, and no "
        "bound from samples would hold. If the first N are the entire distribution, give "
        "Problem(fixed_list=True) and Settings(num_scens=N). Otherwise use a scenario's number only as the "
        "seed of its random numbers."
    )


def chance_of_lower(group: Floats, others: Floats, tolerance: float = 0.0) -> float:
    """At least the chance that draws from one distribution leave `group` so far below `others`.

    It is Fisher's exact test at several thresholds, with Bonferroni's correction.
    """
    from scipy.stats import hypergeom

    if not (len(group) and len(others)):
        return 1.0
    group = np.sort(group)
    cuts = np.unique(group[np.linspace(0, len(group) - 1, _THRESHOLDS).round().astype(int)])
    inside = np.searchsorted(group, cuts, side="right")
    outside = np.searchsorted(np.sort(others), cuts + tolerance, side="right")
    tails = hypergeom.sf(inside - 1, len(group) + len(others), inside + outside, len(group))
    return _THRESHOLDS * float(tails.min())


def chance_of_apart(group: Floats, others: Floats, tolerance: float = 0.0) -> float:
    """The same for either side."""
    return 2 * min(chance_of_lower(sign * group, sign * others, tolerance) for sign in (1, -1))


def batches_differ(batches: Sequence[Floats]) -> bool:
    """Whether one batch stands apart from the rest, or the earlier ones from the later ones."""
    count, pooled = len(batches), np.concatenate(batches)
    places = np.repeat(np.arange(count), list(map(len, batches)))
    groups = [places < count // 2, *(places == place for place in range(min(count, _MOST_BATCHES)))]
    chance = min(chance_of_apart(pooled[group], pooled[~group], _tolerance(pooled)) for group in groups)
    return chance * len(groups) < FALSE_ALARM


def optima_fall_short(optima: Floats, size: int, valued: Valuation, plan: int, risk: RiskMeasure) -> bool:
    """Whether the optima of samples of this size lie below what a mere plan gets on other such samples."""
    profits, weights = valued.profits[:, plan].ravel(), valued.probabilities.ravel()
    if not np.isfinite(profits).all():
        return False
    values = []
    for start in range(0, len(profits) - size + 1, size):
        own, shares = profits[start : start + size], weights[start : start + size]
        if shares.sum():
            values.append(risk.value(own, shares / shares.sum()))
    return chance_of_lower(optima, np.array(values), _tolerance(profits)) < FALSE_ALARM


def period_of(profits: Floats) -> int | None:
    """The shortest after which the sequence copies itself, if that is at most half of it."""
    tolerance = 1e-9 * np.abs(profits).max()
    periods = 1 + np.flatnonzero(np.abs(profits[1 : len(profits) // 2 + 1] - profits[0]) <= tolerance)
    return next((int(p) for p in periods if np.abs(profits[p:] - profits[:-p]).max() <= tolerance), None)


def check_batches(title: str, valuations: Sequence[Valuation]) -> None:
    """Refuse valuations of the same plans whose batches contradict one another."""
    for plan in range(valuations[0].profits.shape[1]):
        batches = [batch for valued in valuations for batch in valued.profits[:, plan]]
        if batches_differ(batches):
            raise refusal(title, "a plan's values differ from batch to batch by far more than chance allows")
        if any(_cycles(valued.profits[:, plan].ravel()) for valued in valuations):
            raise refusal(title, "a plan's values repeat in a cycle")


def _cycles(profits: Floats) -> bool:
    """A few rare events may be evenly spaced by chance, so many values must be unlike the usual one."""
    if not np.isfinite(profits).all():
        return False
    unusual = np.sum(np.abs(profits - np.median(profits)) > _tolerance(profits))
    return bool(unusual >= _LEAST_VARIETY and period_of(profits))


def _tolerance(values: Floats) -> float:
    finite = np.abs(values[np.isfinite(values)])
    return _SOLVERS_NOISE * max(float(np.median(finite)) if len(finite) else 0.0, 1e-3)
