"""The NSRDB's weather files. Two rows describe the site, and its 'Time Zone' is that of the stamps."""

from dataclasses import replace

from vpp_mpisppy.readers.sources.export import Export, Sheet

_MAST_M = 2.0


def read(sheet: Sheet) -> Export | None:
    if sheet.row_of("nsrdb") is None or (header := sheet.row_of("year")) is None:
        return None
    table = sheet.part(header).annotated({"windspeed": "m/s"})
    return Export(replace(table, titles=sheet.above(header)), mast_m=_MAST_M)
