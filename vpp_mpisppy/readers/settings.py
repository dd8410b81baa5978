"""Whether the options of `Data` fit one another and the plant. This is checked before any file is opened."""

from collections.abc import Collection

from vpp_mpisppy.data_options import TABLES, Data, is_pandas
from vpp_mpisppy.errors import InputError

_DECIMAL_MARKS = {"point": ".", "comma": ",", ".": ".", ",": ","}
# An option does nothing without one of these others.
_NEEDS = {
    **dict.fromkeys(("solar", "history", "forecast", "history_weeks", "zone", "arima"), ("prices",)),
    **dict.fromkeys(("start", "known_hours"), ("prices", "scenarios")),
    **dict.fromkeys(("timezone", "date_order"), ("prices", "wind", "start")),
    **dict.fromkeys(("wind_height", "wind_tolerance", "wind_column", "wind_timezone"), ("wind",)),
    **dict.fromkeys(("price_model", "slopes"), ("prices",)),
    "forecast_error": ("forecast", "solar"),
}


def check_settings(data: Data, needs: Collection[str]) -> None:
    """`needs` are the series, besides the price, that the plant reads."""
    given = {name for name, value in vars(data).items() if is_pandas(value) or value != getattr(Data, name)}
    if "scenarios" in given and (others := sorted(given & set(TABLES) - {"scenarios"})):
        raise InputError(f"Data.scenarios already holds every series, so it cannot go with Data.{others[0]}.")
    if data.price_model == "arima" and "scenarios" not in given:
        given.remove("price_model")  # the paper week is such a model too
    for name, needed in _NEEDS.items():
        if name in given and given.isdisjoint(needed):
            options = " or ".join(f"Data.{other}" for other in needed)
            raise InputError(f"Data.{name} has no effect without {options}. Add that, or leave it out.")
    for name in data.slopes or ():
        if name not in needs:
            cure = f"Name one of {', '.join(needs)}" if needs else "It reads only the price, so leave it out"
            raise InputError(
                f"Data.slopes names {name!r}, which is no series beside the price that the plant reads. "
                f"{cure}."
            )
    for kind in ("wind", "solar"):
        if kind in given and f"{kind}_mw" not in needs:
            raise InputError(
                f"The plant has no {kind} farm that follows {kind}_mw, so Data.{kind} has no effect. Leave "
                f"it out, or add a [[{kind}]] without `series`."
            )
    for name in () if given & {"scenarios", "history", "forecast"} else needs:
        if name == "wind_mw" and "prices" in given and "wind" not in given:
            raise InputError(
                "The plant has a wind farm, so Data.prices needs Data.wind, a forecast or a measured series "
                "of speeds, or Data.history with its past wind_mw."
            )
        if name != "wind_mw" and not (name == "solar_mw" and "solar" in given):
            raise InputError(
                f"The plant needs the series {name!r}. Give Data.scenarios with a column of that name, or "
                "Data.prices and Data.history with "
                f"one{', or Data.prices and Data.solar' * (name == 'solar_mw')}."
            )


def decimal_option(data: Data) -> str | None:
    return None if data.decimal is None else _DECIMAL_MARKS[data.decimal]
