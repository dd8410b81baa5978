"""The tables that the summary and the page both show."""

from collections.abc import Iterator, Sequence

from vpp_mpisppy.report.blocks import Table
from vpp_mpisppy.report.certainty import gap_bound
from vpp_mpisppy.report.numbers import (
    amount,
    count,
    estimate_and_margin,
    percent,
    plain,
    shorten,
    with_margin,
)
from vpp_mpisppy.report.plan_words import megawatts, net_sale
from vpp_mpisppy.report.wording import (
    Results,
    confidence,
    currency,
    cvar_name,
    is_solved_whole,
    outcome,
    own_cvar,
    tail,
)


def plan_columns(entries: Sequence[Results]) -> tuple[list[str], list[list[str]]]:
    """A header and a row for each plan, to tell plans apart in a table."""
    if "plan" not in entries[0]:
        first = entries[0]["xhat"]
        differing = [name for name in first if any(e["xhat"][name] != first[name] for e in entries)][:2]
        return [shorten(plain(name), 26) for name in differing], [
            [amount(entry["xhat"][name]) for name in differing] for entry in entries
        ]
    plans, columns = [entry["plan"] for entry in entries], {}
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


def outcome_rows(results: Results) -> list[tuple[str, Results]]:
    return [
        (f"Expected {outcome(results)}", results["expected"]),
        *((f"{cvar_name(level['alpha'])}: {tail(level['alpha'])}", level) for level in results["cvar"]),
        (f"Worst of {count(results['worst']['of'], 'scenario')}", results["worst"]),
    ]


def bound_names(results: Results) -> dict[str, str]:
    own, optima = (
        "this plan's objective",
        "the optimum" if is_solved_whole(results) else "the samples' optima",
    )
    lower, upper = (own, optima) if results["sense"] == "max" else (optima, own)
    return {"lower_bound": f"Lower bound: {lower}", "upper_bound": f"Upper bound: {upper}"}


def bound_rows(results: Results) -> list[tuple[str, Results]]:
    return [(name, results[key]) for key, name in bound_names(results).items()]


def intervals_table(results: Results, rows: Sequence[tuple[str, Results]]) -> Table:
    header = (f"In {currency(results)}" if currency(results) else "", "Estimate")
    if is_solved_whole(results):
        known = [(label, amount(value["estimate"])) for label, value in rows if value["estimate"] is not None]
        return Table((header[0], "Exact"), known)
    cells = [(label, *estimate_and_margin(value)) for label, value in rows if value["estimate"] is not None]
    return Table((*header, f"{confidence(results)} interval"), cells)


def solve_table(results: Results) -> Table:
    rows = []
    if spread := results["distribution"]:
        alpha = results["risk"]["alpha"]
        rows += [
            (f"Expected {outcome(results)}", spread["mean"]),
            (f"{cvar_name(alpha)}: {tail(alpha)}", spread["cvar"]),
            ("Worst scenario", spread["worst"]),
        ]
    rows += [
        ("This plan's objective", results["objective"]),
        ("Bound: no plan does better", results["bound"]),
    ]
    return Table(
        (f"In {currency(results)}" if currency(results) else "", "In-sample"),
        [(label, amount(value, 7 if abs(value or 0) < 1e4 else 5)) for label, value in rows],
    )


def _gain(interval: Results) -> str:
    return ("+" if (interval["estimate"] or 0) > 0 else "") + with_margin(interval)


def worth(results: Results) -> Iterator[str | Table]:
    if not (found := results.get("worth")):
        return
    labels = {
        "stochastic_solution": "This plan over planning on the mean (VSS)",
        "perfect_information": "Perfect foresight over this plan (EVPI)",
    }
    yield Table(
        ("Better (+) or worse (-) by", f"Expected {outcome(results)}", cvar_name(results["risk"]["alpha"])),
        [
            (label, _gain(found[key]["expected"]), _gain(found[key]["cvar"]))
            for key, label in labels.items()
            if found[key]
        ],
    )
    if found["mean_plan"] is None:
        yield "Planning on the mean gives no plan: the mean scenario has no solution."
    elif share := found["mean_plan"]["infeasible_share"]:
        yield f"A plan made for the mean is infeasible in {percent(share, 3)} of the scenarios."


def plans_table(results: Results) -> Table:
    rows = [
        (
            f"{number}: {file_name(entry['file'])}",
            with_margin(entry["value"]),
            with_margin(entry["expected"]),
            with_margin(own_cvar(results, entry)),
            gap_bound(results, entry),
        )
        for number, entry in enumerate(results["plans"], 1)
    ]
    names = (f"Expected {outcome(results)}", cvar_name(results["risk"]["alpha"]))
    return Table(("Plan", "Objective", *names, "Gap at most"), rows)


def file_name(path: str) -> str:
    return plain(path if len(path) <= 18 else "..." + path[-15:])


def frontier_table(results: Results, points: Sequence[Results]) -> Table:
    header, plans = plan_columns(points)
    names = (f"Expected {outcome(results)}", cvar_name(results["risk"]["alpha"]))
    return Table(
        ("beta", *names, *header),
        [
            (
                amount(point["beta"]),
                with_margin(point["expected"]),
                with_margin(own_cvar(results, point)),
                *plan,
            )
            for point, plan in zip(points, plans, strict=True)
        ],
    )


def fits(results: Results) -> Iterator[Table]:
    for key, title in (("price_fit", "Price model"), ("wind_fit", "Wind model")):
        if facts := results["week"][key]:
            rows = [(name, fact if isinstance(fact, str) else amount(fact)) for name, fact in facts.items()]
            yield Table((), rows, title, labels=2)
