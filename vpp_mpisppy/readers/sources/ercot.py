"""ERCOT's settlement point prices, day-ahead or real-time."""

from zoneinfo import ZoneInfo

from vpp_mpisppy.errors import InputError
from vpp_mpisppy.readers.sources.export import Export, Sheet
from vpp_mpisppy.readers.time.clock import Clock
from vpp_mpisppy.readers.time.columns import TimeColumns
from vpp_mpisppy.readers.time.periods import period_numbers

_CLOCK = Clock(ZoneInfo("America/Chicago"), "ERCOT's clock")
_WINTER = " UTC-06:00"


def read(sheet: Sheet) -> Export | None:
    if not sheet.has("deliverydate", "settlementpoint(name)?|busname", "hourending|deliveryhour"):
        return None
    table = sheet.annotated({"settlementpointprice|lmp": "USD/MWh"})
    if not sheet.has("deliveryhour", "deliveryinterval"):
        return Export(table, _CLOCK, "mdy")
    # A file may hold a single quarter hour, so the other rows cannot tell what its numbers mean.
    date, hour, quarter = (sheet.columns(f"delivery{name}")[0] for name in ("date", "hour", "interval"))
    hours, quarters = period_numbers(table, hour), period_numbers(table, quarter)
    if (wrong := (hours < 1) | (hours > 24) | (quarters < 1) | (quarters > 4)).any():
        raise InputError(
            f"{table.place(int(wrong.argmax()))}: ERCOT's hours run from 1 to 24, and their intervals from 1 "
            "to 4. Correct the row."
        )
    flags = sheet.columns("dstflag|repeatedhourflag")
    again = [any(flag.lower() in ("y", "true") for flag in row) for row in table.cells[:, flags].tolist()]
    starts = [
        f"{h - 1:02}:{15 * (q - 1):02}{_WINTER * is_repeated}"
        for h, q, is_repeated in zip(hours.tolist(), quarters.tolist(), again, strict=True)
    ]
    times = TimeColumns((date,), hour, None, frozenset({date, hour, quarter, *flags}), starts=True)
    return Export(table.with_column(hour, starts), _CLOCK, "mdy", times)
