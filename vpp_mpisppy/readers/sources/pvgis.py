"""PVGIS's hourly series."""

import datetime as dt

from vpp_mpisppy.readers.sources.export import Export, Sheet
from vpp_mpisppy.readers.time.clock import Clock

_CLOCK = Clock(dt.UTC, "PVGIS's clock")


def read(sheet: Sheet) -> Export | None:
    if not sheet.has("time", "hsun", "ws10m"):
        return None
    return Export(sheet.annotated({"ws10m": "m/s"}), _CLOCK)
