"""The tables that the summary and the page both show."""

from collections.abc import Iterator, Sequence

from vpp_mpisppy.confidence.intervals import Interval
from vpp_mpisppy.report.blocks import Table
from vpp_mpisppy.report.certainty import gap_bound
from vpp_mpisppy.report.entries import Decided, FrontierPoint, GivenPlan, Solved, Valued
from vpp_mpisppy.report.model_results import OptimisedResult, PlanResult
from vpp_mpisppy.report.numbers import (
    amount,
    count,
    estimate_and_margin,
    known,
    percent,
    plain,
    shorten,
    with_margin,
)
from vpp_mpisppy.report.plan_words import megawatts, net_sale
from vpp_mpisppy.report.result import Result
from vpp_mpisppy.report.wording import (
    confidence,
    currency,
    cvar_name,
    is_solved_whole,
    outcome,
    own_cvar,
    sign,
    tail,
)


def plan_columns(entries: Sequence[Decided]) -> tuple[list[str], list[list[str]]]:
    """A header and a row for each plan, to tell plans apart in a table."""
    if not (plans := [entry.decisions for entry in entries if entry.decisions]):
        first = entries[0].xhat
        differing = [name for name in first if any(e.xhat[name] != first[name] for e in entries)][:2]
        return [shorten(plain(name), 26) for name in differing], [
            [amount(entry.xhat[name]) for name in differing] for entry in entries
        ]
    columns = {}
    if plans[0]["contracts"]:
        columns["Net sale, MW"] = [megawatts(net_sale(plan)) for plan in plans]
    if plans[0]["on"]:
        name = "Hours on" if len(plans[0]["on"]) == 1 else "Unit-hours on"
        columns[name] = [f"{sum(map(sum, plan['on'])):,}" for plan in plans]
    for place, own in enumerate(plans[0].get("others", ())[:2]):
        name = shorten(plain(own["decision"]), 20) + ", mean" * (len(own["values"]) > 1)
        means = (sum(plan["others"][place]["values"]) / len(own["values"]) for plan in plans)
        columns[name + " (2)" * (name in columns)] = list(map(amount, means))
    return list(columns), [[column[row] for column in columns.values()] for row in range(len(plans))]


def outcome_rows(results: Result, plan: Valued) -> list[tuple[str, Interval]]:
    return [
        (f"Expected {outcome(results)}", plan.expected),
        *((f"{cvar_name(level.alpha)}: {tail(level.alpha)}", level) for level in plan.cvar),
        (f"Worst of {count(plan.worst.of, 'scenario')}", plan.worst),
    ]


def bound_rows(results: Result, plan: Valued) -> list[tuple[str, Interval]]:
    optima = "the optimum" if is_solved_whole(results) else "the samples' optima"
    lower, upper = ("this plan's objective", optima)[:: sign(results)]
    return [(f"Lower bound: {lower}", plan.lower_bound), (f"Upper bound: {upper}", plan.upper_bound)]


def intervals_table(results: Result, rows: Sequence[tuple[str, Interval]]) -> Table:
    header = (f"In {currency(results)}" if currency(results) else "", "Estimate")
    rows = [(label, value) for label, value in rows if known(value.estimate)]
    if is_solved_whole(results):
        return Table((header[0], "Exact"), [(label, amount(value.estimate)) for label, value in rows])
    cells = [(label, *estimate_and_margin(value)) for label, value in rows]
    return Table((*header, f"{confidence(results)} interval"), cells)


def solve_table(results: PlanResult, solve: Solved) -> Table:
    rows = []
    if spread := results.distribution:
        alpha = results.risk.alpha
        rows += [
            (f"Expected {outcome(results)}", spread.mean),
            (f"{cvar_name(alpha)}: {tail(alpha)}", spread.cvar),
            ("Worst scenario", spread.worst),
        ]
    rows += [
        ("This plan's objective", solve.objective),
        ("Bound: no plan does better", solve.bound),
    ]
    return Table(
        (f"In {currency(results)}" if currency(results) else "", "In-sample"),
        [(label, amount(value, 7 if abs(value) < 1e4 else 5)) for label, value in rows],
    )


def _gain(interval: Interval) -> str:
    return ("+" if interval.estimate > 0 else "") + with_margin(interval)


def worth(results: PlanResult) -> Iterator[str | Table]:
    if not (found := results.worth):
        return
    gains = {
        "This plan over planning on the mean (VSS)": found.stochastic_solution,
        "Perfect foresight over this plan (EVPI)": found.perfect_information,
    }
    yield Table(
        ("Better (+) or worse (-) by", f"Expected {outcome(results)}", cvar_name(results.risk.alpha)),
        [(label, _gain(gain.expected), _gain(gain.cvar)) for label, gain in gains.items() if gain],
    )
    if found.mean_plan is None:
        yield "Planning on the mean gives no plan: the mean scenario has no solution."
    elif share := found.mean_plan.infeasible_share:
        yield f"A plan made for the mean is infeasible in {percent(share, 3)} of the scenarios."


def plans_table(results: OptimisedResult, plans: Sequence[GivenPlan]) -> Table:
    rows = [
        (
            f"{number}: {file_name(entry.file)}",
            with_margin(entry.value),
            with_margin(entry.expected),
            with_margin(own_cvar(results, entry)),
            gap_bound(results, entry),
        )
        for number, entry in enumerate(plans, 1)
    ]
    names = (f"Expected {outcome(results)}", cvar_name(results.risk.alpha))
    return Table(("Plan", "Objective", *names, "Gap at most"), rows)


def file_name(path: str) -> str:
    return plain(path if len(path) <= 18 else "..." + path[-15:])


def frontier_table(results: OptimisedResult, points: Sequence[FrontierPoint]) -> Table:
    header, plans = plan_columns(points)
    names = (f"Expected {outcome(results)}", cvar_name(results.risk.alpha))
    return Table(
        ("beta", *names, *header),
        [
            (
                amount(point.beta),
                with_margin(point.expected),
                with_margin(own_cvar(results, point)),
                *plan,
            )
            for point, plan in zip(points, plans, strict=True)
        ],
    )


def fits(results: Result) -> Iterator[Table]:
    week = results["week"]
    others = {f"Model of {name}": facts for name, facts in week.get("series_fits", {}).items()}
    for title, facts in ({"Price model": week["price_fit"], "Wind model": week["wind_fit"]} | others).items():
        if facts:
            rows = [(name, fact if isinstance(fact, str) else amount(fact)) for name, fact in facts.items()]
            yield Table((), rows, title, labels=2)
