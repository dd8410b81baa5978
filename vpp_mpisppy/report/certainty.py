"""How far the figures can be trusted, in plain words: the gap, the verdicts and the caveats."""

from collections.abc import Iterator

from vpp_mpisppy.report.wording import confidence, is_exact, the_list
from vpp_mpisppy.results.commands import (
    AssessedResult,
    FrontierResult,
    ModelResult,
    OptimisedResult,
    SaaResult,
    SolveResult,
)
from vpp_mpisppy.results.entries import GivenPlan, Valued
from vpp_mpisppy.text.numbers import MISSING, amount, count, known, percent, rounded_up

UNCONVERGED = "Some solves did not converge. They count with their bounds, which hold but are looser."


def solve_verdict(solve: SolveResult) -> str:
    work = count(solve.iterations, "iteration")
    if solve.status == "optimal":
        after = f" after {work}" if solve.settings.method == "lshaped" else ""
        return f"The solve converged{after}: no plan does better on these scenarios, to its tolerance."
    text = f"The solve did not converge: it stopped at its {solve.status.replace('_', ' ')} after {work}."
    if not known(solve.bound - solve.objective):
        return f"{text} The plan is the best so far, and there is no bound yet on what it gives up."
    gap, size = abs(solve.bound - solve.objective), abs(solve.objective)
    shortfall = _joined(*_money_and_share(gap, size))
    return f"{text} On these scenarios the plan may fall short of the best by {shortfall}."


def _money_and_share(gap: float, size: float) -> tuple[str, str]:
    return rounded_up(gap), f"{rounded_up(100 * gap / size)}%" if size else ""


def _joined(money: str, share: str) -> str:
    return f"{money} ({share})" if share else money


def gap_parts(results: OptimisedResult, entry: AssessedResult | GivenPlan) -> tuple[str, str]:
    """The gap's bound in money, and in per cent of the end of the plan's interval nearest to 0."""
    if not (entry.gap and known(high := entry.gap.high)):
        return MISSING, ""
    value = entry.own_value(results.sign)
    size = max(0.0, value.low, -value.high) if known(value.estimate) else 0.0
    return ("0", "") if high <= 1e-9 * size else _money_and_share(high, size)


def gap_bound(results: OptimisedResult, entry: AssessedResult | GivenPlan) -> str:
    return _joined(*gap_parts(results, entry))


def several_plans(results: OptimisedResult) -> str:
    if is_exact(results):
        return f"The values and gaps are exact for {the_list(results)}, to the solver's tolerance."
    return (
        f"Each interval and gap bound has {confidence(results)} confidence on its own. "
        "Neither overlapping intervals nor a gap bound of 0 prove a plan optimal."
    )


def common_samples(results: OptimisedResult) -> str:
    if the_list(results):
        return f"All plans are valued exactly, on {the_list(results)}."
    return f"All plans are valued on the same fresh scenarios, with {confidence(results)} intervals."


def infeasibility(entry: Valued, which: str = "The plan") -> str:
    return (
        f"{which} is infeasible in {percent(entry.infeasible_share, 3)} of the scenarios, "
        "so it has no value and no gap bound."
    )


def certificate(results: AssessedResult) -> str:
    gap, bound = results.gap, gap_bound(results, results)
    if results.infeasible_share:
        return infeasibility(results)
    if gap is None:
        return "The gap was not bounded, since Settings.gap_batches is 0."
    if bound == MISSING:
        return "The gap has no bound, since a solve stopped before it found one."
    if is_exact(results):
        verdict = "The plan is optimal" if bound == "0" else f"The plan is within {bound} of the optimum"
        return f"{verdict} for {the_list(results)}. No sample was drawn."
    if bound == "0":
        return (
            f"The {confidence(results)} gap bound is 0: none of {len(gap.batches)} fresh samples had a "
            "better plan. That is evidence that the plan is optimal, not proof."
        )
    return (
        f"With {confidence(results)} confidence, the plan's objective is within {bound} of the best "
        f"possible. The estimated gap is {amount(gap.estimate, 3)}."
    )


def conclusions(results: AssessedResult) -> Iterator[str]:
    yield certificate(results)
    if isinstance(results, SaaResult) and (found := results.target):
        yield (
            f"The target gap of {percent(found.gap)} was {'' if found.reached else 'not '}reached in "
            f"{count(len(found.rounds), 'round')}, with samples of {found.rounds[-1].num_scens:,}."
        )
    lower, upper = results.lower_bound, results.upper_bound
    if not known(lower.high - upper.low) or is_exact(results):
        return
    if lower.low > upper.high + 1e-6 * abs(lower.low):
        yield "The lower bound lies above the upper one, so one interval has missed. Use larger samples."
    elif lower.high >= upper.low:
        yield "The bounds' intervals overlap. That is no proof that the plan is optimal."


def caveats(results: ModelResult) -> Iterator[str]:
    """What a reader must know before relying on the figures."""
    settings = results.settings
    if isinstance(results, SolveResult):
        yield (
            "These figures are in-sample: they come from the "
            f"{count(settings.num_scens, 'scenario')} that the plan was made for, and flatter it if "
            "others can occur. The saa command tests a plan on fresh ones."
        )
    elif isinstance(results, AssessedResult | FrontierResult):
        yield from _estimator_caveats(results)
        if the_list(results):
            yield f"A plan's figures are exact for {the_list(results)}. The future may bring others."
        else:
            yield "The intervals are about the model's distribution, not about what the future will bring."
    if results.week and not (settings.prices or settings.scenarios):
        yield "The paper week is a stand-in for the paper's unpublished data. Give Data.prices for your own."


def _estimator_caveats(results: AssessedResult | FrontierResult) -> Iterator[str]:
    settings, risk = results.settings, results.risk
    if results.unconverged:
        yield UNCONVERGED
    if settings.alpha == "worst" and risk.cvar_weight:
        yield (
            f"With Settings(alpha='worst'), the bounds are for the fixed level 1 - 1/{settings.num_scens}, "
            "not for the worst case, which worsens as more scenarios are drawn."
        )
    if settings.estimator == "paper" and not the_list(results):
        also = ", and so are the plan's objective and the gap" if risk.cvar_weight or risk.radius else ""
        yield f"With the paper's estimator the CVaR is optimistic{also}."
