"""Score the default price model on real prices, a week at a time, never looking ahead.

python benchmarks/price_model.py DATA_FOLDER
"""

import argparse
import logging
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from vpp_mpisppy.arrays import Floats
from vpp_mpisppy.data_options import Data
from vpp_mpisppy.errors import log
from vpp_mpisppy.readers.prices import read_prices
from vpp_mpisppy.readers.prices.history import history_before
from vpp_mpisppy.readers.settings import MAX_HISTORY_WEEKS
from vpp_mpisppy.samples import Sample
from vpp_mpisppy.uncertainty.clock import WEEK
from vpp_mpisppy.uncertainty.modelled import ModelledScenarios
from vpp_mpisppy.uncertainty.price_fit import fit_price_model

SCENARIOS = 2000
WARM_UP_WEEKS = 12


class Market(NamedTuple):
    name: str
    first_year: int
    last_year: int
    file: str
    zone: str | None = None


SPAIN = "prices/spain_2015_2018.csv"
REN = "downloads/other/ren_iberia_2023_2026.csv"
ENERGY_CHARTS = "downloads/other/energy-charts_Electricity_production_and_spot_prices_in_Germany_in_2023.csv"
SMARD = "downloads/other/Gro_handelspreise_202312310000_202501010000_Stunde.csv"
MARKETS = {
    "tuning": [
        Market("Spain", 2015, 2016, SPAIN),
        Market("Spain", 2023, 2023, REN, "Spain"),
        Market("Germany", 2023, 2023, ENERGY_CHARTS),
        Market("Finland", 2021, 2021, "downloads/entsoe/Day-ahead Prices_202101010000-202201010000.csv"),
    ],
    "held out": [
        Market("Spain", 2017, 2018, SPAIN),
        Market("Spain", 2024, 2025, REN, "Spain"),
        Market("Germany", 2024, 2024, SMARD, "Deutschland"),
        Market("Finland", 2024, 2024, "downloads/entsoe/GUI_ENERGY_PRICES_202312312300-202412312300.csv"),
    ],
}


def read(path: Path, zone: str | None) -> pd.Series:
    prices = read_prices(Data(prices=path, zone=zone))
    history = history_before(prices, None, MAX_HISTORY_WEEKS)
    times = pd.to_datetime(history.hours, unit="s", utc=True).tz_convert(prices.clock.zone)
    return pd.Series(history.prices, times)


def crps(scenarios: Floats, actual: Floats) -> float:
    """E|X − y| − E|X − X′| / 2, averaged over the hours."""
    count = len(scenarios)
    half_spread = (2 * np.arange(count) - count + 1) @ np.sort(scenarios, axis=0) / (count * (count - 1))
    return float(np.abs(scenarios - actual).mean() - half_spread.mean())


def score_week(history: pd.Series, actual: pd.Series, orders: str | None, number: int) -> dict[str, float]:
    source = ModelledScenarios(fit_price_model(history, actual.index, orders))
    scenarios = source.draw(Sample(number * SCENARIOS, SCENARIOS), range(SCENARIOS)).price
    prices = actual.to_numpy()
    lowest, low, high, highest = np.quantile(scenarios, [0.01, 0.05, 0.95, 0.99], axis=0)
    low_mean, high_mean = np.quantile(scenarios.mean(axis=1), [0.05, 0.95])
    return {
        "crps": crps(scenarios, prices),
        "naive": np.abs(prices - history.to_numpy()[-WEEK:]).mean(),
        "forecast": scenarios.mean(),
        "actual": prices.mean(),
        "hours in 90": np.mean((low <= prices) & (prices <= high)),
        "hours in 98": np.mean((lowest <= prices) & (prices <= highest)),
        "mean below": prices.mean() < low_mean,
        "mean above": prices.mean() > high_mean,
    }


def weekly_scores(
    prices: pd.Series, market: Market, history_weeks: int, orders: str | None
) -> Iterator[dict[str, float]]:
    """Consecutive weeks of the market's years, from the first that has enough history in the file."""
    in_years = np.flatnonzero(prices.index.year.isin(range(market.first_year, market.last_year + 1)))
    earliest = max(in_years[0], max(history_weeks, WARM_UP_WEEKS) * WEEK)
    for number, first in enumerate(range(earliest, in_years[-1] + 2 - WEEK, WEEK)):
        history = prices.iloc[first - history_weeks * WEEK : first]
        yield score_week(history, prices.iloc[first : first + WEEK], orders, number)


def table_row(market: Market, use: str, scores: pd.DataFrame) -> str:
    mean = scores.mean()
    years = "–".join(map(str, sorted({market.first_year, market.last_year})))
    below, above = scores["mean below"].sum(), scores["mean above"].sum()
    return (
        f"| {market.name} {years} | {use} | {len(scores)} | {mean['crps'] / mean['naive']:.2f} "
        f"| {mean['hours in 90']:.1%} | {mean['hours in 98']:.1%} "
        f"| {1 - (below + above) / len(scores):.0%} ({below}, {above}) "
        f"| {mean['forecast'] / mean['actual'] - 1:+.1%} |"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder that holds the files named in this script")
    parser.add_argument("--history-weeks", type=int, default=12)
    parser.add_argument("--arima", help="orders in place of the default")
    options = parser.parse_args()
    log.setLevel(logging.ERROR)
    print(
        "| prices | use | weeks | CRPS / naive MAE | hours in 90% band | hours in 98% band "
        "| weekly means in 90% band (weeks below, above) | bias of the mean |"
    )
    print("|---" * 8 + "|")
    for use, markets in MARKETS.items():
        for market in markets:
            prices = read(options.data / market.file, market.zone)
            scores = pd.DataFrame(weekly_scores(prices, market, options.history_weeks, options.arima))
            print(table_row(market, use, scores), flush=True)


if __name__ == "__main__":
    main()
