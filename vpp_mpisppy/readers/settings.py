"""The options of `Data`, checked before any file is opened."""

import dataclasses
import math
from collections.abc import Sequence
from numbers import Integral
from os import PathLike
from pathlib import Path

from vpp_mpisppy.data_options import Data
from vpp_mpisppy.errors import InputError

DEFAULT_HOURS = 168
MAX_HOURS = 744
MAX_HISTORY_WEEKS = 1040
MAX_WIND_HEIGHT_M = 1000

_DECIMAL_MARKS = {"point": ".", "comma": ",", ".": ".", ",": ","}
# An option does nothing without one of these others.
_NEEDS = {
    "start": ("prices", "scenarios"),
    "history_weeks": ("prices",),
    "zone": ("prices",),
    "arima": ("prices",),
    "timezone": ("prices", "wind", "start"),
    "date_order": ("prices", "wind", "start"),
    "decimal": ("prices", "wind", "scenarios"),
    "wind_height": ("wind",),
    "wind_tolerance": ("wind",),
    "wind_column": ("wind",),
    "wind_timezone": ("wind",),
}


def check_settings(data: Data, *, needs_wind: bool) -> None:
    _check_values(data)
    given = {field.name for field in dataclasses.fields(data) if getattr(data, field.name) != field.default}
    if "scenarios" in given and (others := sorted(given & {"prices", "wind"})):
        raise InputError(f"--scenarios already holds prices and wind, so it cannot go with --{others[0]}.")
    for name, needed in _NEEDS.items():
        if name in given and given.isdisjoint(needed):
            options = " or ".join(map(_option, needed))
            raise InputError(f"{_option(name)} has no effect without {options}. Add that, or leave it out.")
    if needs_wind and "prices" in given and "wind" not in given:
        raise InputError(
            "The plant has a wind farm, so --prices needs --wind: a forecast or a measured series."
        )
    if "wind" in given and not needs_wind:
        raise InputError(
            "The plant has no wind farm, so --wind has no effect. Leave it out, or add a [[wind]]."
        )


def price_paths(data: Data) -> list[Path]:
    paths = (
        data.prices
        if isinstance(data.prices, Sequence) and not isinstance(data.prices, str)
        else [data.prices]
    )
    return [Path(path) for path in paths if isinstance(path, str | PathLike)]


def decimal_option(data: Data) -> str | None:
    return None if data.decimal is None else _DECIMAL_MARKS[data.decimal]


def _check_values(data: Data) -> None:
    if data.hours is not None:
        _check_count("hours", data.hours, MAX_HOURS)
    _check_count("history_weeks", data.history_weeks, MAX_HISTORY_WEEKS)
    for name in ("prices", "wind", "scenarios", "start", "zone", "timezone", "wind_column", "wind_timezone"):
        if isinstance(value := getattr(data, name), str) and not value.strip():
            raise InputError(f"{_option(name)} is empty. Give a value, or leave it out.")
    if data.prices is not None and not price_paths(data):
        raise InputError("--prices names no file. Give files or folders, or leave it out.")
    if data.date_order not in (None, "dmy", "mdy", "ymd"):
        raise InputError(f"--date-order must be dmy, mdy or ymd, not {data.date_order!r}.")
    if data.decimal is not None and data.decimal not in _DECIMAL_MARKS:
        raise InputError(f"--decimal must be point or comma, not {data.decimal!r}.")
    if data.wind_height is not None and not 1 <= data.wind_height <= MAX_WIND_HEIGHT_M:
        raise InputError(
            f"--wind-height must be from 1 to {MAX_WIND_HEIGHT_M} metres, not {data.wind_height}."
        )
    if not (math.isfinite(data.wind_tolerance) and 0 <= data.wind_tolerance < 1):
        raise InputError(f"--wind-tolerance must be at least 0 and below 1, not {data.wind_tolerance}.")


def _check_count(name: str, value: object, most: int) -> None:
    if not isinstance(value, Integral) or not 1 <= int(value) <= most:
        raise InputError(f"{_option(name)} must be a whole number from 1 to {most:,}, not {value!r}.")


def _option(name: str) -> str:
    return "--" + name.replace("_", "-")
