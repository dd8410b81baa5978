"""The expected outcome against the CVaR, over a range of β."""

from collections.abc import Iterator, Sequence
from itertools import groupby, pairwise

from vpp_mpisppy.report import certainty, plan_words, tables, wording
from vpp_mpisppy.report.blocks import Block, Figure, Points, Table
from vpp_mpisppy.report.charts import axes
from vpp_mpisppy.report.charts.chart import Chart
from vpp_mpisppy.report.charts.kinds import ends
from vpp_mpisppy.report.entries import FrontierPoint
from vpp_mpisppy.report.model_results import OptimisedResult
from vpp_mpisppy.report.numbers import MISSING, amount, with_margin
from vpp_mpisppy.report.sections.plan import commitment_chart, unit_names
from vpp_mpisppy.report.sections.verdict import cautions

_MOST_COMMITMENTS = 20
_CROWDED_SHARE = 0.15


def _distinct(points: Sequence[FrontierPoint]) -> list[tuple[str, FrontierPoint]]:
    """Neighbours with the same plan are one point, named for their range of β."""
    named = []
    for _, same in groupby(points, lambda point: point.xhat):
        first, *rest = same
        betas = amount(first.beta) + (f" to {amount(rest[-1].beta)}" if rest else "")
        named.append((f"beta {betas}", first))
    return named


def trade_off(results: OptimisedResult, points: Sequence[FrontierPoint]) -> Iterator[Block]:
    if sentences := list(plan_words.trade_off(results, points)):
        yield Points(sentences, "verdict")
    yield (
        f"Beta is the weight on risk: at 0 only the expected {wording.outcome(results)} counts, and at 1 "
        "only the CVaR."
    )
    yield wording.objective(results)
    yield from cautions(results, points[0].expected.estimate)
    if valued := [point for point in points if not point.infeasible_share]:
        yield from _curves(results, _distinct(valued))
    yield tables.frontier_table(results, points)
    if len(named := _distinct(valued)) > 2:
        yield _steps(results, named)


def _steps(results: OptimisedResult, named: Sequence[tuple[str, FrontierPoint]]) -> Table:
    """What the choice of β rests on: the price of each further step of caution."""
    sign, rows = wording.sign(results), []
    for (_, before), (name, after) in pairwise(named):
        lost = sign * (before.expected.estimate - after.expected.estimate)
        tails = [wording.own_cvar(results, point).estimate for point in (before, after)]
        gained = sign * (tails[1] - tails[0])
        price = amount(lost / gained, 2) if lost > 0 and gained > 0 else MISSING
        rows.append((name, amount(lost, 3), amount(gained, 3), price))
    header = ("Moving on to", f"Expected {wording.outcome(results)} worsens by", "CVaR improves by", "Ratio")
    return Table(header, rows, wording.money_label(results, "what each step costs"))


def _curves(results: OptimisedResult, named: Sequence[tuple[str, FrontierPoint]]) -> Iterator[Figure]:
    """The cautious plans often crowd at one end, and then get a chart of their own."""
    better = "up and to the right" if results.sense == "max" else "down and to the left"
    title = f"Expected {wording.outcome(results)} against CVaR"
    yield _curve(results, named, title).figure(f"Better is {better}. {certainty.common_samples(results)}")
    tails = [wording.own_cvar(results, point).estimate for _, point in named]
    reach = _CROWDED_SHARE * (max(tails) - min(tails))
    crowd = [entry for entry, tail in zip(named, tails, strict=True) if abs(tail - tails[-1]) < reach]
    if len(crowd) > 2:
        yield _curve(results, crowd, "The cautious end, enlarged").figure()


def _curve(results: OptimisedResult, named: Sequence[tuple[str, FrontierPoint]], title: str) -> Chart:
    alpha, outcome = results.risk.alpha, wording.outcome(results)
    tails, means = [wording.own_cvar(results, p) for _, p in named], [p.expected for _, p in named]
    x = axes.linear(ends(tails), wording.money_label(results, f"{wording.tail(alpha)} (CVaR)"))
    y = axes.linear(ends(means), wording.money_label(results, f"expected {outcome}"))
    chart = Chart(title, x, y, 240)
    xs, ys = [tail.estimate for tail in tails], [mean.estimate for mean in means]
    chart.line(xs, ys, "blue light")
    for tail, mean, across, up in zip(tails, means, xs, ys, strict=True):
        chart.whisker((tail.low, up), (tail.high, up), "blue thin")
        chart.whisker((across, mean.low), (across, mean.high), "blue thin")
        chart.point(across, up, "blue")
    for place in _apart([(x.share(across), y.share(up)) for across, up in zip(xs, ys, strict=True)]):
        chart.label(xs[place], ys[place], named[place][0])
    return chart


def _apart(places: Sequence[tuple[float, float]]) -> list[int]:
    """The points whose labels do not collide. The two ends come first."""
    kept: list[int] = []
    for place in (0, len(places) - 1, *range(1, len(places) - 1)):
        x, y = places[place]
        if all(abs(x - places[other][0]) > 0.5 or abs(y - places[other][1]) > 0.07 for other in kept):
            kept.append(place)
    return kept


def plans(results: OptimisedResult, points: Sequence[FrontierPoint]) -> Iterator[Block]:
    named = _distinct(points)
    rows = [(name, " ".join(plan_words.decision(results, point))) for name, point in named]
    yield Table(("Weight on risk", "Plan"), rows, labels=2)
    if "plant" not in results:
        return
    states = {
        f"{name}: {number}. {unit}" if results["plant"]["thermal"][1:] else name: on
        for name, point in named
        if point.decisions
        for number, (unit, on) in enumerate(zip(unit_names(results), point.decisions["on"], strict=True), 1)
    }
    # Where each unit is always on or always off, the table has said it all.
    if len(states) <= _MOST_COMMITMENTS and any(len(set(on)) > 1 for on in states.values()):
        yield commitment_chart(results["week"], list(states), list(states.values()))


def bounds(results: OptimisedResult, points: Sequence[FrontierPoint]) -> Iterator[Block]:
    how = (
        "which are exact"
        if wording.is_solved_whole(results)
        else f"with {wording.confidence(results)} intervals"
    )
    yield f"At each beta, the best possible objective lies between these bounds, {how}."
    yield Table(
        ("beta", *(label for label, _ in tables.bound_rows(results, points[0]))),
        [
            (amount(point.beta), with_margin(point.lower_bound), with_margin(point.upper_bound))
            for point in points
        ],
    )
