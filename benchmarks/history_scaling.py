"""Ten times the history must cost at most ten times the time and memory.

    python benchmarks/history_scaling.py [days|arima]

Reads a generated price file and fits that price model, at one size and at ten times that size, in one run.
Time is the least CPU time of several repeats. Memory is the peak that Python and NumPy allocate, so neither
figure is flattered by the cost of starting Python.

The first row is the usual history, and the exit status is 1 if a ratio there is over ten. The others show
years of prices, where little fixed cost is left and linear growth gives about ten, to either side.
"""

import datetime as dt
import logging
import sys
import tempfile
import time
import tracemalloc
from collections.abc import Callable
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np
from scipy.signal import lfilter
from threadpoolctl import threadpool_limits

from vpp_mpisppy.data_options import Data
from vpp_mpisppy.errors import log
from vpp_mpisppy.readers.load import load_week

GROWTH = 10
REPEATS = 5
# What grows, then the weeks in the file and the weeks fitted: at the usual size, and at the grown one.
CASES = (
    ("file and fit, 12 to 120 weeks", (12, 12), (12 * GROWTH, 12 * GROWTH)),
    ("file, 1 to 10 years; 12 weeks fitted", (52, 12), (52 * GROWTH, 12)),
    ("file and fit, 1 to 10 years", (52, 52), (52 * GROWTH, 52 * GROWTH)),
)


def write_prices(folder: Path, weeks: int) -> Path:
    """A European export: local time without offsets, semicolons and decimal commas."""
    hours = np.arange(-168 * weeks, 0)
    noise = lfilter([1], [1, -0.9], np.random.default_rng(1).normal(0, 6, len(hours))[::-1])[::-1]
    prices = 60 + 25 * np.sin(hours * np.pi / 12) + noise
    end, zone = dt.datetime(2025, 1, 6, tzinfo=dt.UTC).timestamp(), ZoneInfo("Europe/Madrid")
    rows = (
        f"{dt.datetime.fromtimestamp(end + 3600 * hour, zone):%d/%m/%Y %H:%M};{price:.2f}".replace(".", ",")
        for hour, price in zip(hours.tolist(), prices, strict=True)
    )
    path = folder / f"{weeks}.csv"
    path.write_text("\n".join(["time;price (EUR/MWh)", *rows]), encoding="utf-8")
    return path


def cpu_seconds(work: Callable[[], object]) -> float:
    began = time.process_time()
    work()
    return time.process_time() - began


def peak_megabytes(work: Callable[[], object]) -> float:
    tracemalloc.start()
    work()
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return peak / 1e6


def cost(folder: Path, weeks: int, fitted: int, model: str | None) -> tuple[float, float]:
    data = Data(
        prices=write_prices(folder, weeks), history_weeks=fitted, timezone="Europe/Madrid", price_model=model
    )

    def work() -> object:
        return load_week(data)

    return min(cpu_seconds(work) for _ in range(REPEATS)), peak_megabytes(work)


def main(model: str | None = None) -> int:
    log.setLevel(logging.ERROR)
    print("| what grows | CPU seconds | ratio | peak MB | ratio |\n|---|---|---|---|---|")
    ratios = []
    with tempfile.TemporaryDirectory() as folder, threadpool_limits(1):
        for name, usual, grown in CASES:
            (seconds, memory), (more_seconds, more_memory) = (
                cost(Path(folder), *size, model) for size in (usual, grown)
            )
            ratios += [more_seconds / seconds, more_memory / memory]
            print(
                f"| {name} | {seconds:.2f} to {more_seconds:.2f} | {ratios[-2]:.1f} "
                f"| {memory:.1f} to {more_memory:.1f} | {ratios[-1]:.1f} |"
            )
    return int(max(ratios[:2]) > GROWTH)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:2]))
