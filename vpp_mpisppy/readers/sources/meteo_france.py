"""Météo-France's hourly station data."""

import datetime as dt

from vpp_mpisppy.readers.sources.export import Export, Sheet
from vpp_mpisppy.readers.time.clock import Clock

_CLOCK = Clock(dt.UTC, "Météo-France's clock, but for overseas stations", firm=False)


def read(sheet: Sheet) -> Export | None:
    if not sheet.has("numposte", "aaaammjjhh"):
        return None
    table = sheet.annotated({"aaaammjjhh": "time", "ff": "10 m, m/s", "ff2": "2 m, m/s"})
    return Export(table, _CLOCK)
