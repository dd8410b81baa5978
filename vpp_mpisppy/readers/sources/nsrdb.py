"""The NSRDB's weather files. Two rows describe the site, and its 'Time Zone' is that of the stamps."""

from dataclasses import replace

from vpp_mpisppy.readers.sources.export import TYPICAL_YEAR, Export, Sheet, site_in

_MAST_M = 2.0
_HOURS_A_YEAR = 8760


def read(sheet: Sheet) -> Export | None:
    if sheet.row_of("nsrdb") is None or (header := sheet.row_of("year")) is None:
        return None
    table = replace(sheet.part(header).annotated({"windspeed": "m/s"}), titles=sheet.above(header))
    # In a typical year, each month is from another year.
    typical = len(table) == _HOURS_A_YEAR and len(set(table.texts(0))) > 2
    if typical:
        table = table.with_column(0, [str(TYPICAL_YEAR)] * len(table))
    return Export(table, mast_m=_MAST_M, site=site_in(table), typical=typical, instantaneous=True)
