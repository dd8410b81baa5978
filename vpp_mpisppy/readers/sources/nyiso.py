"""NYISO's zonal and generator prices."""

from zoneinfo import ZoneInfo

from vpp_mpisppy.readers.sources.export import Export, Sheet
from vpp_mpisppy.readers.time.clock import Clock

_CLOCK = Clock(ZoneInfo("America/New_York"), "NYISO's clock")


def read(sheet: Sheet) -> Export | None:
    if not sheet.has(".*timestamp|easterndatehour", ".*ptid", ".*lbmp.*"):
        return None
    parts = sheet.columns(".*(losses|congestion).*")
    return Export(sheet.table, _CLOCK, "mdy", minor=frozenset(parts))
