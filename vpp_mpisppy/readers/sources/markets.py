"""Market operators' files of prices."""

from zoneinfo import ZoneInfo

import numpy as np

from vpp_mpisppy.readers.sources import omie
from vpp_mpisppy.readers.sources.export import Export, Sheet
from vpp_mpisppy.readers.tables.stamps import HOUR
from vpp_mpisppy.readers.time.clock import Clock, fixed_zone
from vpp_mpisppy.readers.time.columns import TimeColumns
from vpp_mpisppy.readers.time.periods import period_numbers
from vpp_mpisppy.readers.words import mentions


def aemo(sheet: Sheet) -> Export | None:
    """AEMO's price and demand files."""
    if not sheet.has("settlementdate", "rrp"):
        return None
    clock = Clock(fixed_zone(10 * HOUR), "AEMO's clock")
    return Export(sheet.annotated({"settlementdate": "period end", "rrp": "AUD/MWh"}), clock)


def caiso(sheet: Sheet) -> Export | None:
    """CAISO's OASIS reports, which list a price's parts under it and call them all MW."""
    if not sheet.has("intervalstarttimegmt", "lmptype"):
        return None
    table = sheet.annotated({"mw|prc|value": "USD/MWh"})
    totals = table.cells[:, sheet.columns("lmptype")[0]] == "LMP"
    clock = Clock(ZoneInfo("America/Los_Angeles"), "CAISO's clock")
    return Export(table.where(totals) if totals.any() else table, clock)


def elexon(sheet: Sheet) -> Export | None:
    """Elexon's market index and system prices, by settlement period."""
    telling = ".*dataprovider.*|(marketindex|system(sell|buy))price.*"
    if not sheet.has("settlementdate", "settlementperiod", telling):
        return None
    table = sheet.annotated({"(marketindex|systemsell|systembuy)?price": "GBP/MWh"})
    prices, volumes = sheet.columns("(marketindex)?price.*"), sheet.columns("(marketindex)?volume.*")
    if prices and volumes:  # a period without trades has no price, and is filled with zeros
        untraded = (table.numbers(prices[0], small=True) == 0) & (table.numbers(volumes[0], small=True) == 0)
        table = table.with_column(prices[0], np.where(untraded, "", table.cells[:, prices[0]]))
    return Export(table, Clock(ZoneInfo("Europe/London"), "Elexon's clock"), "dmy", counted=True)


def energinet(sheet: Sheet) -> Export | None:
    """Energinet's Energi Data Service: Elspot and day-ahead prices."""
    if not sheet.has("(hour|time)(utc|dk)", "(spot|dayahead)price(eur|dkk)"):
        return None
    clock = Clock(ZoneInfo("Europe/Copenhagen"), "Energinet's clock")
    return Export(sheet.annotated({".*priceeur": "EUR/MWh", ".*pricedkk": "DKK/MWh"}), clock)


def ercot(sheet: Sheet) -> Export | None:
    """ERCOT's settlement point prices, day-ahead or real-time."""
    if not sheet.has("deliverydate", "settlementpoint(name)?|busname", "hourending|deliveryhour"):
        return None
    table = sheet.annotated({"settlementpointprice|lmp": "USD/MWh"})
    clock = Clock(ZoneInfo("America/Chicago"), "ERCOT's clock")
    if not sheet.has("deliveryhour", "deliveryinterval"):
        return Export(table, clock, "mdy")
    # A file may hold a single quarter hour, so the other rows cannot tell what its numbers mean.
    date, hour, quarter = (sheet.columns(f"delivery{name}")[0] for name in ("date", "hour", "interval"))
    hours, quarters = period_numbers(table, hour), period_numbers(table, quarter)
    wrong = (hours < 1) | (hours > 24) | (quarters < 1) | (quarters > 4)
    table.refuse(
        wrong, None, "ERCOT's hours run from 1 to 24, and their intervals from 1 to 4. Correct the row."
    )
    flags = sheet.columns("dstflag|repeatedhourflag")
    again = [any(flag.lower() in ("y", "true") for flag in row) for row in table.cells[:, flags].tolist()]
    starts = [
        f"{h - 1:02}:{15 * (q - 1):02}{' UTC-06:00' * is_repeated}"
        for h, q, is_repeated in zip(hours.tolist(), quarters.tolist(), again, strict=True)
    ]
    times = TimeColumns.of(date, hour, quarter, *flags, starts=True)
    return Export(table.with_column(hour, starts), clock, "mdy", times)


def jepx(sheet: Sheet) -> Export | None:
    """JEPX's spot results, by the half hour of the day."""
    if not sheet.has("受渡日|年月日", "時刻コード"):
        return None
    times = TimeColumns.of(sheet.columns("受渡日|年月日")[0], sheet.columns("時刻コード")[0])
    avoided_costs = frozenset(sheet.columns("回避可能原価.*"))
    clock = Clock(ZoneInfo("Asia/Tokyo"), "JEPX's clock")
    return Export(sheet.table, clock, times=times, counted=True, minor=avoided_costs)


def nord_pool(sheet: Sheet) -> Export | None:
    """Nord Pool's Elspot tables and its data portal's exports. They are in CET, whatever the area."""
    is_elspot = sheet.has("hours") and (sheet.has("sys") or mentions(sheet.table.title, "elspot"))
    if not is_elspot and not sheet.has("delivery(start|period)ce[s]?t"):
        return None
    return Export(sheet.table, Clock(ZoneInfo("CET"), "Nord Pool's clock"), "dmy")


def nyiso(sheet: Sheet) -> Export | None:
    """NYISO's zonal and generator prices."""
    if not sheet.has(".*timestamp|easterndatehour", ".*ptid", ".*lbmp.*"):
        return None
    parts = sheet.columns(".*(losses|congestion).*")
    clock = Clock(ZoneInfo("America/New_York"), "NYISO's clock")
    return Export(sheet.table, clock, "mdy", minor=frozenset(parts))


def pjm(sheet: Sheet) -> Export | None:
    """PJM's Data Miner files of LMPs."""
    if not sheet.has("datetime(beginning|ending)(utc|ept)"):
        return None
    parts = "(systemenergy|congestion|marginalloss)price.*"
    table = sheet.annotated({f"totallmp.*|{parts}": "USD/MWh"})
    for column in sheet.columns("rowiscurrent"):  # a revised price leaves the old row in the file
        current = np.strings.lower(table.cells[:, column]) != "false"
        table = table.where(current) if current.any() else table
    clock = Clock(ZoneInfo("America/New_York"), "PJM's clock")
    return Export(table, clock, "mdy", minor=frozenset(sheet.columns(parts)))


def ren(sheet: Sheet) -> Export | None:
    """REN's prices of Portugal and Spain, which keep the Iberian market's hours."""
    if sheet.keys[:4] not in (["date", "hour", "portugal", "spain"], ["data", "hora", "portugal", "espanha"]):
        return None
    return Export(sheet.table, omie.CLOCK, counted=True)
