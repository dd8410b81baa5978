"""The options of `Data`, checked before any file is opened."""

import math
from collections.abc import Collection
from numbers import Integral, Real

from vpp_mpisppy.data_options import PRICE_MODELS, STEPS, TABLES, Data, is_pandas
from vpp_mpisppy.errors import InputError
from vpp_mpisppy.options import flag

DEFAULT_HOURS = 168
MAX_HOURS = 744
MAX_PRICE = 1e7
MAX_HISTORY_WEEKS = 1040
MAX_WIND_HEIGHT_M = 1000

_DECIMAL_MARKS = {"point": ".", "comma": ",", ".": ".", ",": ","}
_TEXTS = ("zone", "timezone", "arima", "wind_column", "wind_timezone", "date_order", "decimal", "price_model")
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
    _check_values(data)
    given = {name for name, value in vars(data).items() if is_pandas(value) or value != getattr(Data, name)}
    if "scenarios" in given and (others := sorted(given & set(TABLES) - {"scenarios"})):
        raise InputError(f"--scenarios already holds every series, so it cannot go with --{others[0]}.")
    if data.price_model == "arima" and "scenarios" not in given:
        given.remove("price_model")  # the paper week is such a model too
    for name, needed in _NEEDS.items():
        if name in given and given.isdisjoint(needed):
            options = " or ".join(map(flag, needed))
            raise InputError(f"{flag(name)} has no effect without {options}. Add that, or leave it out.")
    for name in data.slopes or ():
        if name not in needs:
            cure = f"Name one of {', '.join(needs)}" if needs else "It reads only the price, so leave it out"
            raise InputError(
                f"--slope names {name!r}, which is no series beside the price that the plant reads. {cure}."
            )
    for kind in ("wind", "solar"):
        if kind in given and f"{kind}_mw" not in needs:
            raise InputError(
                f"The plant has no {kind} farm that follows {kind}_mw, so --{kind} has no effect. Leave it "
                f"out, or add a [[{kind}]] without `series`."
            )
    for name in () if given & {"scenarios", "history", "forecast"} else needs:
        if name == "wind_mw" and "prices" in given and "wind" not in given:
            raise InputError(
                "The plant has a wind farm, so --prices needs --wind, a forecast or a measured series of "
                "speeds, or --history with its past wind_mw."
            )
        if name != "wind_mw" and not (name == "solar_mw" and "solar" in given):
            raise InputError(
                f"The plant needs the series {name!r}. Give --scenarios with a column of that name, or "
                f"--prices and --history with one{', or --prices and --solar' * (name == 'solar_mw')}."
            )


def decimal_option(data: Data) -> str | None:
    return None if data.decimal is None else _DECIMAL_MARKS[data.decimal]


def _check_values(data: Data) -> None:
    if data.hours is not None:
        _check_count("hours", data.hours, MAX_HOURS)
    _check_count("history_weeks", data.history_weeks, MAX_HISTORY_WEEKS)
    for name, value in vars(data).items():
        if isinstance(value, str) and not value.strip() and name != "arima":
            raise InputError(f"{flag(name)} is empty. Give a value, or leave it out.")
        if name in _TEXTS and not isinstance(value, str | None):
            raise InputError(f"Data: {name} is {value!r:.60}. Give it as text, in quotes.")
        if name in TABLES and value is not None and not data.tables(name):
            raise InputError(f"{flag(name)} names no file. Give one, or leave it out.")
    _check_count("known_hours", data.known_hours, MAX_HOURS, least=0)
    if not isinstance(data.step, Integral) or data.step not in STEPS:
        raise InputError(f"--step must be 60, 30 or 15 minutes, not {data.step!r}.")
    if data.price_model not in (None, *PRICE_MODELS):
        raise InputError(f"--price-model must be days or arima, not {data.price_model!r}.")
    if data.price_model == "days" and data.arima:
        raise InputError("--arima gives orders for --price-model arima, and not for days. Leave one out.")
    if data.forward_price is not None and not abs(_number(data.forward_price)) <= MAX_PRICE:
        raise InputError(f"--forward-price must be a price per MWh, not {data.forward_price!r}.")
    if data.forecast_error is not None and not 0 <= _number(data.forecast_error) <= 1:
        raise InputError(f"--forecast-error must be a share from 0 to 1, not {data.forecast_error!r}.")
    for name, slope in (data.slopes or {}).items():
        if not abs(slope) <= MAX_PRICE:
            raise InputError(f"--slope must be a price per MWh for each unit of {name}, not {slope!r}.")
    if data.date_order not in (None, "dmy", "mdy", "ymd"):
        raise InputError(f"--date-order must be dmy, mdy or ymd, not {data.date_order!r}.")
    if data.decimal is not None and data.decimal not in _DECIMAL_MARKS:
        raise InputError(f"--decimal must be point or comma, not {data.decimal!r}.")
    if data.wind_height is not None and not 1 <= _number(data.wind_height) <= MAX_WIND_HEIGHT_M:
        raise InputError(
            f"--wind-height must be from 1 to {MAX_WIND_HEIGHT_M} metres, not {data.wind_height!r}."
        )
    if not 0 <= _number(data.wind_tolerance) < 1:
        raise InputError(f"--wind-tolerance must be at least 0 and below 1, not {data.wind_tolerance!r}.")


def _number(value: object) -> float:
    return float(value) if isinstance(value, Real) else math.nan


def _check_count(name: str, value: object, most: int, least: int = 1) -> None:
    if not isinstance(value, Integral) or not least <= int(value) <= most:
        raise InputError(f"{flag(name)} must be a whole number from {least} to {most:,}, not {value!r}.")
