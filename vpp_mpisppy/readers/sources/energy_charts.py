"""Energy-Charts, which gives an auction a second column from the day when it trades quarter hours."""

import re

import numpy as np

from vpp_mpisppy.errors import log
from vpp_mpisppy.readers.sources.export import Export, Sheet
from vpp_mpisppy.readers.tables.table import Table
from vpp_mpisppy.readers.words import quoted

_QUARTERS = r"15min(?:uten|utes?)?"


def read(sheet: Sheet) -> Export | None:
    auctions = sheet.columns("dayaheadau[ck]tion.*")
    bare = {
        column: re.sub(rf"{_QUARTERS}|60min(?:uten|utes?)?", "", sheet.keys[column]) for column in auctions
    }
    fine = [column for column in auctions if re.search(_QUARTERS, sheet.keys[column])]
    pairs = {one: other for one in auctions for other in fine if one not in fine and bare[one] == bare[other]}
    if not pairs:
        return None
    table = sheet.table
    for hourly, quarters in pairs.items():
        table = _joined(table, hourly, quarters)
    return Export(table, minor=frozenset(pairs.values()))


def _joined(table: Table, hourly: int, quarters: int) -> Table:
    """The hourly column, with the quarters of those hours for which it has no price."""
    hours = [re.sub(r":\d\d", "", stamp, count=1) for stamp in table.texts(0)]
    empty = np.isnan(table.numbers(hourly, small=True)).tolist()
    priced = {hour for hour, is_empty in zip(hours, empty, strict=True) if not is_empty}
    log.info(
        f"{table.source}: hours without a price in {quoted(table.names[hourly])} take those of "
        f"{quoted(table.names[quarters])}."
    )
    own = [hour in priced for hour in hours]
    return table.with_column(hourly, np.where(own, table.cells[:, hourly], table.cells[:, quarters]))
