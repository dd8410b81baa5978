"""AEMO's price and demand files."""

from vpp_mpisppy.readers.sources.export import Export, Sheet
from vpp_mpisppy.readers.tables.stamps import HOUR
from vpp_mpisppy.readers.time.clock import Clock, fixed_zone

_CLOCK = Clock(fixed_zone(10 * HOUR), "AEMO's clock")


def read(sheet: Sheet) -> Export | None:
    if not sheet.has("settlementdate", "rrp"):
        return None
    return Export(sheet.annotated({"settlementdate": "period end", "rrp": "AUD/MWh"}), _CLOCK)
