"""ERCOT's settlement point prices, day-ahead or real-time."""

from zoneinfo import ZoneInfo

from vpp_mpisppy.readers.sources.export import Export, Sheet
from vpp_mpisppy.readers.time.clock import Clock

_CLOCK = Clock(ZoneInfo("America/Chicago"), "ERCOT's clock")


def read(sheet: Sheet) -> Export | None:
    if not sheet.has("deliverydate", "settlementpoint(name)?|busname", "hourending|deliveryhour"):
        return None
    return Export(sheet.annotated({"settlementpointprice|lmp": "USD/MWh"}), _CLOCK, "mdy")
