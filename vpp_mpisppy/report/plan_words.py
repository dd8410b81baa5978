"""A plan in plain words."""

from collections.abc import Iterator, Mapping, Sequence

from vpp_mpisppy.report.hours import runs_on
from vpp_mpisppy.report.numbers import amount, count
from vpp_mpisppy.report.wording import Results, asset_name, name_of
from vpp_mpisppy.results.commands import OptimisedResult, PlanResult
from vpp_mpisppy.results.entries import Decided

_MOST_VALUES_NAMED = 6
_MOST_SIGNED_NAMED = 4
_HOURS = {"base": "every hour", "peak": "peak hours", "offpeak": "off-peak hours"}
_DIRECTIONS = {"up": "upward", "down": "downward", "both": "symmetric"}


def decision(results: OptimisedResult, entry: Decided) -> list[str]:
    if entry.decisions is None:
        return [_values(entry.xhat)]
    plant, plan = results["plant"], entry.decisions
    lines = _positions(plant["contract"], plan["contracts"])
    lines += (_reserve(*pair) for pair in _reserves(plant, plan))
    for number, (unit, on) in enumerate(zip(plant["thermal"], plan["on"], strict=True), 1):
        lines.append(_commitment(unit, number, on))
    others = (own for own in plan.get("others", ()) if own["kind"] != "reserve")
    lines += [f"{name_of(own['name'])}: {other_decision(own)}." for own in others]
    if not any(lines) and standing(results):
        return ["There is nothing left to decide ahead."]
    return list(filter(None, lines)) or [
        "There is nothing to decide ahead: no asset of the plant has a first-stage decision."
    ]


def standing(results: OptimisedResult) -> list[str]:
    """What was signed or sold before this plan, and is no decision of it."""
    plant, lines = results.get("plant") or {}, []
    signed = [
        f"a {'sale' if mw > 0 else 'purchase'} of {megawatts(abs(mw))} MW at "
        f"{amount(terms['signed_price'], 6)}, in {_HOURS[terms.get('hours', 'base')]}"
        for terms in plant.get("contract", ())
        if (mw := terms.get("signed_mw"))
    ]
    if more := len(signed[_MOST_SIGNED_NAMED:]):
        signed[_MOST_SIGNED_NAMED:] = [f"and {more:,} more"]
    if signed:
        lines.append(f"Already signed: {'; '.join(signed)}.")
    sold = []
    for terms, blocks in _reserves(plant, results.get("plan") or {}):
        fixed = blocks[: len(terms["sold_mw"])]
        if sizes := _sizes(fixed):
            sold.append(f"{sizes} MW of {_reserve_name(terms)}, in {_share_of(fixed, len(blocks))}")
    return lines + [f"Already sold: {'; '.join(sold)}."] * bool(sold)


def other_decision(own: Results) -> str:
    name, values = name_of(own["decision"]), own["values"]
    if min(values) == max(values):
        return f"{name} = {amount(values[0])}{' throughout' * (len(values) > 1)}"
    least, most, mean = amount(min(values)), amount(max(values)), amount(sum(values) / len(values), 3)
    return f"{name} from {least} to {most}, {mean} on average"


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


def _positions(contracts: Sequence[Results], taken: Sequence[Results]) -> list[str]:
    lines = []
    for hours, when in _HOURS.items():
        own = [mw for terms, mw in zip(contracts, taken, strict=True) if terms.get("hours", "base") == hours]
        lines += _position({side: sum(sum(mw[side]) for mw in own) for side in ("buy_mw", "sell_mw")}, when)
    on_offer = any(terms["buy_prices"] or terms["sell_prices"] for terms in contracts)
    further = "further " * any(terms.get("signed_mw") for terms in contracts)
    return lines or [f"Sign no {further}contract."] * on_offer


def _position(plan: Results, when: str) -> list[str]:
    sold, bought, net = (megawatts(mw) for mw in (plan["sell_mw"], plan["buy_mw"], abs(net_sale(plan))))
    if sold == bought == "0":
        return []
    if "0" in (sold, bought):
        return [f"{'Sell' if bought == '0' else 'Buy'} {net} MW by contract, in {when}."]
    side = "sale" if net_sale(plan) >= 0 else "purchase"
    return [f"Sell {sold} MW and buy {bought} MW by contract: a net {side} of {net} MW in {when}."]


def _reserves(plant: Results, plan: Results) -> list[tuple[Results, Sequence[float]]]:
    """Each reserve's terms, and the MW of its blocks."""
    held = (own["values"] for own in plan.get("others", ()) if own["kind"] == "reserve")
    return list(zip(plant.get("reserve", ()), held, strict=False))


def _reserve(terms: Results, blocks: Sequence[float]) -> str:
    """Of the blocks that are still on offer; empty if there are none."""
    if not (offered := blocks[len(terms["sold_mw"]) :]):
        return ""
    is_rest = len(offered) < len(blocks)
    if not (sizes := _sizes(offered)):
        return f"Sell no {'further ' * any(terms['sold_mw'])}{_reserve_name(terms)}."
    when = _share_of(offered, len(offered)) + " still on offer" * is_rest
    return f"Sell {sizes} MW of {_reserve_name(terms)}, in {when}."


def _reserve_name(terms: Results) -> str:
    return f"{_DIRECTIONS[terms['direction']]} reserve on {name_of(terms['asset'])}"


def _held(blocks: Sequence[float]) -> list[float]:
    return [mw for mw in blocks if megawatts(mw) != "0"]


def _sizes(blocks: Sequence[float]) -> str:
    held = _held(blocks)
    return " to ".join(dict.fromkeys(map(megawatts, (min(held), max(held))))) if held else ""


def _share_of(blocks: Sequence[float], among: int) -> str:
    held = len(_held(blocks))
    return "every block" if held == among else f"{held} of the {among} blocks"


def reserve_worth(results: PlanResult) -> Iterator[str]:
    if (reserve := results.reserve) and reserve.trading_cost is not None:
        income, cost = (amount(round(value, 2), 4) for value in (reserve.income, reserve.trading_cost))
        yield (
            f"On average over {count(reserve.scenarios, 'scenario')}, reserve earns {income}, and holding "
            f"it costs {cost} in energy trading. Its activation is not modelled."
        )


def _commitment(unit: Results, number: int, on: Sequence[int]) -> str:
    name, runs = name_of(asset_name("thermal", number, unit)), runs_on(on)
    if not runs:
        return f"Keep {name} off throughout."
    if all(on):
        return f"Run {name} throughout."
    starts = len(runs) - (on[0] and unit["initial_status_h"] > 0)
    return f"Run {name} for {sum(on)} of the {len(on)} hours, with {count(starts, 'start')}."
