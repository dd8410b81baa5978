"""PVGIS's hourly series."""

import datetime as dt

from vpp_mpisppy.readers.clock import Clock
from vpp_mpisppy.readers.sources.export import Export, Sheet

_CLOCK = Clock(dt.UTC, "PVGIS's clock")


def read(sheet: Sheet) -> Export | None:
    if not sheet.has("time", "hsun", "ws10m"):
        return None
    return Export(sheet.annotated({"ws10m": "m/s"}), _CLOCK)
