"""What the plan may bring, and what planning under uncertainty is worth."""

from collections.abc import Iterator
from itertools import pairwise

from vpp_mpisppy.report import plan_words, tables, wording
from vpp_mpisppy.report.charts import axes
from vpp_mpisppy.report.charts.chart import Chart
from vpp_mpisppy.results.commands import PlanResult
from vpp_mpisppy.results.entries import Distribution, Valued
from vpp_mpisppy.text.blocks import Block, Figure, Points
from vpp_mpisppy.text.numbers import amount, count, estimate_and_margin, known, percent


def outcomes(results: PlanResult) -> Iterator[Block]:
    if isinstance(results, Valued) and results.infeasible_share:
        return
    if results.distribution:
        yield _distribution(results, results.distribution)
    if isinstance(results, Valued):
        yield tables.intervals_table(results, tables.outcome_rows(results, results))
        settings = results.settings
        if listed := wording.the_list(results):
            yield f"Each figure is exact for {listed}."
            return
        yield (
            f"Each figure is the mean over {settings.eval_batches:,} batches of "
            f"{count(settings.eval_scens, 'scenario')} that had no part in making the plan. Its interval "
            f"says how well that mean is known. The {wording.outcome(results)} itself varies far more."
        )


def _uprights(results: PlanResult, spread: Distribution) -> list[tuple[str, float, str, str]]:
    """The run's best estimates, so that the chart and the tables give the same figures."""
    cvar, mean = ((value, amount(value)) for value in (spread.cvar, spread.mean))
    if isinstance(results, Valued):
        intervals = (results.cvar_at(results.risk.alpha), results.expected)
        cvar, mean = ((interval.estimate, estimate_and_margin(interval)[0]) for interval in intervals)
    return [
        ("CVaR", *cvar, "orange"),
        ("VaR", spread.var, amount(spread.var), "ink dashed"),
        ("Mean", *mean, "ink"),
    ]


def _distribution(results: PlanResult, spread: Distribution) -> Figure:
    uprights, outcome = _uprights(results, spread), wording.outcome(results)
    share, var = percent(1 - results.risk.alpha, 3), spread.var
    x = axes.linear([*spread.edges, *(line[1] for line in uprights)], wording.money_label(results, outcome))
    y = axes.linear([0, 100 * max(spread.shares)], "Share of scenarios, %")
    chart = Chart(f"Distribution of the {outcome}", x, y)
    for (left, right), height in zip(pairwise(spread.edges), spread.shares, strict=True):
        cut = min(max(var, left), right)
        if var == spread.worst and left <= var <= right and height:  # all the tail is in the last bar
            width = (right - left) * min((1 - results.risk.alpha) / height, 1)
            cut = left + width if results.sense == "max" else right - width
        tail, rest = ((left, cut), (cut, right))[:: results.sign]
        for across, style, name in ((tail, "orange half", f"Worst {share}"), (rest, "blue half", "")):
            if height and across[0] < across[1]:
                chart.bar(across, (0, 100 * height), style, name)
    for name, value, shown, style in uprights:
        chart.upright(value, style, f"{name} {shown}")
    return chart.figure(
        f"From {count(spread.scenarios, 'scenario')}. The worst {share} begin at the value at risk (VaR), "
        "and their mean is the conditional value at risk (CVaR)."
    )


def worth(results: PlanResult) -> Iterator[Block]:
    if not (found := results.worth):
        return
    yield from tables.worth(results)
    exact = not (found.perfect_information and known(found.perfect_information.expected.low))
    yield (
        "Planning on the mean takes the average scenario as certain. "
        + "Perfect foresight plans anew for each scenario, so no better forecast could bring more. "
        + (
            "The figures are exact for these scenarios."
            if exact
            else f"Intervals have {wording.confidence(results)} confidence."
        )
    )
    if results.risk.cvar_weight or results.risk.radius:
        yield (
            f"This plan may accept a worse expected {wording.outcome(results)} for a better CVaR. "
            "The textbook VSS and EVPI are those of a run with Settings(beta=0)."
        )
    if found.mean_plan:
        yield Points(plan_words.decision(results, found.mean_plan), title="The plan made for the mean")
