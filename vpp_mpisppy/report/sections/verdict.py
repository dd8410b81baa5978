"""The top of the page: what to do, what it brings, and how far to trust that."""

from collections.abc import Iterator, Sequence

from vpp_mpisppy.report import certainty, plan_words, tables, wording
from vpp_mpisppy.report.blocks import Block, Card, Cards, Points
from vpp_mpisppy.report.entries import GivenPlan, Solved
from vpp_mpisppy.report.model_results import AssessedResult, OptimisedResult, PlanResult
from vpp_mpisppy.report.numbers import MISSING, amount, estimate_and_margin, known, percent, with_margin
from vpp_mpisppy.report.result import Result


def _decision(results: PlanResult) -> Iterator[Block]:
    yield Points(plan_words.decision(results, results), "decision")
    yield from plan_words.standing(results)


def solved(results: PlanResult, solve: Solved) -> Iterator[Block]:
    yield from _decision(results)
    yield from _solve_cards(results, solve)
    yield Points(
        [certainty.solve_verdict(results, solve)], "verdict" if solve.status == "optimal" else "warning"
    )
    yield wording.objective(results)
    yield from cautions(results, solve.objective)


def assessed(results: AssessedResult) -> Iterator[Block]:
    yield from _decision(results)
    if results.infeasible_share:
        yield Points([certainty.certificate(results)], "warning")
    else:
        yield Cards([*_outcome_cards(results), *_gap_card(results)])
        yield _spread(results)
        yield Points(
            [certainty.certificate(results), *certainty.target(results), *certainty.overlap(results)],
            "verdict",
        )
    yield wording.objective(results)
    yield from cautions(results, results.expected.estimate)


def which_plan(results: AssessedResult, plans: Sequence[GivenPlan]) -> Block:
    """The page describes the first plan, which must not pass for the best."""
    text = f"This is the first plan given, {plans[0].file}. The others are under Plans compared."
    sign = wording.sign(results)
    valued = [entry for entry in plans if known(entry.value.estimate)]
    best = max(valued, key=lambda entry: sign * entry.value.estimate, default=plans[0])
    if best is plans[0]:
        return text
    value = _money(results, with_margin(best.value))
    return Points([f"{text} The best estimate of the objective is that of {best.file}, {value}."], "warning")


def _spread(results: AssessedResult) -> str:
    """A reader would take the narrow interval of a mean for the range of what may happen."""
    outcome = wording.outcome(results)
    text = f"Each ± says how well that figure is known, not how much the {outcome} can vary."
    if wording.the_list(results):
        text = f"The {outcome} varies from one scenario to another."
    if spread := results.distribution:
        side = "less" if results.sense == "max" else "more"
        share, limit = percent(1 - results.risk.alpha, 3), _money(results, amount(spread.var))
        text += f" In the worst {share} of the scenarios it is {limit} or {side}."
    return text


def _assumptions(results: Result, mean: float) -> Iterator[str]:
    if plant := results.get("plant"):
        yield (
            "Profits are those of perfect operation: dispatch knows all the prices and wind ahead, and no "
            "imbalance is charged."
        )
        # Results of the first release do not say, and never had the link.
        never = plant["wind"] and not results.settings["scenarios"]
        if results["week"].get("price_link", False if never else None) is False:
            yield (
                "Prices and output are drawn independently. If wind or sun lowers prices, they earn less "
                "than shown. --history fits that link."
            )
    if results.sense == "min" and mean < 0:
        yield "The model minimises a cost, so a negative figure is a gain, and lower is better."


def cautions(results: Result, mean: float = 0.0) -> Iterator[Block]:
    """`mean` is the figure that a reader meets first."""
    if results.warnings:
        yield Points(results.warnings, "warning", "Warnings")
    if caveats := [*certainty.caveats(results), *_assumptions(results, mean)]:
        yield Points(caveats, "small")


def _money(results: Result, figure: str) -> str:
    return f"{figure} {wording.currency(results)}".strip()


def _tail_label(results: OptimisedResult) -> str:
    return f"{wording.tail(results.risk.alpha).capitalize()} (CVaR)"


def _outcome_cards(results: AssessedResult) -> Iterator[Card]:
    rows = tables.outcome_rows(results, results)
    for label, interval in (rows[0], (_tail_label(results), wording.own_cvar(results, results)), rows[-1]):
        estimate, margin = estimate_and_margin(interval)
        yield Card(
            wording.money_label(results, label),
            estimate,
            "exact" if wording.the_list(results) else f"{margin} at {wording.confidence(results)} confidence",
        )


def _gap_card(results: AssessedResult) -> Iterator[Card]:
    money, share = certainty.gap_parts(results, results)
    if money != MISSING and wording.is_solved_whole(results):
        yield Card("Gap to the best plan", f"≤ {share or money}", "for the whole list")
    elif money != MISSING:
        detail = f"{_money(results, money)} at" if share else "at"
        yield Card(
            "Gap to the best plan",
            f"≤ {share or money}",
            f"{detail} {wording.confidence(results)} confidence",
        )


def _solve_cards(results: PlanResult, solve: Solved) -> Iterator[Block]:
    labels = (f"Expected {wording.outcome(results)}", _tail_label(results), "Worst scenario")
    rows = tables.solve_table(results, solve).rows
    shown = zip(labels, rows[:3], strict=True) if results.distribution else ()
    cards = [Card(wording.money_label(results, label), row[1], "in-sample") for label, row in shown]
    yield Cards(
        [*cards, Card(wording.money_label(results, "Objective"), rows[-2][1], f"bound {rows[-1][1]}")]
    )


def scenarios(results: Result) -> Iterator[Block]:
    price, levels = results["mean_price"], results["bands"]["quantiles"]
    cards = [
        Card("Scenarios", f"{results.settings['num_scens']:,}", "in scenarios.csv"),
        Card("Mean price", amount(price["mean"], 4), wording.price_unit(results)),
        Card(
            "A scenario's mean price",
            f"{amount(price['low'], 3)} to {amount(price['high'], 3)}",
            f"in {percent(levels[-1] - levels[0])} of the scenarios",
        ),
    ]
    if results["bands"]["wind_mw"]:
        cards.append(Card("Mean wind output", amount(results["mean_wind_mw"], 3), "MW"))
    yield Cards(cards)
    yield from cautions(results)
