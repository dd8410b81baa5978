"""The schedule to follow in the known hours."""

from collections.abc import Iterator

from vpp_mpisppy.report.sections.plan import first_rows
from vpp_mpisppy.results.commands import PlanResult
from vpp_mpisppy.results.csv_files import schedule_table
from vpp_mpisppy.text.blocks import Block, TextTable
from vpp_mpisppy.text.numbers import amount, shorten

_MOST_ASSETS, _MOST_ROWS = 4, 25


def advice(results: PlanResult) -> Iterator[str]:
    if results.known:
        then = " next_plant.toml is the plant in the state that this reaches." * bool(results.next_plant)
        yield f"Follow schedule.csv in the known hours.{then}"


def schedule(results: PlanResult) -> Iterator[Block]:
    yield from advice(results)
    columns, rows = schedule_table(results.known)
    header = ("Time", "Price", "Net MW", *(shorten(name, 14) for name in columns[4:][:_MOST_ASSETS]))
    cells = [
        (
            time[11:16] if time else str(step),
            *(amount(round(value, 2)) for value in values[: len(header) - 1]),
        )
        for step, time, *values in rows
    ]
    yield from first_rows(TextTable(header, cells), "schedule.csv", _MOST_ROWS)
