"""The options that say where a plant's prices and wind come from."""

from collections.abc import Sequence
from dataclasses import dataclass
from os import PathLike

FilePath = str | PathLike[str]


@dataclass(frozen=True, kw_only=True)
class Data:
    """Where prices and wind come from. With no files, the paper week. Fields are the options of that name."""

    prices: FilePath | Sequence[FilePath] | None = None
    wind: FilePath | None = None
    scenarios: FilePath | None = None
    start: str | None = None
    hours: int | None = None
    history_weeks: int = 12
    zone: str | None = None
    timezone: str | None = None
    arima: str | None = None
    wind_height: float | None = None
    wind_tolerance: float = 0.01
    wind_column: str | None = None
    wind_timezone: str | None = None
    date_order: str | None = None  # dmy, mdy or ymd
    decimal: str | None = None  # point or comma
