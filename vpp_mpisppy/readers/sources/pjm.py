"""PJM's Data Miner files of LMPs."""

from zoneinfo import ZoneInfo

import numpy as np

from vpp_mpisppy.readers.sources.export import Export, Sheet
from vpp_mpisppy.readers.time.clock import Clock

_CLOCK = Clock(ZoneInfo("America/New_York"), "PJM's clock")
_PARTS = "(systemenergy|congestion|marginalloss)price.*"


def read(sheet: Sheet) -> Export | None:
    if not sheet.has("datetime(beginning|ending)(utc|ept)"):
        return None
    table = sheet.annotated({f"totallmp.*|{_PARTS}": "USD/MWh"})
    for column in sheet.columns("rowiscurrent"):  # a revised price leaves the old row in the file
        current = np.strings.lower(table.cells[:, column]) != "false"
        table = table.where(current) if current.any() else table
    return Export(table, _CLOCK, "mdy", minor=frozenset(sheet.columns(_PARTS)))
