"""The top of the page: what to do, what it brings, and how far to trust that."""

from collections.abc import Iterator

from vpp_mpisppy.report import certainty, plan_words, tables, wording
from vpp_mpisppy.results.commands import (
    AssessedResult,
    GapResult,
    ModelResult,
    OptimisedResult,
    PlanResult,
    SampleResult,
    SolveResult,
)
from vpp_mpisppy.text.blocks import Block, Card, Cards, Points
from vpp_mpisppy.text.numbers import MISSING, amount, estimate_and_margin, known, percent, with_margin


def _decision(results: PlanResult) -> Iterator[Block]:
    yield Points(plan_words.decision(results, results), "decision")
    yield from plan_words.standing(results)


def solved(results: SolveResult) -> Iterator[Block]:
    yield from _decision(results)
    yield _solve_cards(results)
    yield Points([certainty.solve_verdict(results)], "verdict" if results.status == "optimal" else "warning")
    yield wording.objective(results)
    yield from cautions(results, results.objective)


def assessed(results: AssessedResult) -> Iterator[Block]:
    if isinstance(results, GapResult) and len(results.plans) > 1:
        yield _which_plan(results)
    yield from _decision(results)
    if results.infeasible_share:
        yield Points([certainty.certificate(results)], "warning")
    else:
        yield Cards([*_outcome_cards(results), *_gap_card(results)])
        yield _spread(results)
        yield Points(list(certainty.conclusions(results)), "verdict")
    yield wording.objective(results)
    yield from cautions(results, results.expected.estimate)


def _which_plan(results: GapResult) -> Block:
    """The page describes the first plan, which must not pass for the best."""
    text = f"This is the first plan given, {results.file}. The others are under Plans compared."
    valued = [entry for entry in results.plans if known(entry.value.estimate)]
    best = max(valued, key=lambda entry: results.sign * entry.value.estimate, default=results.plans[0])
    if best is results.plans[0]:
        return text
    value = wording.money(results, with_margin(best.value))
    return Points([f"{text} The best estimate of the objective is that of {best.file}, {value}."], "warning")


def _spread(results: AssessedResult) -> str:
    """A reader would take the narrow interval of a mean for the range of what may happen."""
    outcome = wording.outcome(results)
    text = f"Each ± says how well that figure is known, not how much the {outcome} can vary."
    if wording.the_list(results):
        text = f"The {outcome} varies from one scenario to another."
    if spread := results.distribution:
        side = "less" if results.sense == "max" else "more"
        share, limit = percent(1 - results.risk.alpha, 3), wording.money(results, amount(spread.var))
        text += f" In the worst {share} of the scenarios it is {limit} or {side}."
    return text


def _assumptions(results: ModelResult, mean: float) -> Iterator[str]:
    if results.plant:
        yield (
            "Profits are those of perfect operation: dispatch knows all the prices and wind ahead, and no "
            "imbalance is charged."
        )
    if results.draws_output_apart:
        yield (
            "Prices and output are drawn independently. If wind or sun lowers prices, they earn less than "
            "shown. Data.history fits that link."
        )
    if results.sense == "min" and mean < 0:
        yield "The model minimises a cost, so a negative figure is a gain, and lower is better."


def cautions(results: ModelResult, mean: float = 0.0) -> Iterator[Block]:
    """`mean` is the figure that a reader meets first."""
    yield Points(results.warnings, "warning", "Warnings")
    yield Points([*certainty.caveats(results), *_assumptions(results, mean)], "small")


def _tail_label(results: OptimisedResult) -> str:
    return f"{wording.tail(results.risk.alpha).capitalize()} (CVaR)"


def _outcome_cards(results: AssessedResult) -> Iterator[Card]:
    rows = tables.outcome_rows(results, results)
    for label, interval in (rows[0], (_tail_label(results), results.cvar_at(results.risk.alpha)), rows[-1]):
        estimate, margin = estimate_and_margin(interval)
        yield Card(
            wording.money_label(results, label),
            estimate,
            "exact" if wording.the_list(results) else f"{margin} at {wording.confidence(results)} confidence",
        )


def _gap_card(results: AssessedResult) -> Iterator[Card]:
    money, share = certainty.gap_parts(results, results)
    if money == MISSING:
        return
    if wording.is_exact(results):
        detail = "for the full list"
    else:
        in_money = f"{wording.money(results, money)} " if share else ""
        detail = f"{in_money}at {wording.confidence(results)} confidence"
    yield Card("Gap to the best plan", f"≤ {share or money}", detail)


def _solve_cards(results: SolveResult) -> Cards:
    labels = (f"Expected {wording.outcome(results)}", _tail_label(results), "Worst scenario")
    *outcomes, objective, bound = (figure for _, figure in tables.solve_table(results).rows)
    shown = zip(labels, outcomes, strict=False)  # none, if the plan is infeasible in a scenario
    cards = [Card(wording.money_label(results, label), figure, "in-sample") for label, figure in shown]
    return Cards([*cards, Card(wording.money_label(results, "Objective"), objective, f"bound {bound}")])


def sample_cards(results: SampleResult) -> Cards:
    price, levels = results.mean_price, results.fans.quantiles
    cards = [
        Card("Scenarios", f"{results.settings.num_scens:,}", "in scenarios.csv"),
        Card("Mean price", amount(price.mean, 4), wording.price_unit(results)),
        Card(
            "A scenario's mean price",
            f"{amount(price.low, 4)} to {amount(price.high, 4)}",
            f"in {percent(levels[-1] - levels[0])} of the scenarios",
        ),
    ]
    if results.fans.wind_mw:
        cards.append(Card("Mean wind output", amount(results.mean_wind_mw, 3), "MW"))
    return Cards(cards)
