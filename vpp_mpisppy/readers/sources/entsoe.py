"""ENTSO-E's Transparency Platform: generation, load and prices, in the older and the newer export."""

import re
from zoneinfo import ZoneInfo

from vpp_mpisppy.readers.sources.export import Export, Sheet, key
from vpp_mpisppy.readers.sources.totals import with_total
from vpp_mpisppy.readers.tables.pivot import pivoted
from vpp_mpisppy.readers.tables.table import Table
from vpp_mpisppy.readers.time.clock import Clock

_TOTALS = {
    "wind (MW)": "wind(on|off)shore(actualaggregated|generation)mw",
    "solar (MW)": "solar(actualaggregated|generation)mw",
    "load (MW)": "actualtotalloadmw.*",
    "wind forecast (MW)": "generationwind(on|off)shoremwdayahead.*",
    "solar forecast (MW)": "generationsolarmwdayahead.*",
    "load forecast (MW)": "dayaheadtotalloadforecastmw.*",
}
# How the bidding zones of each clock begin.
_ZONES = {
    "CET": "AL|AT|BA|BE|CH|CZ|DE|DK|ES|FR|HR|HU|IT|ME|MK|NL|NO|PL|RS|SE|SI|SK|XK",
    "EET": "BG|EE|FI|GR|LT|LV|RO",
    "WET": "GB|IE|PT",
}


def read(sheet: Sheet) -> Export | None:
    if not (times := sheet.columns("mtu.*|time(utc|[cew]et.*)")):
        return None
    table = sheet.table
    if sheet.has("productiontype", "generationmw"):
        kinds = table.texts(sheet.columns("productiontype")[0])
        keys, values = [*times, *sheet.columns("area")], sheet.columns("generationmw")
        table = pivoted(table, keys, kinds, values, lambda name, kind: f"{kind} {name}")
    keyed = [key(name) for name in table.names]
    for name, pattern in _TOTALS.items():
        parts = [column for column, text in enumerate(keyed) if re.fullmatch(pattern, text)]
        if len({table.names[part].partition("|")[2] for part in parts}) == 1:  # zones are not added up
            table = with_total(table, name, parts)
    clock = _market_clock(sheet.table) if sheet.has("mtuutc") else None
    return None if table is sheet.table and clock is None else Export(table, clock)


def _market_clock(table: Table) -> Clock | None:
    """For a download in UTC, that of its bidding zones."""
    texts = [*table.names, *(text for column in table.columns for text in table.sample(column))]
    codes = set(re.findall(r"BZN\|([A-Z]{2})", " ".join(texts)))
    fitting = (zone for zone, own in _ZONES.items() if codes and codes <= set(own.split("|")))
    return next((Clock(ZoneInfo(zone), "the bidding zone's clock") for zone in fitting), None)
