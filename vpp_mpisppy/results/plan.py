"""A plant's plan is one table, that of plan.csv: a row for each thing that is decided ahead.

results.json holds it twice, as released: row by row under `plan_rows`, and by asset under `plan`.
"""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from vpp_mpisppy.results.json_form import JsonObject, json_ready

Place = tuple[str, int]  # a kind of asset, and the number within it, from 1
VARIABLE = re.compile(r"(\w+?)_?\[(\d{1,9})\](\..*)")  # the kind, the number, and the name within the block


class PlanRow(NamedTuple):
    variable: str  # such as thermal[1].on[3]
    value: float
    asset: str = ""  # its name
    decision: str = ""
    hour: int | None = None  # from 1
    time: str | None = None
    price: float | None = None
    income: float | None = None  # This and the next are known only for reserve.
    trading_cost: float | None = None


Plan = dict[Place, list[PlanRow]]
PLAN_COLUMNS = PlanRow._fields[:-2]  # The last two are written only for a plant with reserve.
_SIDES = ("buy_mw", "sell_mw")


def by_decision(rows: list[PlanRow]) -> dict[str, list[float]]:
    values: dict[str, list[float]] = {}
    for row in rows:
        values.setdefault(row.decision, []).append(row.value)
    return values


def title_of(place: Place, name: str) -> str:
    return name or f"{place[0]} {place[1]}"


def as_plan_rows(rows: Iterable[PlanRow], *, with_reserve: bool = False) -> list[dict[str, Any]]:
    columns = PlanRow._fields if with_reserve else PLAN_COLUMNS
    return [dict(zip(columns, json_ready(row), strict=False)) for row in rows]


def of_plan_rows(rows: Iterable[Mapping[str, Any]]) -> Plan:
    plan: Plan = {}
    for row in rows:
        if parts := VARIABLE.fullmatch(row["variable"]):
            plan.setdefault((parts[1], int(parts[2])), []).append(PlanRow(**row))
    return plan


class PlanByAsset(JsonObject):
    """The key `plan`. The first release had only units and contracts, so these have keys of their own."""

    on: Sequence[Sequence[float]]
    buy_mw: float
    sell_mw: float
    contracts: Sequence[Mapping[str, Sequence[float]]]
    others: Sequence[Mapping[str, Any]] = ()

    @classmethod
    def of(cls, plan: Plan) -> "PlanByAsset":
        on, contracts, others = [], list[dict[str, list[float]]](), []
        for (kind, number), rows in plan.items():
            if kind == "thermal":
                on.append(by_decision(rows)["on"])
            elif kind == "contract":
                contracts.append({side: [] for side in _SIDES} | by_decision(rows))
            elif rows:
                about = {"kind": kind, "name": title_of((kind, number), rows[0].asset)}
                others += [
                    about | {"decision": name, "values": own} for name, own in by_decision(rows).items()
                ]
        bought, sold = (float(sum(sum(contract[side]) for contract in contracts)) for side in _SIDES)
        further: dict[str, Any] = {"others": others} if others else {}
        return cls(on=on, buy_mw=bought, sell_mw=sold, contracts=contracts, **further)

    def table(self) -> Plan:
        """As much of the table as this form holds."""
        plan: Plan = {}
        for n, on in enumerate(self.on, 1):
            plan["thermal", n] = [
                PlanRow(f"thermal[{n}].on[{hour}]", state, decision="on", hour=hour)
                for hour, state in enumerate(on, 1)
            ]
        for n, contract in enumerate(self.contracts, 1):
            plan["contract", n] = [
                PlanRow(f"contract[{n}].{side.removesuffix('_mw')}[{block}]", mw, decision=side)
                for side in _SIDES
                for block, mw in enumerate(contract[side], 1)
            ]
        for own in self.others:
            kind, name, decision = own["kind"], own["name"], own["decision"]
            n = sum(other == kind for other, _ in plan)
            rows = plan.get((kind, n), [])
            is_next_asset = not rows or rows[0].asset != name or decision in by_decision(rows)
            if is_next_asset:
                rows = plan[kind, n + 1] = []
            rows += [PlanRow(decision, value, name, decision) for value in own["values"]]
        return plan


def rows_of_first_release(results: Mapping[str, Any]) -> Iterator[dict[str, Any]]:
    """What a stored results.json says of its units and contracts without `plan_rows`, which it may lack."""
    plan, times = PlanByAsset(**results["plan"]), results["week"]["times"]
    table = plan.table()
    for number, on in enumerate(plan.on, 1):
        for hour, row in enumerate(table["thermal", number]):
            yield {
                "variable": row.variable,
                "value": row.value,
                "time": times and times[hour * len(times) // len(on)],
            }
    for number, terms in enumerate(results["plant"]["contract"], 1):
        for row, price in zip(
            table["contract", number], [*terms["buy_prices"], *terms["sell_prices"]], strict=True
        ):
            yield {"variable": row.variable, "value": row.value, "price": price}
