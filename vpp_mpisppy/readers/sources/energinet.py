"""Energinet's Energi Data Service: Elspot and day-ahead prices."""

from zoneinfo import ZoneInfo

from vpp_mpisppy.readers.sources.export import Export, Sheet
from vpp_mpisppy.readers.time.clock import Clock

_CLOCK = Clock(ZoneInfo("Europe/Copenhagen"), "Energinet's clock")


def read(sheet: Sheet) -> Export | None:
    if not sheet.has("(hour|time)(utc|dk)", "(spot|dayahead)price(eur|dkk)"):
        return None
    return Export(sheet.annotated({".*priceeur": "EUR/MWh", ".*pricedkk": "DKK/MWh"}), _CLOCK)
