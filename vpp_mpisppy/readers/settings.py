"""The options of `Data`, checked before any file is opened."""

from numbers import Integral, Real

from vpp_mpisppy.data_options import Data, is_pandas
from vpp_mpisppy.errors import InputError
from vpp_mpisppy.options import flag

DEFAULT_HOURS = 168
MAX_HOURS = 744
MAX_HISTORY_WEEKS = 1040
MAX_WIND_HEIGHT_M = 1000

_DECIMAL_MARKS = {"point": ".", "comma": ",", ".": ".", ",": ","}
_TEXTS = ("zone", "timezone", "arima", "wind_column", "wind_timezone", "date_order", "decimal")
# An option does nothing without one of these others.
_NEEDS = {
    "start": ("prices", "scenarios"),
    "history_weeks": ("prices",),
    "zone": ("prices",),
    "arima": ("prices",),
    "timezone": ("prices", "wind", "start"),
    "date_order": ("prices", "wind", "start"),
    "wind_height": ("wind",),
    "wind_tolerance": ("wind",),
    "wind_column": ("wind",),
    "wind_timezone": ("wind",),
}


def check_settings(data: Data, *, needs_wind: bool) -> None:
    _check_values(data)
    given = {name for name, value in vars(data).items() if is_pandas(value) or value != getattr(Data, name)}
    if "scenarios" in given and (others := sorted(given & {"prices", "wind"})):
        raise InputError(f"--scenarios already holds prices and wind, so it cannot go with --{others[0]}.")
    for name, needed in _NEEDS.items():
        if name in given and given.isdisjoint(needed):
            options = " or ".join(map(flag, needed))
            raise InputError(f"{flag(name)} has no effect without {options}. Add that, or leave it out.")
    if needs_wind and "prices" in given and "wind" not in given:
        raise InputError(
            "The plant has a wind farm, so --prices needs --wind: a forecast or a measured series."
        )
    if "wind" in given and not needs_wind:
        raise InputError(
            "The plant has no wind farm, so --wind has no effect. Leave it out, or add a [[wind]]."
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
    if data.prices is not None and not data.tables("prices"):
        raise InputError("--prices names no file. Give files or folders, or leave it out.")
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
    return float(value) if isinstance(value, Real) else float("nan")


def _check_count(name: str, value: object, most: int) -> None:
    if not isinstance(value, Integral) or not 1 <= int(value) <= most:
        raise InputError(f"{flag(name)} must be a whole number from 1 to {most:,}, not {value!r}.")
