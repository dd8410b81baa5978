"""Station data of the DWD's Climate Data Center. A mean is stamped with the end of its period."""

import datetime as dt
import re
from dataclasses import replace

from vpp_mpisppy.readers.sources.export import STANDARD_MAST_M, Export, Sheet
from vpp_mpisppy.readers.time.clock import Clock

_CLOCK = Clock(dt.UTC, "the DWD's clock")


def read(sheet: Sheet) -> Export | None:
    if not sheet.has("stationsid", "messdatum"):
        return None
    ends = {"messdatum": "period end"} if sheet.has("f|ff10") else {}
    table = sheet.annotated({"f|ff": "wind speed, m/s", **ends})
    names = [re.sub(r"(?i)^FF_10$", "FF (wind speed, m/s)", name) for name in table.names]  # of 10 minutes
    return Export(replace(table, names=names), _CLOCK, mast_m=STANDARD_MAST_M)
