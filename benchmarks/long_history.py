"""Repeat the made-up year of examples/history.csv, to time a long backtest.

python benchmarks/long_history.py YEARS FILE
"""

import argparse
from pathlib import Path

import pandas as pd


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("years", type=int)
    parser.add_argument("file", type=Path)
    arguments = parser.parse_args()
    year = pd.read_csv(Path(__file__).parents[1] / "examples/history.csv")
    table = pd.concat([year] * arguments.years)
    last = pd.Timestamp(year["time"].iloc[-1]).tz_convert("Europe/Berlin")
    times = pd.date_range(end=last, periods=len(table), freq="h")
    table["time"] = [time.isoformat(timespec="minutes") for time in times]
    table.to_csv(arguments.file, index=False)


if __name__ == "__main__":
    main()
