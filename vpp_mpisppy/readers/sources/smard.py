"""SMARD's downloads, in German or English."""

import re
from dataclasses import replace
from zoneinfo import ZoneInfo

from vpp_mpisppy.readers.sources.export import Export, Sheet
from vpp_mpisppy.readers.sources.totals import with_total
from vpp_mpisppy.readers.time.clock import Clock
from vpp_mpisppy.readers.words import mentions

_CLOCK = Clock(ZoneInfo("Europe/Berlin"), "SMARD's clock")
_COLUMN = r"(?:berechnete |original ?)auflosungen|(?:calculated|original) resolutions"
_TOTALS = {
    "wind": "wind(on|off)shore",
    "solar": "photovoltai(k|cs)",
    "load": "(gesamt)?netzlast|(total)?gridload",
}


def read(sheet: Sheet) -> Export | None:
    table = sheet.table
    totals = {name: sheet.columns(f"({start})mw.*") for name, start in _TOTALS.items()}
    is_older = any(totals.values()) and sheet.has("datum|date", "uhrzeit|timeofday|anfang|start")
    if not is_older and not any(mentions(name, _COLUMN) for name in table.names):
        return None
    if any(totals.values()) and table.separator == ";":  # 1.234 is common here, and the language settles it
        table = replace(table, decimal=table.decimal or ("," if sheet.has("datum.*") else "."))
    for name, parts in totals.items():
        if parts and (unit := re.search(r"MWh?", table.names[parts[0]])):
            table = with_total(table, f"{name} ({unit[0]})", parts)
    return Export(table, replace(_CLOCK, firm=not is_older))
