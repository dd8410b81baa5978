"""Météo-France's hourly station data."""

import datetime as dt

from vpp_mpisppy.readers.sources.export import Export, Sheet, renamed
from vpp_mpisppy.readers.time.clock import Clock

_CLOCK = Clock(dt.UTC, "Météo-France's clock, but for overseas stations", firm=False)


def read(sheet: Sheet) -> Export | None:
    if not sheet.has("numposte", "aaaammjjhh"):
        return None
    table = sheet.annotated({"aaaammjjhh": "time", "ff": "10 m, m/s", "ff2": "2 m, m/s"})
    names = sheet.called({"glo": "global radiation, GLO (J/cm2)", "t": "temperature, T (C)"})
    return Export(renamed(table, names), _CLOCK, means_before=True)
