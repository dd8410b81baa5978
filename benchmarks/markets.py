"""The real markets on which the scenario models are tuned and scored. The files are not shipped."""

from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from vpp_mpisppy.data_options import MAX_HISTORY_WEEKS, Data
from vpp_mpisppy.readers.prices import read_prices
from vpp_mpisppy.readers.prices.history import history_before
from vpp_mpisppy.series import Horizon

WARM_UP, YEAR = pd.Timedelta(weeks=12), pd.Timedelta(weeks=52)


class Market(NamedTuple):
    name: str
    first_year: int
    last_year: int
    file: str
    column: str | None = None
    step_minutes: int = 60
    clock: str = "Europe/Madrid"  # Central European Time

    def __str__(self) -> str:
        return f"{self.name} " + "–".join(map(str, sorted({self.first_year, self.last_year})))


OLD_SPAIN = "prices/spain_2015_2018.csv"
SPAIN, GERMANY = "markets/spain_2019_2025.csv", "markets/germany_2019_2025.csv"
SMARD = "downloads/other/Gro_handelspreise_202312310000_202501010000_Stunde.csv"
SMARD_ZONES = {
    "Belgium": "Belgien",
    "Denmark 1": "Dänemark 1",
    "Denmark 2": "Dänemark 2",
    "France": "Frankreich",
    "Netherlands": "Niederlande",
    "Norway 2": "Norwegen 2",
    "Austria": "Österreich",
    "Poland": "Polen",
    "Sweden 4": "Schweden 4",
    "Switzerland": "Schweiz",
    "Czechia": "Tschechien",
    "North Italy": "Italien (Nord)",
    "Slovenia": "Slowenien",
    "Hungary": "Ungarn",
}
MARKETS = {
    "tuning": [
        Market("Spain", 2015, 2016, OLD_SPAIN),
        Market("Spain", 2022, 2023, SPAIN),
        Market("Spain", 2024, 2025, SPAIN),
        Market("Germany", 2022, 2023, GERMANY),
        Market("Germany", 2024, 2025, GERMANY),
        Market("Finland", 2021, 2021, "downloads/entsoe/Day-ahead Prices_202101010000-202201010000.csv"),
        Market("Finland", 2024, 2024, "downloads/entsoe/GUI_ENERGY_PRICES_202312312300-202412312300.csv"),
        Market("West Denmark", 2020, 2023, "markets/dk1_2020_2023.csv"),
        Market("Poland", 2020, 2023, "markets/poland_2020_2023.csv"),
        # The market keeps Brisbane's time, which has no summer time.
        Market("New South Wales", 2024, 2026, "markets/nsw_2024_2026.csv", clock="Australia/Brisbane"),
    ],
    "quarter-hours": [
        Market("Spain", 2025, 2026, "prices/spain_15min.csv", step_minutes=15),
        Market("Germany", 2025, 2026, "prices/germany_15min.csv", step_minutes=15),
    ],
    "held-out": [
        Market("Spain", 2017, 2018, OLD_SPAIN),
        Market("Spain", 2019, 2021, SPAIN),
        Market("Germany", 2019, 2021, GERMANY),
        Market("France", 2020, 2023, "markets/france_2020_2023.csv"),
        Market("Texas", 2024, 2025, "markets/ercot_2024_2025.csv", clock="America/Chicago"),
        *(Market(name, 2024, 2024, SMARD, column) for name, column in SMARD_ZONES.items()),
    ],
}


@cache
def read(folder: Path, file: str, column: str | None, clock: str = "Europe/Madrid") -> pd.DataFrame:
    """`price`, and the zone's `wind_mw` and `solar_mw` where the file has them."""
    if file.startswith("downloads"):
        prices = read_prices(Data(prices=folder / file, zone=column))
        history = history_before(prices, None, MAX_HISTORY_WEEKS)
        times = pd.to_datetime(history.hours, unit="s", utc=True).tz_convert(prices.clock.zone)
        return pd.DataFrame({"price": history.prices}, times)
    table = pd.read_csv(folder / file, index_col="time").rename(columns={"price_eur_mwh": "price"})
    table["price"] = table["price"].interpolate()  # France lacks four
    return table.set_axis(pd.to_datetime(table.index, utc=True).tz_convert(clock))


@cache
def in_steps(folder: Path, market: Market) -> pd.DataFrame:
    """The market's table. Before quarter hours began, each has its hour's price."""
    table = read(folder, market.file, market.column, market.clock)
    if market.step_minutes == 60:
        return table
    hourly = read(folder, SPAIN if market.name == "Spain" else GERMANY, None)[["price"]]
    steps = pd.date_range(table.index[0] - YEAR, table.index[0], freq=f"{market.step_minutes}min")[:-1]
    return pd.concat([hourly.reindex(steps, method="ffill"), table])


def earlier_prices(folder: Path, market: Market, history: pd.DataFrame, horizon: Horizon) -> pd.Series | None:
    """Those before the history and within a year of the horizon's start, as `fit_scenarios` takes them."""
    prices = in_steps(folder, market)["price"]
    prices = prices[(prices.index >= horizon.start - YEAR) & (prices.index < history.index[0])]
    return prices if len(prices) else None


def weeks(
    folder: Path, market: Market, history_weeks: int = 12
) -> Iterator[tuple[pd.DataFrame, Horizon, pd.DataFrame]]:
    """Each week of the market's years from Monday's midnight: its history, its horizon and what came.

    A market of quarter hours is scored once it has had them for two weeks.
    """
    table = in_steps(folder, market)
    earliest = table.index[0] + (WARM_UP if market.step_minutes == 60 else YEAR + pd.Timedelta(weeks=2))
    years = f"{market.first_year}-01-01", f"{market.last_year}-12-31"
    for start in pd.date_range(*years, freq="W-MON", tz=table.index.tz):
        horizon = Horizon(168, market.step_minutes, start.to_pydatetime())
        now = table.index.searchsorted(start)
        if start >= earliest and now + horizon.steps <= len(table):
            first = table.index.searchsorted(start - pd.Timedelta(weeks=history_weeks))
            yield table.iloc[first:now], horizon, table.iloc[now : now + horizon.steps]
