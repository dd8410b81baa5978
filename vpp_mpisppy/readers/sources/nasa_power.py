"""NASA POWER's hourly series, in UTC or in local solar time."""

import re
from dataclasses import replace

from vpp_mpisppy.readers.sources.export import Export, Sheet
from vpp_mpisppy.readers.tables.stamps import HOUR
from vpp_mpisppy.readers.time.clock import Clock, fixed_zone
from vpp_mpisppy.readers.words import mentions


def read(sheet: Sheet) -> Export | None:
    if sheet.row_of("nasapower.*") is None or (header := sheet.row_of("year")) is None:
        return None
    titles = sheet.above(header)
    table = replace(sheet.part(header).annotated({r"(ws|u|v)\d+m": "m/s"}), titles=titles)
    longitude = re.search(r"(?i)longitude\s+(-?(?:1[0-8]|\d)?\d(?:\.\d+)?)\b", table.title)
    if not longitude or not mentions(table.title, "in lst"):
        return Export(table)
    zone = fixed_zone(round(float(longitude[1]) / 15) * HOUR)
    return Export(table, Clock(zone, "local solar time, by the longitude"))
