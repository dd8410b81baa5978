"""The top of the page: what to do, what it brings, and how far to trust that."""

from collections.abc import Iterator

from vpp_mpisppy.report import certainty, plan_words, tables, wording
from vpp_mpisppy.report.blocks import Block, Card, Cards, Points
from vpp_mpisppy.report.numbers import MISSING, amount, estimate_and_margin, percent
from vpp_mpisppy.report.wording import Results


def decision(results: Results) -> Iterator[Block]:
    if len(results.get("plans", ())) > 1:
        yield f"This is the first plan, {results['file']}. The others appear only where plans are compared."
    yield Points(plan_words.decision(results, results), "decision")
    if results["command"] == "solve":
        yield from _solve_cards(results)
        yield Points(
            [certainty.solve_verdict(results)], "verdict" if results["status"] == "optimal" else "warning"
        )
    elif results["infeasible_share"]:
        yield Points([certainty.certificate(results)], "warning")
    else:
        yield Cards([*_outcome_cards(results), *_gap_card(results)])
        yield Points(
            [certainty.certificate(results), *certainty.target(results), *certainty.overlap(results)],
            "verdict",
        )
    yield wording.objective(results)
    yield from cautions(results)


def cautions(results: Results) -> Iterator[Block]:
    if results["warnings"]:
        yield Points(results["warnings"], "warning", "Warnings")
    if caveats := list(certainty.caveats(results)):
        yield Points(caveats, "small")


def _money(results: Results, figure: str) -> str:
    return f"{figure} {wording.currency(results)}".strip()


def _tail_label(results: Results) -> str:
    return f"{wording.tail(results['risk']['alpha']).capitalize()} (CVaR)"


def _outcome_cards(results: Results) -> Iterator[Card]:
    rows = tables.outcome_rows(results)
    for label, interval in (rows[0], (_tail_label(results), wording.own_cvar(results, results)), rows[-1]):
        estimate, margin = estimate_and_margin(interval)
        yield Card(
            wording.money_label(results, label),
            estimate,
            f"{margin} at {wording.confidence(results)} confidence",
        )


def _gap_card(results: Results) -> Iterator[Card]:
    money, share = certainty.gap_parts(results, results)
    if money != MISSING:
        detail = f"{_money(results, money)} at" if share else "at"
        yield Card(
            "Gap to the best plan",
            f"≤ {share or money}",
            f"{detail} {wording.confidence(results)} confidence",
        )


def _solve_cards(results: Results) -> Iterator[Block]:
    labels = (f"Expected {wording.outcome(results)}", _tail_label(results), "Worst scenario")
    rows = tables.solve_table(results).rows
    shown = zip(labels, rows[:3], strict=True) if results["distribution"] else ()
    cards = [Card(wording.money_label(results, label), row[1], "in-sample") for label, row in shown]
    yield Cards(
        [*cards, Card(wording.money_label(results, "Objective"), rows[-2][1], f"bound {rows[-1][1]}")]
    )


def scenarios(results: Results) -> Iterator[Block]:
    price, levels = results["mean_price"], results["bands"]["quantiles"]
    cards = [
        Card("Scenarios", f"{results['settings']['num_scens']:,}", "in scenarios.csv"),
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
