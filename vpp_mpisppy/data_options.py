"""The options that say where a plant's prices and other series come from."""

import datetime as dt
import hashlib
import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal, TypeAlias

from vpp_mpisppy.checks import Wanted, check_fields, integers
from vpp_mpisppy.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

FilePath = str | PathLike[str]
Tabular: TypeAlias = "FilePath | pd.DataFrame | pd.Series"

DEFAULT_HOURS = 168
MAX_HOURS = 744
MAX_HISTORY_WEEKS = 1040
MAX_PRICE = 1e7
MAX_WIND_HEIGHT_M = 1000
TABLES = ("prices", "wind", "solar", "history", "forecast", "scenarios")
SEVERAL = ("prices", "history")  # of those, the ones that take a list

_Price = Annotated[float, Wanted("a price per MWh", ge=-MAX_PRICE, le=MAX_PRICE)]
_Slopes = Annotated[
    Mapping[str, _Price], Wanted("a number for each series, per MWh, as in Data(slopes={'gas': 1.8})")
]
_Height = Annotated[float, Wanted(f"1 to {MAX_WIND_HEIGHT_M} metres", ge=1, le=MAX_WIND_HEIGHT_M)]


@dataclass(frozen=True, kw_only=True, eq=False)
class Data:
    """Where the series come from. With none, the paper week. Fields are the options of that name.

    A pandas object may stand for any file. It has that file's columns, some of which may be in its index.
    """

    _EXAMPLE = "Data(...), such as Data(prices='prices.csv')"

    prices: "Tabular | Sequence[Tabular] | None" = None
    wind: "Tabular | None" = None
    solar: "Tabular | None" = None
    history: "Tabular | Sequence[Tabular] | None" = None
    forecast: "Tabular | None" = None
    scenarios: "Tabular | None" = None
    start: str | dt.date | None = None
    hours: Annotated[int, integers(1, MAX_HOURS)] | None = None
    step: Literal[60, 30, 15] = 60  # minutes
    known_hours: Annotated[int, integers(0, MAX_HOURS)] = 0
    forward_price: _Price | None = None
    forecast_error: Annotated[float, Wanted("a share from 0 to 1", ge=0, le=1)] | None = None
    slopes: _Slopes | None = None  # of the price, for each unit of that series
    price_model: Literal["days", "arima"] | None = None
    history_weeks: Annotated[int, integers(1, MAX_HISTORY_WEEKS)] = 12
    zone: str | None = None
    timezone: str | None = None
    arima: str | None = None
    wind_height: _Height | None = None
    wind_tolerance: Annotated[float, Wanted("a number from 0 to below 1", ge=0, lt=1)] = 0.01
    wind_column: str | None = None
    wind_timezone: str | None = None
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    decimal: Literal["point", "comma", ".", ","] | None = None

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if isinstance(value, str) and not value.strip() and name != "arima":
                raise InputError(f"Data.{name} is empty. Give a value, or leave it out.")
            if name in TABLES and value is not None and not self.tables(name):
                raise InputError(f"Data.{name} names no file. Give one, or leave it out.")
            if isinstance(value, bool):  # as in known_hours=False
                object.__setattr__(self, name, int(value))
        check_fields(self, but=[*TABLES, "start"])  # a start is read as a file's stamps are
        # A sorted copy, so that neither their order nor a later change to the caller's dict counts.
        object.__setattr__(self, "slopes", dict(sorted((self.slopes or {}).items())) or None)
        if self.price_model == "days" and self.arima:
            raise InputError(
                "Data.arima gives orders for Data(price_model='arima'), and not for days. Leave one out."
            )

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
