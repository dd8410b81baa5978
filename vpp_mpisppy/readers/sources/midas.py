"""The Met Office's hourly station data (MIDAS Open), under a long description. Speeds are in knots."""

import datetime as dt

from vpp_mpisppy.readers.sources.export import STANDARD_MAST_M, Export, Sheet
from vpp_mpisppy.readers.time.clock import Clock

_CLOCK = Clock(dt.UTC, "the Met Office's clock")


def read(sheet: Sheet) -> Export | None:
    if (header := sheet.row_of("ob(end)?time")) is None or not (part := sheet.part(header)).has("idtype"):
        return None
    about_the_speed = part.columns(".*windspeed.+")  # its quality and the code of its unit
    table = part.annotated({"(mean)?windspeed": "knots"})
    return Export(table, _CLOCK, minor=frozenset(about_the_speed), mast_m=STANDARD_MAST_M)
