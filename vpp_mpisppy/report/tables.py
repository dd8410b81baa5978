"""The tables that the summary and the page both show."""

from collections.abc import Iterator, Sequence

from vpp_mpisppy.confidence.intervals import Interval
from vpp_mpisppy.report.certainty import gap_bound
from vpp_mpisppy.report.plan_words import plan_columns
from vpp_mpisppy.report.wording import confidence, currency, cvar_name, is_exact, outcome, tail
from vpp_mpisppy.results.commands import GapResult, OptimisedResult, PlanResult, SolveResult
from vpp_mpisppy.results.entries import FrontierPoint, Valued
from vpp_mpisppy.results.result import Result
from vpp_mpisppy.results.week import PlannedWeek
from vpp_mpisppy.text.blocks import TextTable
from vpp_mpisppy.text.numbers import amount, count, estimate_and_margin, known, percent, plain, with_margin


def outcome_rows(results: Result, plan: Valued) -> list[tuple[str, Interval]]:
    return [
        (f"Expected {outcome(results)}", plan.expected),
        *((f"{cvar_name(level.alpha)}: {tail(level.alpha)}", level) for level in plan.cvar),
        (f"Worst of {count(plan.worst.of, 'scenario')}", plan.worst),
    ]


def bound_rows(results: OptimisedResult, plan: Valued) -> list[tuple[str, Interval]]:
    optima = "the optimum" if is_exact(results) else "the samples' optima"
    lower, upper = ("this plan's objective", optima)[:: results.sign]
    return [(f"Lower bound: {lower}", plan.lower_bound), (f"Upper bound: {upper}", plan.upper_bound)]


def intervals_table(results: OptimisedResult, rows: Sequence[tuple[str, Interval]]) -> TextTable:
    header = (f"In {currency(results)}" if currency(results) else "", "Estimate")
    rows = [(label, value) for label, value in rows if known(value.estimate)]
    if is_exact(results):
        return TextTable((header[0], "Exact"), [(label, amount(value.estimate)) for label, value in rows])
    cells = [(label, *estimate_and_margin(value)) for label, value in rows]
    return TextTable((*header, f"{confidence(results)} interval"), cells)


def solve_table(results: SolveResult) -> TextTable:
    rows = []
    if spread := results.distribution:
        alpha = results.risk.alpha
        rows += [
            (f"Expected {outcome(results)}", spread.mean),
            (f"{cvar_name(alpha)}: {tail(alpha)}", spread.cvar),
            ("Worst scenario", spread.worst),
        ]
    rows += [("This plan's objective", results.objective), ("Bound: no plan does better", results.bound)]
    return TextTable(
        (f"In {currency(results)}" if currency(results) else "", "In-sample"),
        [(label, amount(value, 7 if abs(value) < 1e4 else 5)) for label, value in rows],
    )


def _gain(interval: Interval) -> str:
    return ("+" if interval.estimate > 0 else "") + with_margin(interval)


def worth(results: PlanResult) -> Iterator[str | TextTable]:
    if not (found := results.worth):
        return
    gains = {
        "This plan over planning on the mean (VSS)": found.stochastic_solution,
        "Perfect foresight over this plan (EVPI)": found.perfect_information,
    }
    yield TextTable(
        ("Better (+) or worse (-) by", f"Expected {outcome(results)}", cvar_name(results.risk.alpha)),
        [(label, _gain(gain.expected), _gain(gain.cvar)) for label, gain in gains.items() if gain],
    )
    if found.mean_plan is None:
        yield "Planning on the mean gives no plan: the mean scenario has no solution."
    elif share := found.mean_plan.infeasible_share:
        yield f"A plan made for the mean is infeasible in {percent(share, 3)} of the scenarios."


def plans_table(results: GapResult) -> TextTable:
    rows = [
        (
            f"{number}: {file_name(entry.file)}",
            with_margin(entry.value),
            with_margin(entry.expected),
            with_margin(entry.cvar_at(results.risk.alpha)),
            gap_bound(results, entry),
        )
        for number, entry in enumerate(results.plans, 1)
    ]
    names = (f"Expected {outcome(results)}", cvar_name(results.risk.alpha))
    return TextTable(("Plan", "Objective", *names, "Gap at most"), rows)


def file_name(path: str) -> str:
    return plain(path if len(path) <= 18 else "..." + path[-15:])


def frontier_table(results: OptimisedResult, points: Sequence[FrontierPoint]) -> TextTable:
    header, plans = plan_columns(results, points)
    names = (f"Expected {outcome(results)}", cvar_name(results.risk.alpha))
    tails = [point.cvar_at(results.risk.alpha) for point in points]
    rows = [
        (amount(point.beta), with_margin(point.expected), with_margin(cvar), *plan)
        for point, cvar, plan in zip(points, tails, plans, strict=True)
    ]
    return TextTable(("beta", *names, *header), rows)


def fits(week: PlannedWeek) -> Iterator[TextTable]:
    others = {f"Model of {name}": facts for name, facts in (week.series_fits or {}).items()}
    for title, facts in ({"Price model": week.price_fit, "Wind model": week.wind_fit} | others).items():
        if facts:
            rows = [(name, fact if isinstance(fact, str) else amount(fact)) for name, fact in facts.items()]
            yield TextTable((), rows, title, labels=2)
