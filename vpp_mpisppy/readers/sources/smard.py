"""SMARD's downloads, in German or English."""

from zoneinfo import ZoneInfo

from vpp_mpisppy.readers.sources.export import Export, Sheet
from vpp_mpisppy.readers.time.clock import Clock
from vpp_mpisppy.readers.words import mentions

_CLOCK = Clock(ZoneInfo("Europe/Berlin"), "SMARD's clock")
_COLUMN = r"(?:berechnete |original ?)auflosungen|(?:calculated|original) resolutions"


def read(sheet: Sheet) -> Export | None:
    return Export(sheet.table, _CLOCK) if any(mentions(name, _COLUMN) for name in sheet.table.names) else None
