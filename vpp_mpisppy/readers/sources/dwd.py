"""Station data of the DWD's Climate Data Center. A mean is stamped with the end of its period."""

import datetime as dt

from vpp_mpisppy.readers.sources.export import STANDARD_MAST_M, Export, Sheet, renamed
from vpp_mpisppy.readers.time.clock import Clock

_CLOCK = Clock(dt.UTC, "the DWD's clock")


def read(sheet: Sheet) -> Export | None:
    if not sheet.has("stationsid", "messdatum"):
        return None
    ends = {"messdatum": "period end"} if sheet.has("f|ff10|fglberg|gs10") else {}
    table = sheet.annotated({"f|ff": "wind speed, m/s", **ends})
    names = sheet.called({"ff10": "FF (wind speed, m/s)", "fglberg|gs10": "global radiation (J/cm2)"})
    solar_time = sheet.columns("messdatumwoz")
    return Export(renamed(table, names).without(solar_time), _CLOCK, mast_m=STANDARD_MAST_M)
