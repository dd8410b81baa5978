"""Reasons to doubt an interval, in words for the user."""

from collections.abc import Iterator, Sequence
from itertools import product

import numpy as np

from vpp_mpisppy.arrays import Floats
from vpp_mpisppy.confidence.design import Design
from vpp_mpisppy.confidence.homogeneity import period_of
from vpp_mpisppy.confidence.procedures import Assessment
from vpp_mpisppy.lshaped.solution import Solution, cure
from vpp_mpisppy.risk import RiskMeasure, tail_levels

_FEWEST_TAIL_SCENARIOS = 5
_FEWEST_BATCHES = 10
_SHORTEST_REPEAT = 16


def doubts(
    assessment: Assessment, solutions: Sequence[Solution], risk: RiskMeasure, design: Design
) -> Iterator[str]:
    if unfinished := sum(solution.status != "optimal" for solution in solutions):
        yield (
            f"{unfinished} of {len(solutions)} solves stopped at a limit before they converged. They count "
            "with their bounds, so the intervals hold but are wider. "
            + cure(sum(solution.stalled for solution in solutions) == unfinished)
        )
    for plan in range(len(assessment.plans)):
        if share := assessment.infeasible[plan]:
            which = "The plan" if len(assessment.plans) == 1 else f"Plan {plan + 1}"
            kind = "the listed" if design.full_list else "fresh"
            yield (
                f"{which} is infeasible in {100 * share:.3g}% of {kind} scenarios, so it has no value "
                "and no gap bound. Plan on more scenarios (Settings.num_scens), or let the second stage "
                "pay a penalty instead."
            )
    if design.solves_full_list:
        return
    if design.full_list:
        yield from _rare_scenarios(assessment.survey.probabilities[0], design)
    else:
        yield from _faulty_draws(assessment)
    yield from _thin_samples(risk, design, bool(assessment.gaps))


def _rare_scenarios(probabilities: Floats, design: Design) -> Iterator[str]:
    least = probabilities[probabilities > 0].min()
    if are_unequal(probabilities[probabilities > 0]) and least * design.num_scens < 1:
        yield (
            f"Most samples miss a scenario with a probability of {least:.2g}. The plan's own figures count "
            "it, but if it matters, the bounds on the optimum and the gap may fail. To solve the full "
            f"list, give Settings(num_scens={len(probabilities)})."
        )


def _faulty_draws(assessment: Assessment) -> Iterator[str]:
    drawn = assessment.survey.profits[0, 0], assessment.evaluation.profits[:, 0].ravel()
    repeating = [profits for profits in drawn if _repeats(profits) and profits.any()]  # an idle plan earns 0
    if repeating and np.allclose(repeating[0], repeating[0][0], rtol=1e-9, atol=0):
        yield (
            "The plan has the same value in every scenario, so its intervals have no width. That is right if "
            "it takes no risk. Otherwise the scenarios repeat: check that each has a seed of its own."
        )
    elif repeating:
        yield (
            "The scenarios repeat, whatever number they are given, so the batches are not independent and "
            "the intervals are too narrow. Seed each scenario's randomness by its number, or use `solve`."
        )
    if are_unequal(assessment.survey.probabilities[0]):
        yield (
            "The scenarios' probabilities differ, and are scaled to sum to 1 in each sample. That leaves a "
            "bias of order 1/N, which the intervals do not cover. Draw each scenario with its own chance "
            "and leave them equally likely. If the first N are the full list, give Settings(num_scens=N)."
        )


def are_unequal(probabilities: Floats) -> bool:
    return bool(np.ptp(probabilities) > 1e-6 * probabilities.max())


def has_thin_tail(size: int, alpha: float) -> bool:
    return size * (1 - alpha) < _FEWEST_TAIL_SCENARIOS - 1e-6


def _thin_samples(risk: RiskMeasure, design: Design, has_gap: bool) -> Iterator[str]:
    sizes = {} if design.full_list else {"Settings.eval_scens": design.eval_scens}
    sizes |= {"Settings.gap_scens": design.gap_scens} if has_gap else {}
    for (option, size), alpha in product(sizes.items(), tail_levels(risk)):
        in_tail = size * (1 - alpha)
        if has_thin_tail(size, alpha):
            yield (
                f"A batch of {size:,} scenarios holds only {in_tail:.2g} in the CVaR's tail, too few for its "
                f"interval to be trusted. Raise {option}, or lower Settings.alpha."
            )
    counts = (
        [design.replications]
        + [design.eval_batches] * (not design.full_list)
        + [design.gap_batches] * has_gap
    )
    fewest = min(counts)
    if fewest < _FEWEST_BATCHES:
        yield (
            f"An interval rests on only {fewest} batches, so it is wide and relies on their means being near "
            f"normal. Use {_FEWEST_BATCHES} or more for Settings.replications, Settings.eval_batches and "
            "Settings.gap_batches."
        )
    elif design.sobol and not design.full_list and design.eval_batches < 2 * _FEWEST_BATCHES:
        yield (
            f"Sobol batches are skewed, and with {design.eval_batches} of them the plan's interval holds a "
            f"little less often than it says. Use Settings(eval_batches={2 * _FEWEST_BATCHES}) or more."
        )


def _repeats(profits: Floats) -> bool:
    """Whether the second half of the sequence, or more, copies what came before it."""
    if not np.isfinite(profits).all() or len(profits) < 2 * _SHORTEST_REPEAT:
        return False
    return period_of(profits) is not None
