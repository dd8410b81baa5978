"""The plan in full."""

from collections.abc import Iterator, Sequence
from functools import partial

from vpp_mpisppy.plant.display import Display, Labels, runs_on
from vpp_mpisppy.report import plan_words, wording
from vpp_mpisppy.report.charts import axes
from vpp_mpisppy.report.charts.chart import Chart
from vpp_mpisppy.report.hours import hour_name
from vpp_mpisppy.results.commands import PlanResult
from vpp_mpisppy.results.plan import Plan, of_plan_rows
from vpp_mpisppy.results.week import PlannedWeek
from vpp_mpisppy.text.blocks import Block, Figure, TextTable
from vpp_mpisppy.text.numbers import amount, count

_MOST_ROWS = Display.most_rows


def first_rows(table: TextTable, file: str, most: int = _MOST_ROWS) -> Iterator[Block]:
    if table.rows:
        yield table._replace(rows=table.rows[:most])
    if len(table.rows) > most:
        yield f"These are the first {most} of the {len(table.rows):,} in {file}."


def plan(results: PlanResult) -> Iterator[Block]:
    if results.week and results.decisions:
        table = of_plan_rows(results.plan_rows) if results.plan_rows else results.decisions.table()
        yield from _of_plant(results, results.week, table)
        return
    xhat = results.xhat
    rows = [(name, amount(value, 6)) for name, value in xhat.items() if value or len(xhat) <= _MOST_ROWS]
    yield from first_rows(TextTable(("First-stage variable", "Value"), rows), "plan.csv")
    if zeros := len(xhat) - len(rows):
        yield f"Not listed: {count(zeros, 'variable')} at 0."


def _of_plant(results: PlanResult, week: PlannedWeek, plan: Plan) -> Iterator[Block]:
    labels = Labels(partial(hour_name, week), wording.price_unit(results))
    for display in plan_words.displays(results, plan):
        if units := display.hours_on():
            yield commitment_chart(week, units)
        for table in display.tables(labels):
            yield from first_rows(table, "plan.csv", display.most_rows)
    if results.reserve:
        yield from plan_words.reserve_worth(results)
        yield (
            "A block's trading cost is what trading would gain if that block alone were not sold, over "
            f"{count(results.reserve.block_scenarios, 'scenario')}. These costs need not add up to the total."
        )


def commitment_chart(week: PlannedWeek, units: Sequence[tuple[str, Sequence[float]]]) -> Figure:
    x = axes.timeline(week.hour_times, week.hours)
    chart = Chart.in_rows("Commitment", x, [name for name, _ in units])
    for row, (_, on) in enumerate(units):
        height = (row - 0.2, row + 0.2)
        chart.bar((0, len(on)), height, "grey faint", "Off")
        for run in runs_on(on):
            chart.bar((run.start, run.stop), height, "blue", "On")
    return chart.figure()
