"""NASA POWER's hourly series, in UTC or in local solar time."""

import re
from dataclasses import replace

from vpp_mpisppy.readers.sources.export import Export, Sheet, key
from vpp_mpisppy.readers.tables.stamps import HOUR
from vpp_mpisppy.readers.time.clock import Clock, fixed_zone
from vpp_mpisppy.readers.words import mentions


def read(sheet: Sheet) -> Export | None:
    if sheet.row_of("nasapower.*") is None or (header := sheet.row_of("year")) is None:
        return None
    titles = sheet.above(header)
    notes = {r"(ws|u|v)\d+m": "m/s"}
    for line in map(" ".join, titles):  # the unit of radiation depends on the community that was chosen
        if found := re.fullmatch(r"(\w+_SW_\w+) .*\((MJ|kW-hr|Wh|W)/[^()]*\)\s*", line):
            notes[key(found[1])] = f"{found[2].replace('-hr', 'h')}/m2"
    table = replace(sheet.part(header).annotated(notes), titles=titles)
    latitude = re.search(r"(?i)latitude\s+(-?\d\d?(?:\.\d+)?)\b", table.title)
    longitude = re.search(r"(?i)longitude\s+(-?(?:1[0-8]|\d)?\d(?:\.\d+)?)\b", table.title)
    site = (float(latitude[1]), float(longitude[1])) if latitude and longitude else None
    if not longitude or not mentions(table.title, "in lst"):
        return Export(table, site=site)
    zone = fixed_zone(round(float(longitude[1]) / 15) * HOUR)
    return Export(table, Clock(zone, "local solar time, by the longitude"), site=site)
