"""Backtests on real weeks. Each part prints a table for docs/backtest.md.

python benchmarks/backtests.py DATA [PART...]

DATA is a folder with markets/, futures/, prices/ and reserves/, as that page describes.
"""

import argparse
import resource
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pandas as pd

from vpp_mpisppy import Battery, Contract, Data, Plant, Problem, Reserve, Settings, WindFarm, run_backtest
from vpp_mpisppy.confidence.past_weeks import compare

LEVELS = {"energy_mwh": 20, "initial_mwh": 10, "final_mwh": 10}
BATTERY = Battery(
    name="store", power_mw=10, charge_efficiency=0.95, discharge_efficiency=0.95, cycle_cost=2, **LEVELS
)
HEADER = (
    "| | weeks | promised | realised | operated | worst 10% | worst | below 10% | in 90% |\n"
    + "|---" * 9
    + "|"
)


def market(data, country, capacity_mw, years):
    """The zone's prices, and a farm that has the zone's wind."""
    table = pd.read_csv(data / "markets" / f"{country}_2019_2025.csv")
    table = table[table["time"].str[:4].astype(int).isin(years)]
    return table[["time", "price_eur_mwh"]].assign(
        wind_mw=table["wind_mw"] * capacity_mw / table["wind_mw"].max()
    )


def line(label, record):
    money = (record.expected, record.realised, record.operated, record.tail, record.worst)
    shares = (record.below_q10.share, record.inside_band.share)
    return " | ".join(
        ["", label, str(record.weeks), *map("{:,.0f}".format, money), *map("{:.0%}".format, shares), ""]
    ).strip()


def difference(label, one, other, column="realised"):
    found = compare(one, other, column, 0.9, 0.95)
    mean, tail = (
        f"{gap.estimate:+,.0f} ± {gap.high - gap.estimate:,.0f}" for gap in (found.mean, found.tail)
    )
    return f"{label}, {column}: {mean} in the mean, and {tail} in the worst 10%"


def hedged_farm(data, settings, strategy):
    sale = Contract(block_mw=10, buy_prices=[], sell_prices=[-0.25, -0.5, -0.75], relative=True)
    table = market(data, "spain", 50, (2023, 2024))
    given = Data(prices=table, history=table, start="2023-12-04", timezone="Europe/Madrid")
    problem = Problem(plant=Plant([WindFarm(capacity_mw=50, curtailable=True), sale]), data=given)
    forwards = data / "futures" / "spain_weeks_2024.csv"
    return run_backtest(problem, settings, forwards=forwards, strategies=[strategy])


def futures(data):
    """Sobol points, since the error of a sample's mean price would outweigh the contracts' discount."""
    common = {"sampling": "sobol", "num_scens": 512}
    runs = {f"β = {beta}": hedged_farm(data, Settings(beta=beta, **common), "plan") for beta in (0, 0.5)}
    yield from (line(label, run.records[0]) for label, run in runs.items())
    yield difference("β = 0.5 less β = 0", runs["β = 0.5"].rows, runs["β = 0"].rows)


def robust(data):
    """The same farm. A radius of 0.75 takes as much off a normal mean as β = 0.5 does at α = 0.9."""
    common = {"sampling": "sobol", "num_scens": 512}
    cvar = hedged_farm(data, Settings(beta=0.5, **common), "plan")
    yield line("β = 0.5", cvar.records[0])
    for radius in (0.1, 0.75):
        run = hedged_farm(data, Settings(risk="robust", radius=radius, **common), "plan")
        yield line(f"robust, radius {radius}", run.records[0])
        yield difference(f"radius {radius} less β = 0.5", run.rows, cvar.rows)


def quarter_hours(data):
    for country in ("germany", "spain"):
        prices, runs = data / "prices" / f"{country}_15min.csv", {}
        for step in (60, 15):
            problem = Problem(plant=Plant([BATTERY]), data=Data(prices=prices, step=step, history_weeks=8))
            runs[step] = run_backtest(problem, Settings(eval_scens=1024), strategies=["plan"])
            yield line(f"{country.title()}, {step} minutes", runs[step].records[0])
        for column in ("realised", "operated"):
            yield difference(f"{country.title()}, 15 less 60", runs[15].rows, runs[60].rows, column)


def reserves(data):
    blocks = pd.read_csv(data / "reserves" / "germany_afrr_2021_2025.csv")
    blocks.index = pd.to_datetime(blocks["time"], utc=True)
    history = blocks[["up_mean_eur_mw_h", "down_mean_eur_mw_h"]].set_axis(["up", "down"], axis=1)
    history = history.resample("h").ffill().loc["2023-09":"2025-01"].tz_convert("Europe/Berlin")
    offers = [Reserve(asset="store", direction=side, block_h=4, max_mw=10, series=side) for side in history]
    prices, runs = market(data, "germany", 1, (2023, 2024, 2025))[["time", "price_eur_mwh"]], {}
    for label, assets in (("energy alone", [BATTERY]), ("with reserves", [BATTERY, *offers])):
        given = Data(prices=prices, history=history if assets[1:] else None, start="2024-01-01")
        settings = Settings(num_scens=100, eval_scens=1024, rel_gap=1e-3)
        runs[label] = run_backtest(
            Problem(plant=Plant(assets), data=given), settings, weeks=52, strategies=["plan"]
        )
        yield line(label, runs[label].records[0])
    for column in ("realised", "operated"):
        yield difference(
            "with reserves less energy alone", *(run.rows for run in reversed(runs.values())), column
        )


def case_2(data):
    """Two years with every strategy, on two ranks. The wall time needs an otherwise idle machine."""
    with tempfile.TemporaryDirectory() as folder:
        market(data, "spain", 21, (2022, 2023, 2024)).to_csv(table := Path(folder, "spain.csv"), index=False)
        command = [shutil.which("mpiexec", path=Path(sys.executable).parent), "-n", "2", sys.executable]
        command += ["-m", "vpp_mpisppy.backtest", "--case", "2", "--prices", table, "--history", table]
        command += ["--start", "2023-01-02", "--weeks", "104", "--out", Path(folder, "out")]
        began = time.perf_counter()
        yield subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout
        used = resource.getrusage(resource.RUSAGE_CHILDREN)
        yield f"{time.perf_counter() - began:.0f} s, with {used.ru_utime + used.ru_stime:.0f} CPU seconds"


PARTS = {part.__name__: part for part in (futures, robust, quarter_hours, reserves, case_2)}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("data", type=Path)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"some of {', '.join(PARTS)} (default: all)")
    options = parser.parse_args()
    for name in options.parts or PARTS:
        print(f"\n{name}\n\n{HEADER}")
        for text in PARTS[name](options.data):
            print(text, flush=True)
