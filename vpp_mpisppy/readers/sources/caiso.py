"""CAISO's OASIS reports, which list a price's parts under it and call them all MW."""

from zoneinfo import ZoneInfo

from vpp_mpisppy.readers.sources.export import Export, Sheet
from vpp_mpisppy.readers.time.clock import Clock

_CLOCK = Clock(ZoneInfo("America/Los_Angeles"), "CAISO's clock")


def read(sheet: Sheet) -> Export | None:
    if not sheet.has("intervalstarttimegmt", "lmptype"):
        return None
    table = sheet.annotated({"mw|prc|value": "USD/MWh"})
    totals = table.cells[:, sheet.columns("lmptype")[0]] == "LMP"
    return Export(table.where(totals) if totals.any() else table, _CLOCK)
