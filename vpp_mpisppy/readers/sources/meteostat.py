"""Meteostat's hourly station data. Speeds are in km/h, and the clock is the user's choice."""

from vpp_mpisppy.readers.sources.export import STANDARD_MAST_M, Export, Sheet


def read(sheet: Sheet) -> Export | None:
    if not sheet.has("wspd", "wpgt"):
        return None
    return Export(sheet.annotated({"wspd": "km/h"}), mast_m=STANDARD_MAST_M)
