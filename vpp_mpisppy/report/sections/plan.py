"""The plan in full."""

from collections.abc import Iterator, Sequence

from vpp_mpisppy.report import plan_words, wording
from vpp_mpisppy.report.blocks import Block, Figure, TextTable
from vpp_mpisppy.report.charts import axes
from vpp_mpisppy.report.charts.kinds import in_rows
from vpp_mpisppy.report.hours import hour_name, runs_on
from vpp_mpisppy.report.numbers import amount, count
from vpp_mpisppy.results.commands import PlanResult
from vpp_mpisppy.results.result import Result
from vpp_mpisppy.results.week import PlannedWeek

_MOST_ROWS = 40
_MOST_BLOCKS = 42  # of a reserve: a week's, at four hours each


def first_rows(table: TextTable, file: str, most: int = _MOST_ROWS) -> Iterator[Block]:
    if table.rows:
        yield table._replace(rows=table.rows[:most])
    if len(table.rows) > most:
        yield f"These are the first {most} of {len(table.rows):,}. All are in {file}."


def plan(results: PlanResult) -> Iterator[Block]:
    if "plan" in results:
        yield from _commitment(results)
        yield from _contracts(results)
        yield from _reserves(results)
        yield from _others(results)
        return
    xhat = results.xhat
    rows = [(name, amount(value, 6)) for name, value in xhat.items() if value or len(xhat) <= _MOST_ROWS]
    yield from first_rows(TextTable(("First-stage variable", "Value"), rows), "plan.csv")
    if zeros := len(xhat) - len(rows):
        yield f"Not listed: {count(zeros, 'variable')} at 0."


def unit_names(results: Result) -> list[str]:
    return [wording.asset_name("thermal", n, unit) for n, unit in enumerate(results["plant"]["thermal"], 1)]


def commitment_chart(week: PlannedWeek, names: Sequence[str], states: Sequence[Sequence[int]]) -> Figure:
    chart = in_rows("Commitment", axes.timeline(week.hour_times, week.hours), names)
    for row, on in enumerate(states):
        height = (row - 0.2, row + 0.2)
        chart.bar((0, len(on)), height, "grey faint", "Off")
        for run in runs_on(on):
            chart.bar((run.start, run.stop), height, "blue", "On")
    return chart.figure()


def _commitment(results: PlanResult) -> Iterator[Block]:
    week, states, names = results.week, results["plan"]["on"], unit_names(results)
    if not (week and states):
        return
    yield commitment_chart(week, names, states)
    rows = [
        (name, hour_name(week, run[0]), hour_name(week, run[-1]), str(len(run)))
        for name, on in zip(names, states, strict=True)
        for run in runs_on(on)
    ]
    yield from first_rows(
        TextTable(("Unit", "First hour on", "Last hour on", "Hours"), rows, labels=3), "plan.csv"
    )


def _contracts(results: PlanResult) -> Iterator[Block]:
    rows, meters = [], []
    pairs = zip(results["plant"]["contract"], results["plan"]["contracts"], strict=True)
    for number, (contract, taken) in enumerate(pairs, 1):
        name, size = wording.asset_name("contract", number, contract), contract["block_mw"]
        name += f" ({contract['hours']})" if contract.get("hours", "base") != "base" else ""
        if signed := contract.get("signed_mw"):
            block_name = f"already {'sold' if signed > 0 else 'bought'}"
            rows.append(
                (name, block_name, amount(contract["signed_price"], 6), plan_words.megawatts(abs(signed)))
            )
            meters.append(1.0)
        for side in ("sell", "buy"):
            blocks = zip(contract[f"{side}_prices"], taken[f"{side}_mw"], strict=True)
            for block, (price, mw) in enumerate(blocks, 1):
                shown = f"{plan_words.megawatts(mw)} of {plan_words.megawatts(size)}"
                rows.append((name, f"{side} {block}", amount(price, 6), shown))
                meters.append(round(mw / size, 3) if size else 0.0)
    header = ("Contract", "Block", f"Price, {wording.price_unit(results)}", "MW taken")
    yield from first_rows(TextTable(header, rows, "Contract blocks", 2, meters=meters), "plan.csv")


def _reserves(results: PlanResult) -> Iterator[Block]:
    if not (results.reserve and results.week):
        return
    yield from plan_words.reserve_worth(results)
    yield (
        "A block's trading cost is what trading would gain if that block alone were not sold, over "
        f"{count(results.reserve.block_scenarios, 'scenario')}. These costs need not add up to the whole."
    )
    header = ("Block from", "Income", "Trading cost", "MW sold")
    for number, terms in enumerate(results["plant"]["reserve"], 1):
        own = [row for row in results["plan_rows"] if row["variable"].startswith(f"reserve[{number}]")]
        rows = [
            (
                hour_name(results.week, row["hour"] - 1)
                + (" (already sold)" if row["value"] else " (closed)") * (place < len(terms["sold_mw"])),
                *("" if row[key] is None else amount(row[key], 3) for key in ("income", "trading_cost")),
                plan_words.megawatts(row["value"]),
            )
            for place, row in enumerate(own)
        ]
        meters = [round(row["value"] / (terms["max_mw"] or 1.0), 3) for row in own]
        caption = f"{wording.asset_name('reserve', number, terms)}: {terms['direction']}, on {terms['asset']}"
        yield from first_rows(TextTable(header, rows, caption, meters=meters), "plan.csv", _MOST_BLOCKS)


def _others(results: PlanResult) -> Iterator[Block]:
    rows = [
        (row["variable"], row["asset"], amount(row["value"], 6))
        for row in results.plan_rows or ()  # The first release wrote none.
        if not row["variable"].startswith(("thermal[", "contract[", "reserve["))
    ]
    yield from first_rows(TextTable(("Decision", "Asset", "Value"), rows, labels=2), "plan.csv")
