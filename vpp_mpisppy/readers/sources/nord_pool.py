"""Nord Pool's Elspot tables and its data portal's exports. They are in CET, whatever the area."""

from zoneinfo import ZoneInfo

from vpp_mpisppy.readers.sources.export import Export, Sheet
from vpp_mpisppy.readers.time.clock import Clock
from vpp_mpisppy.readers.words import mentions

_CLOCK = Clock(ZoneInfo("CET"), "Nord Pool's clock")


def read(sheet: Sheet) -> Export | None:
    is_elspot = sheet.has("hours") and (sheet.has("sys") or mentions(sheet.table.title, "elspot"))
    if not is_elspot and not sheet.has("delivery(start|period)ce[s]?t"):
        return None
    return Export(sheet.table, _CLOCK, "dmy")
