"""Elexon's market index and system prices, by settlement period."""

from zoneinfo import ZoneInfo

import numpy as np

from vpp_mpisppy.readers.sources.export import Export, Sheet
from vpp_mpisppy.readers.time.clock import Clock

_CLOCK = Clock(ZoneInfo("Europe/London"), "Elexon's clock")
_PRICE = "(marketindex|systemsell|systembuy)?price"


def read(sheet: Sheet) -> Export | None:
    if not sheet.has(
        "settlementdate", "settlementperiod", ".*dataprovider.*|(marketindex|system(sell|buy))price.*"
    ):
        return None
    table = sheet.annotated({_PRICE: "GBP/MWh"})
    prices, volumes = sheet.columns("(marketindex)?price.*"), sheet.columns("(marketindex)?volume.*")
    if prices and volumes:  # a period without trades has no price, and is filled with zeros
        untraded = (table.numbers(prices[0], small=True) == 0) & (table.numbers(volumes[0], small=True) == 0)
        table = table.with_column(prices[0], np.where(untraded, "", table.cells[:, prices[0]]))
    return Export(table, _CLOCK, "dmy", counted=True)
