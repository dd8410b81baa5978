"""REN's prices of Portugal and Spain, which keep the Iberian market's hours."""

from vpp_mpisppy.readers.sources import omie
from vpp_mpisppy.readers.sources.export import Export, Sheet


def read(sheet: Sheet) -> Export | None:
    if sheet.keys[:4] not in (["date", "hour", "portugal", "spain"], ["data", "hora", "portugal", "espanha"]):
        return None
    return Export(sheet.table, omie.CLOCK, counted=True)
