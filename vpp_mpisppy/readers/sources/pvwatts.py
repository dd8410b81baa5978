"""PVWatts's hourly results: a typical year, in the site's standard time, which the file does not name."""

from dataclasses import replace

import numpy as np

from vpp_mpisppy.readers.sources.export import TYPICAL_YEAR, Array, Export, Sheet
from vpp_mpisppy.readers.tables.grid import TEXT
from vpp_mpisppy.readers.tables.stamps import HOUR
from vpp_mpisppy.readers.tables.titles import stated, stated_number
from vpp_mpisppy.readers.time.clock import Clock, fixed_zone


def read(sheet: Sheet) -> Export | None:
    if (header := sheet.row_of("month")) is None or sheet.row_of("dcsystemsize.*") is None:
        return None
    part = sheet.part(header)
    if not part.has("day", "hour", "acsystemoutput.*"):
        return None
    table = replace(part.table, titles=sheet.above(header))
    west = stated_number(table, "long(itude)? deg w")
    longitude = stated_number(table, "long(itude)?( deg e| dd)?") if west is None else -west
    lit = table.numbers((part.columns("diffuse.*") or part.columns("acsystemoutput.*"))[0]) > 0
    clock = None
    if longitude is not None and lit.any():
        noon = table.numbers(part.columns("hour")[0])[lit].mean() + 0.5
        offset = round(noon - 12 + longitude / 15) * HOUR
        clock = Clock(fixed_zone(offset), "standard time, by the hours of daylight", firm=False)
    table = table.plus_column("year", np.full(len(table), str(TYPICAL_YEAR), dtype=TEXT))
    tilt, azimuth = (stated_number(table, f"array {name}.*") for name in ("tilt", "azimuth"))
    tracks = any("axis" in kind.lower() for kind in stated(table, "array type"))
    array = None if tilt is None or azimuth is None else Array(tilt, azimuth, tracks)
    return Export(table, clock, peak_kw=stated_number(table, "dc system size.*"), typical=True, array=array)
