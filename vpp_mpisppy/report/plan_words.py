"""A plan in plain words. Each kind of asset has its own, in its `Display`."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from vpp_mpisppy.plant.display import AssetPlan, Display, HasDisplay
from vpp_mpisppy.results.commands import OptimisedResult, PlanResult
from vpp_mpisppy.results.entries import Decided
from vpp_mpisppy.results.plan import Place, Plan, title_of
from vpp_mpisppy.text.numbers import amount, count, name_of, plain, shorten

_MOST_VALUES_NAMED = 6


def assets_of(results: OptimisedResult) -> dict[Place, Any]:
    if not results.plant:
        return {}
    from vpp_mpisppy.plant.portfolio import recorded_assets  # Other models do not wait for numba.

    return recorded_assets(results.plant)


def displays(results: OptimisedResult, table: Plan, *, markets_first: bool = False) -> list[Display[Any]]:
    """In the plant's order. Kinds that have none of their own share the last."""
    plans: dict[type[Display[Any]], list[AssetPlan[Any]]] = {}
    assets = list(assets_of(results).items())
    if markets_first:
        assets.sort(key=lambda pair: getattr(pair[1], "physical", True))
    for place, asset in assets:
        rows = table.get(place, [])
        display = asset.plan_display() if isinstance(asset, HasDisplay) else Display
        title = plain(title_of(place, rows[0].asset if rows and rows[0].asset else asset.name))
        plans.setdefault(display, []).append(AssetPlan(asset, title, rows))
    return [display(plans[display]) for display in sorted(plans, key=lambda display: display is Display)]


def decision(results: OptimisedResult, entry: Decided) -> list[str]:
    if entry.decisions is None:
        return [_values(entry.xhat)]
    shown = displays(results, entry.decisions.table(), markets_first=True)
    if lines := [line for display in shown for line in display.decided()]:
        return lines
    if any(display.standing() for display in shown):
        return ["There is nothing left to decide ahead."]
    return ["There is nothing to decide ahead: no asset of the plant has a first-stage decision."]


def standing(results: PlanResult) -> list[str]:
    table = results.decisions.table() if results.decisions else {}
    return [line for display in displays(results, table) for line in display.standing()]


def plan_columns(results: OptimisedResult, entries: Sequence[Decided]) -> tuple[list[str], list[list[str]]]:
    """A header and a row for each plan, to tell plans apart in a table."""
    if not (plans := [entry.decisions.table() for entry in entries if entry.decisions]):
        first = entries[0].xhat
        differing = [name for name in first if any(e.xhat[name] != first[name] for e in entries)][:2]
        rows = [[amount(entry.xhat[name]) for name in differing] for entry in entries]
        return [shorten(plain(name), 26) for name in differing], rows
    figures = [
        [figure for display in displays(results, plan, markets_first=True) for figure in display.figures()]
        for plan in plans
    ]
    header: list[str] = []
    for name, _ in figures[0]:
        header.append(f"{name} (2)" if name in header else name)
    return header, [[text for _, text in row] for row in figures]


def _values(xhat: Mapping[str, float]) -> str:
    nonzero = [(name, value) for name, value in xhat.items() if amount(value) != "0"]
    shown = ", ".join(f"{name_of(name)} = {amount(value)}" for name, value in nonzero[:_MOST_VALUES_NAMED])
    if not nonzero:
        return "Every first-stage variable is 0."
    if len(nonzero) > _MOST_VALUES_NAMED:
        return f"{shown}, and {len(nonzero) - _MOST_VALUES_NAMED:,} more that are not 0 (see plan.csv)."
    return shown + ("; the others are 0." if len(nonzero) < len(xhat) else ".")


def reserve_worth(results: PlanResult) -> Iterator[str]:
    if (reserve := results.reserve) and reserve.trading_cost is not None:
        income, cost = (amount(round(value, 2), 4) for value in (reserve.income, reserve.trading_cost))
        yield (
            f"On average over {count(reserve.scenarios, 'scenario')}, reserve earns {income}, and holding "
            f"it costs {cost} in energy trading. Its activation is not modelled."
        )
