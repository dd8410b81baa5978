"""The evidence: the plans compared, the bounds, and how the solver got there."""

from collections.abc import Iterator, Sequence

from vpp_mpisppy.report import certainty, plan_words, tables, wording
from vpp_mpisppy.report.charts import axes
from vpp_mpisppy.report.charts.chart import Chart
from vpp_mpisppy.report.sections.plan import first_rows
from vpp_mpisppy.results.commands import AssessedResult, GapResult, SaaResult, SolveResult
from vpp_mpisppy.results.entries import Candidate, Target, Trace
from vpp_mpisppy.text.blocks import Block, Figure, Points, TextTable
from vpp_mpisppy.text.numbers import MISSING, amount, count, known, percent, rounded_up

TRACE_CAPTION = (
    "A solve has converged once its best plan meets the bound. A point tried need not be integral."
)
_MOST_CANDIDATES = 10
_MOST_PLANS_DRAWN = 20


def compared(results: SaaResult | GapResult) -> Iterator[Block]:
    if isinstance(results, SaaResult):
        yield from _candidates(results)
    elif len(results.plans) > 1:
        yield from _given(results)


def _candidates(results: SaaResult) -> Iterator[Block]:
    sign, samples, found = results.sign, len(results.solves), results.candidates
    ranked = sorted(
        found, key=lambda c: (not c.chosen, c.infeasible_share, -sign * c.value if known(c.value) else 0)
    )
    if wording.is_exact(results):
        return
    if len(ranked) == 1:
        yield f"All {samples:,} samples gave the same plan."
        return
    yield f"{samples:,} samples gave {len(ranked):,} different plans, which were compared on " + (
        f"{wording.the_list(results)}."
        if wording.the_list(results)
        else "common scenarios. That comparison flatters its winner, so the plan's figures elsewhere come "
        "from fresh ones."
    )
    if any(known(candidate.value) for candidate in ranked[1:]):
        yield _ranking(results, ranked)
    yield from first_rows(_candidate_table(results, ranked), "results.json", _MOST_CANDIDATES)


def _ranking(results: AssessedResult, ranked: Sequence[Candidate]) -> Figure:
    x = axes.counting(len(ranked), "Rank")
    y = axes.linear((candidate.value for candidate in ranked), wording.money_label(results, "objective"))
    chart = Chart("The candidates' objective", x, y, 130)
    for rank, candidate in enumerate(ranked[1:], 2):
        chart.point(rank, candidate.value, "grey", "Others", "dot" if len(ranked) < 50 else "speck")
    chart.point(1, ranked[0].value, "blue", "Chosen", "diamond")
    return chart.figure()


def _candidate_table(results: AssessedResult, ranked: Sequence[Candidate]) -> TextTable:
    header, plans = plan_words.plan_columns(results, [results.solves[c.replication] for c in ranked])
    failing = any(candidate.infeasible_share for candidate in ranked)
    rows = [
        (
            "1, chosen" if candidate.chosen else str(rank),
            str(candidate.times_found),
            amount(candidate.value),
            amount(candidate.expected),
            *plan,
            *[percent(candidate.infeasible_share, 3)] * failing,
        )
        for rank, (candidate, plan) in enumerate(zip(ranked, plans, strict=True), 1)
    ]
    expected = f"Expected {wording.outcome(results)}"
    return TextTable(
        ("Rank", "Times found", "Objective", expected, *header, *["Infeasible"] * failing), rows, marked=0
    )


def _given(results: GapResult) -> Iterator[Block]:
    values = [entry.value for entry in results.plans[:_MOST_PLANS_DRAWN]]
    x = axes.linear(values, wording.money_label(results, "objective"))
    chart = Chart.in_rows("The plans' objective", x, [f"Plan {row + 1}" for row in range(len(values))])
    for row, value in enumerate(values):
        chart.point(value, row, "blue")
    yield chart.figure(certainty.several_plans(results))
    yield tables.plans_table(results)
    lines = []
    for number, entry in enumerate(results.plans, 1):
        failing = [certainty.infeasibility(entry)] if entry.infeasible_share else []
        lines.append(
            " ".join([f"Plan {number}, {entry.file}:", *plan_words.decision(results, entry), *failing])
        )
    yield Points(lines)


def bounds(results: AssessedResult) -> Iterator[Block]:
    rows = tables.bound_rows(results, results)
    if wording.is_exact(results):
        yield f"The problem was solved for {wording.the_list(results)}, so its optimum is known."
        yield tables.intervals_table(results, rows)
        return
    yield (
        "The best possible objective lies between two bounds. One is what this plan achieves on "
        f"{wording.the_list(results) or 'fresh scenarios'}. The other is the mean optimum of the samples, "
        "which on average is too good to be true, since each of those plans suits its own sample."
    )
    if any(known(interval.estimate) for _, interval in rows):
        yield _bounds_chart(results)
        yield tables.intervals_table(results, rows)
    if results.gap and (bound := certainty.gap_bound(results, results)) != MISSING:
        yield (
            f"The gap bound, {bound}, is not the difference of these two. It sets the plan against the "
            f"optimum of each of {count(len(results.gap.batches), 'fresh sample')}, on the same "
            "scenarios, so that most of the noise cancels."
        )
    if isinstance(results, SaaResult) and results.target:
        yield _rounds(results.target)


def _bounds_chart(results: AssessedResult) -> Figure:
    rows, optima = tables.bound_rows(results, results), [solved.bound for solved in results.solves]
    x = axes.linear([*(interval for _, interval in rows), *optima], wording.money_label(results, "objective"))
    chart = Chart.in_rows("Bounds on the best possible objective", x, [label for label, _ in rows])
    of_optima = int(results.sense == "max")
    for optimum in optima:
        chart.point(optimum, of_optima + 0.22, "grey half", "One sample's optimum", "speck")
    for row, (_, interval) in enumerate(rows):
        chart.point(interval, row, "orange" if row == of_optima else "blue")
    return chart.figure(f"Estimates with their {wording.confidence(results)} intervals.")


def _rounds(target: Target) -> TextTable:
    rows = [
        (
            str(number),
            f"{done.num_scens:,}",
            rounded_up(100 * done.relative_gap) + "%" if known(done.relative_gap) else MISSING,
            "yes" if done.reached else "no",
        )
        for number, done in enumerate(target.rounds, 1)
    ]
    header = ("Round", "Scenarios in a sample", "Gap at most", "Target reached")
    return TextTable(header, rows, f"Toward a gap of {percent(target.gap)}")


def convergence(results: SolveResult) -> Iterator[Block]:
    if len(results.trace.bound) > 1:
        label = wording.money_label(results, "objective")
        yield trace_chart("The L-shaped method", results.trace, label).figure(TRACE_CAPTION)


def trace_chart(title: str, trace: Trace, label: str) -> Chart:
    iterations = range(1, len(trace.bound) + 1)
    x = axes.counting(len(iterations), "Iteration")
    chart = Chart(title, x, axes.linear([*trace.bound, *trace.best, *trace.point], label), 160)
    chart.line(iterations, trace.point, "grey dashed", "Point tried")
    for values, colour, name in ((trace.bound, "orange", "Bound"), (trace.best, "blue", "Best plan")):
        chart.line(iterations, values, colour, name)
        chart.point(len(iterations), values[-1], colour)
    return chart
