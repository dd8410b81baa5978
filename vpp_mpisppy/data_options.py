"""The options that say where a plant's prices and other series come from."""

import datetime as dt
import hashlib
import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from numbers import Real
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

from vpp_mpisppy.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

FilePath = str | PathLike[str]
Tabular: TypeAlias = "FilePath | pd.DataFrame | pd.Series"

STEPS = (60, 30, 15)
PRICE_MODELS = ("days", "arima")
TABLES = ("prices", "wind", "solar", "history", "forecast", "scenarios")
SEVERAL = ("prices", "history")  # of those, the ones that take a list


@dataclass(frozen=True, kw_only=True, eq=False)
class Data:
    """Where the series come from. With none, the paper week. Fields are the options of that name.

    A pandas object may stand for any file. It has that file's columns, some of which may be in its index.
    """

    prices: "Tabular | Sequence[Tabular] | None" = None
    wind: "Tabular | None" = None
    solar: "Tabular | None" = None
    history: "Tabular | Sequence[Tabular] | None" = None
    forecast: "Tabular | None" = None
    scenarios: "Tabular | None" = None
    start: str | dt.date | None = None
    hours: int | None = None
    step: int = 60  # minutes
    known_hours: int = 0
    forward_price: float | None = None
    forecast_error: float | None = None
    slopes: Mapping[str, float] | None = None  # of --slope: per MWh, for each unit of that series
    price_model: str | None = None  # days or arima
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

    def __post_init__(self) -> None:
        for name in TABLES:
            self.tables(name)
        object.__setattr__(self, "slopes", _as_slopes(self.slopes))

    @property
    def fitted_model(self) -> str | None:
        """The price model, where one is fitted."""
        return None if self.prices is None else self.price_model or ("arima" if self.arima else "days")

    def tables(self, name: str) -> dict[str, Tabular]:
        return named_tables(getattr(self, name), f"Data.{name}", several=name in SEVERAL)

    def paths(self, *names: str) -> list[Path]:
        """The files among these fields' tables."""
        return [Path(path) for name in names for path, one in self.tables(name).items() if not is_pandas(one)]

    def _key(self) -> tuple[Any, ...]:
        """Pandas objects are compared by their content."""
        tables = (self.tables(name).items() for name in TABLES)
        contents = (tuple(digest(one) if is_pandas(one) else path for path, one in each) for each in tables)
        fields = vars(self) | {"slopes": tuple((self.slopes or {}).items())}
        return (*contents, *(value for name, value in fields.items() if name not in TABLES))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Data) and self._key() == other._key()

    def __hash__(self) -> int:
        return hash(self._key())


def _as_slopes(given: Any) -> dict[str, float] | None:
    """A sorted copy, so that neither their order nor a later change to the caller's dict counts."""
    if given is None:
        return None
    if not isinstance(given, Mapping) or not all(
        isinstance(name, str) and isinstance(slope, Real) and not isinstance(slope, bool)
        for name, slope in given.items()
    ):
        raise InputError(
            f"Data.slopes is {given!r:.60}. Give a number for each series, as in {{'gas': 1.8}}."
        )
    return {name: float(given[name]) for name in sorted(given)} or None


def named_tables(value: Any, field: str, *, several: bool = False) -> dict[str, Tabular]:
    """The files and pandas objects in a field, each under the name that messages give it."""
    several = several and isinstance(value, Sequence) and not isinstance(value, str)
    tables = {}
    for at, one in enumerate(value if several else [] if value is None else [value]):
        if not (isinstance(one, str | PathLike) or is_pandas(one)):
            raise InputError(
                f"{field} holds a value of type {type(one).__name__}. Give a path, or a pandas DataFrame or "
                "Series with the columns of that file."
            )
        tables[field + f"[{at}]" * several if is_pandas(one) else str(one)] = one
    return tables


def is_pandas(value: object) -> bool:
    pandas = sys.modules.get("pandas")  # the paper week starts without it
    return pandas is not None and isinstance(value, pandas.DataFrame | pandas.Series)


def digest(table: Any) -> str:
    """The SHA-256 of a pandas object's content."""
    return hashlib.sha256(f"{getattr(table.index, 'tz', '')}\n{table.to_csv()}".encode()).hexdigest()
