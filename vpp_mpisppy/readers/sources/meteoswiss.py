"""MeteoSwiss's open station data. A mean is stamped with the end of its period."""

import datetime as dt

from vpp_mpisppy.readers.sources.export import STANDARD_MAST_M, Export, Sheet, renamed
from vpp_mpisppy.readers.time.clock import Clock

_CLOCK = Clock(dt.UTC, "MeteoSwiss's clock")


def read(sheet: Sheet) -> Export | None:
    if not sheet.has("stationabbr", "referencetimestamp"):
        return None
    speeds = {"fkl010[hz]0": "wind speed, m/s", "fu3010[hz]0": "wind speed, km/h"}
    table = sheet.annotated({"referencetimestamp": "period end", **speeds})
    names = {"gre000[hz]0": "global radiation (W/m2)", "tre200[hs]0": "temperature (C)"}
    table = renamed(table, sheet.called(names))
    return Export(table, _CLOCK, minor=frozenset(sheet.columns("fu3010.*")), mast_m=STANDARD_MAST_M)
