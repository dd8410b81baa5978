"""What the summary and the page both say. Every function takes results.json, or an entry of it."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from vpp_mpisppy.report.hours import first_hour, runs_on
from vpp_mpisppy.report.numbers import (
    MISSING,
    amount,
    count,
    percent,
    plain,
    rounded_up,
    shorten,
)

Results = Mapping[str, Any]

UNCONVERGED = "Some solves did not converge. They count with their bounds, which hold but are looser."
_SUBJECTS = {
    "saa": "a plan",
    "solve": "a plan from one sample",
    "gap": "a given plan",
    "sample": "scenarios",
    "frontier": "the frontier",
}
_MOST_VALUES_NAMED = 6
_LONGEST_NAME = 40


def outcome(results: Results) -> str:
    return "profit" if results["sense"] == "max" else "cost"


def value_key(results: Results) -> str:
    """The bound that is the plan's own value."""
    return "lower_bound" if results["sense"] == "max" else "upper_bound"


def confidence(results: Results) -> str:
    return percent(results["settings"]["confidence_level"], 6)


def is_paper_week(results: Results) -> bool:
    return "week" in results and not (results["settings"]["prices"] or results["settings"]["scenarios"])


def currency(results: Results) -> str:
    return results.get("week", {}).get("currency") or ""


def money_label(results: Results, what: str) -> str:
    return ", ".join(filter(None, (what[0].upper() + what[1:], currency(results))))


def name_of(text: str) -> str:
    return shorten(plain(text), _LONGEST_NAME)


def asset_name(kind: str, number: int, asset: Results) -> str:
    return plain(asset["name"]) or f"{kind} {number}"


def with_kind(name: str, kind: str) -> str:
    return name if kind in name.lower().replace("-", " ") else f"{name} ({kind})"


def subject(results: Results) -> str:
    several = len(results.get("plans", ())) > 1
    text = count(len(results["plans"]), "given plan") if several else _SUBJECTS[results["command"]]
    if week := results.get("week"):
        text += f" for {count(week['hours'], 'hour')}"
        text += f" from {first_hour(week['times'])}" if week["times"] else ""
    return text


def cvar_name(alpha: float) -> str:
    return f"CVaR at {amount(alpha, 6)}"


def tail(alpha: float) -> str:
    return f"mean of the worst {percent(1 - alpha, 3)}"


def objective(results: Results) -> str:
    risk, verb = results["risk"], "maximise" if results["sense"] == "max" else "minimise"
    mean, cvar = f"expected {outcome(results)}", f"{cvar_name(risk['alpha'])} ({tail(risk['alpha'])})"
    if results["command"] == "frontier":
        return f"Objective: {verb} (1 - beta) × {mean} + beta × {cvar}."
    weights = {mean: risk["mean_weight"], cvar: risk["cvar_weight"]}
    terms = [term if w == 1 else f"{amount(w)} × {term}" for term, w in weights.items() if w]
    return f"Objective: {verb} {' + '.join(terms)}."


def decision(results: Results, entry: Results) -> list[str]:
    """`entry` is whatever holds a plan: the results themselves, a point or a replication."""
    if "plan" not in entry:
        return [_values(entry["xhat"])]
    plant, plan = results["plant"], entry["plan"]
    lines = [_position(plan)] if plant["contract"] else []
    for number, (unit, on) in enumerate(zip(plant["thermal"], plan["on"], strict=True), 1):
        lines.append(_commitment(unit, number, on))
    return lines or ["There is nothing to decide ahead: the plant has no thermal unit and no contract."]


def _values(xhat: Mapping[str, float]) -> str:
    nonzero = [(name, value) for name, value in xhat.items() if amount(value) != "0"]
    shown = ", ".join(f"{name_of(name)} = {amount(value)}" for name, value in nonzero[:_MOST_VALUES_NAMED])
    if not nonzero:
        return "Every first-stage variable is 0."
    if len(nonzero) > _MOST_VALUES_NAMED:
        return f"{shown}, and {len(nonzero) - _MOST_VALUES_NAMED:,} more that are not 0 (see plan.csv)."
    return shown + ("; the others are 0." if len(nonzero) < len(xhat) else ".")


def megawatts(value: float) -> str:
    return amount(round(value, 3), 4)


def net_sale(plan: Results) -> float:
    return float(plan["sell_mw"] - plan["buy_mw"])


def _position(plan: Results) -> str:
    sold, bought, net = (megawatts(mw) for mw in (plan["sell_mw"], plan["buy_mw"], abs(net_sale(plan))))
    if sold == bought == "0":
        return "Sign no contract."
    if "0" in (sold, bought):
        return f"{'Sell' if bought == '0' else 'Buy'} {net} MW by contract, in every hour."
    side = "sale" if net_sale(plan) >= 0 else "purchase"
    return f"Sell {sold} MW and buy {bought} MW by contract: a net {side} of {net} MW in every hour."


def _commitment(unit: Results, number: int, on: Sequence[int]) -> str:
    name, runs = name_of(asset_name("thermal", number, unit)), runs_on(on)
    if not runs:
        return f"Keep {name} off throughout."
    if all(on):
        return f"Run {name} throughout."
    starts = len(runs) - (on[0] and unit["initial_status_h"] > 0)
    return f"Run {name} for {sum(on)} of the {len(on)} hours, with {count(starts, 'start')}."


def own_cvar(results: Results, entry: Results) -> Results:
    """The CVaR at the objective's level."""
    return min(entry["cvar"], key=lambda level: abs(level["alpha"] - results["risk"]["alpha"]))


def solve_verdict(results: Results) -> str:
    work = count(results["iterations"], "iteration")
    if results["status"] == "optimal":
        after = f" after {work}" if results["settings"]["method"] == "lshaped" else ""
        return f"The solve converged{after}: no plan does better on these scenarios, to its tolerance."
    text = (
        f"The solve did not converge: it stopped at its {results['status'].replace('_', ' ')} after {work}."
    )
    if results["objective"] is None or results["bound"] is None:
        return f"{text} The plan is the best so far, and there is no bound yet on what it gives up."
    gap, size = abs(results["bound"] - results["objective"]), abs(results["objective"])
    shortfall = _joined(*_money_and_share(gap, size))
    return f"{text} On these scenarios the plan may fall short of the best by {shortfall}."


def _money_and_share(gap: float, size: float) -> tuple[str, str]:
    return rounded_up(gap), f"{rounded_up(100 * gap / size)}%" if size else ""


def _joined(money: str, share: str) -> str:
    return f"{money} ({share})" if share else money


def value_size(results: Results, entry: Results) -> float:
    """What a gap is a share of: the end of the plan's interval nearest to 0, as for --target-gap."""
    value = entry[value_key(results)]
    return 0.0 if value["estimate"] is None else float(max(0.0, value["low"], -value["high"]))


def gap_parts(results: Results, entry: Results) -> tuple[str, str]:
    """The gap's bound in money, and in per cent where the plan's value is clear of 0."""
    if not entry["gap"] or entry["gap"]["high"] is None:
        return MISSING, ""
    high, size = entry["gap"]["high"], value_size(results, entry)
    return ("0", "") if high <= 1e-9 * size else _money_and_share(high, size)


def gap_bound(results: Results, entry: Results) -> str:
    return _joined(*gap_parts(results, entry))


def several_plans(results: Results) -> str:
    return (
        f"Each interval and gap bound has {confidence(results)} confidence on its own. "
        "Neither overlapping intervals nor a gap bound of 0 prove a plan optimal."
    )


def common_samples(results: Results) -> str:
    return f"All plans are valued on the same fresh scenarios, with {confidence(results)} intervals."


def infeasibility(entry: Results, which: str = "The plan") -> str:
    return (
        f"{which} is infeasible in {percent(entry['infeasible_share'], 3)} of fresh scenarios, "
        "so it has no value and no gap bound."
    )


def certificate(results: Results) -> str:
    gap, bound = results["gap"], gap_bound(results, results)
    if results["infeasible_share"]:
        return infeasibility(results)
    if gap is None:
        return "The gap was not bounded, since --gap-batches is 0."
    if bound == MISSING:
        return "The gap has no bound, since a solve stopped before it found one."
    if bound == "0":
        return (
            f"The {confidence(results)} gap bound is 0: none of {len(gap['batches'])} fresh samples had a "
            "better plan. That is evidence that the plan is optimal, not proof."
        )
    return (
        f"With {confidence(results)} confidence, the plan's objective is within {bound} of the best "
        f"possible. The estimated gap is {amount(gap['estimate'], 3)}."
    )


def overlap(results: Results) -> Iterator[str]:
    lower, upper = results["lower_bound"], results["upper_bound"]
    if lower["high"] is None or upper["low"] is None:
        return
    if lower["low"] > upper["high"] + 1e-6 * abs(lower["low"]):
        yield "The lower bound lies above the upper one, so one interval has missed. Use larger samples."
    elif lower["high"] >= upper["low"]:
        yield "The bounds' intervals overlap. That is no proof that the plan is optimal."


def target(results: Results) -> Iterator[str]:
    if found := results.get("target"):
        yield (
            f"The target gap of {percent(found['gap'])} was {'' if found['reached'] else 'not '}reached in "
            f"{count(len(found['rounds']), 'round')}, with samples of {found['rounds'][-1]['num_scens']:,}."
        )


def trade_off(results: Results) -> Iterator[str]:
    points = results["points"]
    if failing := [point for point in points if point["infeasible_share"]]:
        worst = max(failing, key=lambda point: point["infeasible_share"])
        yield infeasibility(worst, f"The plan at beta {amount(worst['beta'])}") + (
            f" {len(failing)} of the {len(points)} plans are infeasible at times." if failing[1:] else ""
        )
    valued = [point for point in points if not point["infeasible_share"]]
    if len(valued) < 2:
        return
    first, last = valued[0], valued[-1]
    span = f"From beta {amount(first['beta'])} to {amount(last['beta'])}"
    if all(point["xhat"] == first["xhat"] for point in valued):
        yield f"{span} the plan stays the same."
        return
    mean = _move(first["expected"], last["expected"])
    cvar = _move(own_cvar(results, first), own_cvar(results, last))
    yield f"{span}, the estimate of expected {outcome(results)} {mean} and that of the CVaR {cvar}."


def _move(before: Results, after: Results) -> str:
    change = after["estimate"] - before["estimate"]
    return f"{'rises' if change > 0 else 'falls'} by {amount(abs(change), 3)}"


def sample_figures(results: Results) -> Iterator[str]:
    price, size = results["mean_price"], count(results["settings"]["num_scens"], "scenario")
    yield (
        f"Over {size}, the mean price is {amount(price['mean'], 4)} {price_unit(results)}. In 90% of them, "
        f"the mean over the hours lies from {amount(price['low'], 4)} to {amount(price['high'], 4)}."
    )
    if results["bands"]["wind_mw"]:
        yield f"The mean wind output is {amount(results['mean_wind_mw'], 3)} MW."


def price_unit(results: Results) -> str:
    return f"{currency(results)} per MWh".strip()


def caveats(results: Results) -> Iterator[str]:
    """What a reader must know before relying on the figures."""
    command, settings = results["command"], results["settings"]
    if command == "solve":
        yield (
            "These figures are in-sample: they come from the "
            f"{count(settings['num_scens'], 'scenario')} that the plan was made for, and flatter it if "
            "others can occur. The saa command tests a plan on fresh ones."
        )
    elif command != "sample":
        yield from _estimator_caveats(results)
        yield "The intervals are about the model's distribution, not about what the future will bring."
    if is_paper_week(results):
        yield "The paper week is a stand-in for the paper's unpublished data. Give --prices for your own."


def _estimator_caveats(results: Results) -> Iterator[str]:
    settings, risk = results["settings"], results["risk"]
    if results["unconverged"]:
        yield UNCONVERGED
    if settings["alpha"] == "worst" and risk["cvar_weight"]:
        yield (
            f"With --alpha worst, the bounds are for the fixed level 1 - 1/{settings['num_scens']}, "
            "not for the worst case, which worsens as more scenarios are drawn."
        )
    if settings["estimator"] == "paper":
        also = ", and so are the plan's objective and the gap" if risk["cvar_weight"] else ""
        yield f"With the paper's estimator the CVaR is optimistic{also}."
