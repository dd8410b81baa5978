"""JEPX's spot results, by the half hour of the day."""

from zoneinfo import ZoneInfo

from vpp_mpisppy.readers.sources.export import Export, Sheet
from vpp_mpisppy.readers.time.clock import Clock
from vpp_mpisppy.readers.time.columns import TimeColumns

_CLOCK = Clock(ZoneInfo("Asia/Tokyo"), "JEPX's clock")


def read(sheet: Sheet) -> Export | None:
    if not sheet.has("受渡日|年月日", "時刻コード"):
        return None
    date, period = sheet.columns("受渡日|年月日")[0], sheet.columns("時刻コード")[0]
    times = TimeColumns(date=(date,), time=period, minute=None, all=frozenset({date, period}))
    avoided_costs = frozenset(sheet.columns("回避可能原価.*"))
    return Export(sheet.table, _CLOCK, times=times, counted=True, minor=avoided_costs)
