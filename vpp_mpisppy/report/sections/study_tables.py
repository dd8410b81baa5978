"""The study's tables, with the paper's figures beside ours."""

from collections.abc import Iterator, Mapping
from typing import Any

from vpp_mpisppy.results.study import TitledTable
from vpp_mpisppy.text.blocks import Block, TextTable
from vpp_mpisppy.text.numbers import amount

_HEADINGS = {
    "num_scens": "N",
    "beta": "β",
    "alpha": "α",
    "replication": "Sample",
    "gap_percent": "Gap, %",
    "up_time_percent": "On, %",
    "startups": "Starts",
    "shutdowns": "Stops",
    "sell_mw": "Sold, MW",
    "buy_mw": "Bought, MW",
    "low": "Our low",
    "high": "Our high",
    "warm_ratio": "Ratio",
    "gap_high": "Gap bound",
    "paper_least_gap_high": "Paper's least",
    "paper_most_gap_high": "Paper's most",
}
_DIGITS = {"seconds": 3, "warm_ratio": 2, "gap_percent": 1, "iterations": 3, "gap": 3, "gap_high": 3}


def _heading(column: str) -> str:
    usual = "Paper's" if column.startswith("paper_") else column.replace("_", " ").capitalize()
    return _HEADINGS.get(column, usual)


def _cell(column: str, value: Any) -> str:
    if value is None or isinstance(value, str):
        return value or "–"
    # Below the fifth decimal, a gap is the solver's rounding.
    return amount(round(value, 5), _DIGITS.get(column.removeprefix("paper_"), 4))


def _table(name: str, table: TitledTable) -> TextTable:
    """A table of one case names it in its title."""
    columns = table.columns
    first = int(columns[0] == "case" and len({row[0] for row in table.rows}) == 1 and ":" in table.title)
    rows = [[_cell(*pair) for pair in zip(columns, row, strict=True)][first:] for row in table.rows]
    header = [_heading(column) for column in columns[first:]]
    published = [column.startswith("paper_") for column in columns[first:]]
    return TextTable(header, rows, f"{name}. {table.title}", tinted=published)


def numbered(tables: Mapping[str, TitledTable], *numbers: int) -> Iterator[Block]:
    for number in numbers:
        table = tables.get(f"table{number}")
        if table and table.rows:
            yield _table(f"Table {number}", table)


def appendix(tables: Mapping[str, TitledTable]) -> Iterator[Block]:
    yield _table("Appendix C", tables["appendix_c"])
    every = _table("Appendix C", tables["replications"])
    yield every._replace(folded=f"Show all {len(every.rows):,} replications, as in replications.csv")
