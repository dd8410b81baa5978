"""What the rows above a table's header state about it."""

import re
from collections.abc import Iterator

from vpp_mpisppy.readers.tables.numbers import parse_number
from vpp_mpisppy.readers.tables.table import Table
from vpp_mpisppy.readers.words import words


def stated(table: Table, label: str) -> Iterator[str]:
    """What may be the value of a label whose words match: after its colon, beside it, or beneath it."""
    for at, row in enumerate(table.titles):
        for column, cell in enumerate(row):
            name, *value = re.split(r"\s*[:=]\s*", cell, maxsplit=1)
            if name and re.fullmatch(label, " ".join(words(name))):
                beneath = [below[column] for below in table.titles[at + 1 : at + 2]]
                yield from filter(None, value if any(value) else [*row[column + 1 : column + 2], *beneath])


def stated_number(table: Table, label: str) -> float | None:
    return next((number for text in stated(table, label) if (number := parse_number(text)) is not None), None)


def legend(table: Table, column: int) -> str:
    """What a line such as `wdsp: mean wind speed (knots)` says of a column; else nothing."""
    line = rf"(?m)^[#\s]*{re.escape(table.names[column])} *[:=](.*)"
    return found[1] if table.titles and (found := re.search(line, table.title)) else ""
