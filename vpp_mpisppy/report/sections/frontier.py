"""The expected outcome against the CVaR, over a range of β."""

from collections.abc import Iterator, Sequence
from itertools import groupby, pairwise

from vpp_mpisppy.confidence.intervals import Interval
from vpp_mpisppy.report import certainty, plan_words, tables, wording
from vpp_mpisppy.report.charts import axes
from vpp_mpisppy.report.charts.chart import Chart
from vpp_mpisppy.report.sections.plan import commitment_chart
from vpp_mpisppy.report.sections.verdict import cautions
from vpp_mpisppy.results.commands import FrontierResult
from vpp_mpisppy.results.entries import FrontierPoint
from vpp_mpisppy.text.blocks import Block, Figure, Points, TextTable
from vpp_mpisppy.text.numbers import MISSING, amount, with_margin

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


def findings(results: FrontierResult) -> Iterator[str]:
    points = results.points
    if failing := [point for point in points if point.infeasible_share]:
        worst = max(failing, key=lambda point: point.infeasible_share)
        yield certainty.infeasibility(worst, f"The plan at beta {amount(worst.beta)}") + (
            f" {len(failing)} of the {len(points)} plans are infeasible at times." if failing[1:] else ""
        )
    valued = [point for point in points if not point.infeasible_share]
    if len(valued) < 2:
        return
    first, last = valued[0], valued[-1]
    span = f"From beta {amount(first.beta)} to {amount(last.beta)}"
    if all(point.xhat == first.xhat for point in valued):
        yield f"{span} the plan stays the same."
        return
    mean = _move(first.expected, last.expected)
    cvar = _move(first.cvar_at(results.risk.alpha), last.cvar_at(results.risk.alpha))
    yield f"{span}, the estimate of expected {wording.outcome(results)} {mean} and that of the CVaR {cvar}."


def _move(before: Interval, after: Interval) -> str:
    change = after.estimate - before.estimate
    return f"{'rises' if change > 0 else 'falls'} by {amount(abs(change), 3)}"


def trade_off(results: FrontierResult) -> Iterator[Block]:
    points = results.points
    yield Points(list(findings(results)), "verdict")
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


def _steps(results: FrontierResult, named: Sequence[tuple[str, FrontierPoint]]) -> TextTable:
    """What the choice of β rests on: the price of each further step of caution."""
    sign, rows = results.sign, []
    for (_, before), (name, after) in pairwise(named):
        lost = sign * (before.expected.estimate - after.expected.estimate)
        tails = [point.cvar_at(results.risk.alpha).estimate for point in (before, after)]
        gained = sign * (tails[1] - tails[0])
        price = amount(lost / gained, 2) if lost > 0 and gained > 0 else MISSING
        rows.append((name, amount(lost, 3), amount(gained, 3), price))
    header = ("Moving on to", f"Expected {wording.outcome(results)} worsens by", "CVaR improves by", "Ratio")
    return TextTable(header, rows, wording.money_label(results, "what each step costs"))


def _curves(results: FrontierResult, named: Sequence[tuple[str, FrontierPoint]]) -> Iterator[Figure]:
    """The cautious plans often crowd at one end, and then get a chart of their own."""
    better = "up and to the right" if results.sense == "max" else "down and to the left"
    title = f"Expected {wording.outcome(results)} against CVaR"
    yield _curve(results, named, title).figure(f"Better is {better}. {certainty.common_samples(results)}")
    tails = [point.cvar_at(results.risk.alpha).estimate for _, point in named]
    reach = _CROWDED_SHARE * (max(tails) - min(tails))
    crowd = [entry for entry, tail in zip(named, tails, strict=True) if abs(tail - tails[-1]) < reach]
    if len(crowd) > 2:
        yield _curve(results, crowd, "The cautious end, enlarged").figure()


def _curve(results: FrontierResult, named: Sequence[tuple[str, FrontierPoint]], title: str) -> Chart:
    alpha, outcome = results.risk.alpha, wording.outcome(results)
    tails, means = [p.cvar_at(results.risk.alpha) for _, p in named], [p.expected for _, p in named]
    x = axes.linear(tails, wording.money_label(results, f"{wording.tail(alpha)} (CVaR)"))
    y = axes.linear(means, wording.money_label(results, f"expected {outcome}"))
    chart = Chart(title, x, y, 240)
    xs, ys = [tail.estimate for tail in tails], [mean.estimate for mean in means]
    chart.line(xs, ys, "blue light")
    for tail, mean in zip(tails, means, strict=True):
        chart.point(tail, mean, "blue thin")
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


def plans(results: FrontierResult) -> Iterator[Block]:
    named = _distinct(results.points)
    rows = [(name, " ".join(plan_words.decision(results, point))) for name, point in named]
    yield TextTable(("Weight on risk", "Plan"), rows, labels=2)
    rows_on = []
    for name, point in named:
        table = point.decisions.table() if point.decisions else {}
        units = [unit for display in plan_words.displays(results, table) for unit in display.hours_on()]
        rows_on += [
            (f"{name}: {n}. {unit}" if units[1:] else name, on) for n, (unit, on) in enumerate(units, 1)
        ]
    # Where each unit is always on or always off, the table has said it all.
    if results.week and len(rows_on) <= _MOST_COMMITMENTS and any(len(set(on)) > 1 for _, on in rows_on):
        yield commitment_chart(results.week, rows_on)


def bounds(results: FrontierResult) -> Iterator[Block]:
    how = "which are exact" if wording.is_exact(results) else f"with {wording.confidence(results)} intervals"
    yield f"At each beta, the best possible objective lies between these bounds, {how}."
    yield TextTable(
        ("beta", *(label for label, _ in tables.bound_rows(results, results.points[0]))),
        [
            (amount(point.beta), with_margin(point.lower_bound), with_margin(point.upper_bound))
            for point in results.points
        ],
    )
