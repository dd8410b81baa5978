"""Random plants behind a grid limit, with few scenarios: the default method beside the extensive form.

python benchmarks/random_coupled.py [--seeds FIRST END] [--cap SECONDS]

Times are CPU seconds of one process, after the imports and the compilation. It stops if the optima differ.
"""

import argparse
import logging
import statistics
import time
from typing import Any

import numpy as np
import pandas as pd

from vpp_mpisppy import (
    Battery,
    Contract,
    Data,
    Grid,
    Hydro,
    Plant,
    Problem,
    Settings,
    Thermal,
    WindFarm,
    run_solve,
)

WIND_MW = 40


def unit(rng: np.random.Generator) -> Thermal:
    least, hot = rng.integers(5, 41), rng.integers(0, 300)
    most, is_on = least + rng.integers(15, 90), rng.random() < 0.5
    return Thermal(
        min_power_mw=least,
        max_power_mw=most,
        ramp_up_mw=rng.uniform(10, 50),
        ramp_down_mw=rng.uniform(10, 50),
        startup_ramp_mw=rng.uniform(least, most),
        shutdown_ramp_mw=rng.uniform(least, most),
        min_up_h=rng.integers(1, 5),
        min_down_h=rng.integers(1, 5),
        cold_start_h=rng.integers(0, 4),
        fixed_cost=rng.integers(0, 200),
        variable_cost=rng.uniform(20, 50),
        hot_start_cost=hot,
        cold_start_cost=hot + rng.integers(0, 500),
        shutdown_cost=rng.integers(0, 80),
        initial_status_h=9 if is_on else -9,
        initial_power_mw=least * is_on,
    )


def battery(rng: np.random.Generator) -> Battery:
    energy = rng.integers(10, 80)
    levels = {"energy_mwh": energy, "initial_mwh": energy / 2, "final_mwh": energy / 3}
    losses = {"charge_efficiency": 0.93, "discharge_efficiency": 0.9, "cycle_cost": rng.integers(0, 6)}
    return Battery(power_mw=rng.integers(5, 25), **levels, **losses)


def lake(rng: np.random.Generator) -> Hydro:
    return Hydro(
        turbine_mw_per_m3s=0.8,
        pump_mw_per_m3s=1.2,
        max_turbine_m3s=rng.integers(10, 40),
        max_pump_m3s=rng.integers(10, 40),
        inflow_m3s=rng.uniform(0, 1),
        initial_volume_hm3=0.175,
        min_volume_hm3=0.05,
        max_volume_hm3=0.35,
        final_volume_hm3=0.12,
    )


def contract(rng: np.random.Generator) -> Contract:
    middle = rng.uniform(38, 44)
    prices = {"buy_prices": [middle + 0.5, middle + 4.5], "sell_prices": [middle - 0.5, middle - 4.5]}
    return Contract(block_mw=rng.integers(10, 30), **prices)


def scenarios(rng: np.random.Generator) -> pd.DataFrame:
    count, hours = rng.integers(5, 13), rng.integers(12, 37)
    day = 15 * np.sin(2 * np.pi * np.arange(hours) / 24 + rng.uniform(0, 6))
    price = 42 + day + 8 * rng.normal(size=(count, 1)) + 12 * rng.normal(size=(count, hours))
    wind = WIND_MW * np.clip(rng.uniform(-0.2, 1.1, (count, hours)), 0, 1)
    scenario, hour = np.indices(price.shape).reshape(2, -1) + 1
    return pd.DataFrame({"scenario": scenario, "hour": hour, "price": price.ravel(), "wind_mw": wind.ravel()})


def random_problem(seed: int) -> tuple[Problem, dict[str, Any]]:
    """One to three units, wind, and up to two stores, behind a limit of 20 to 80% of the units' output."""
    rng = np.random.default_rng(seed)
    units = [unit(rng) for _ in range(rng.integers(1, 4))]
    others = [make(rng) for make in (battery, lake, contract, contract) if rng.random() < 0.6]
    limit = rng.uniform(0.2, 0.8) * sum(each.max_power_mw for each in units)
    least = sum(each.initial_power_mw for each in units)
    grid = Grid(export_limit_mw=round(max(limit, least)), import_limit_mw=rng.integers(5, 30))
    plant = Plant([*units, WindFarm(capacity_mw=WIND_MW, curtailable=True), *others], grid=grid)
    risk = {"beta": float(rng.choice([0, 0.5, 0.5, 1])), "alpha": float(rng.choice([0.5, 0.7, 0.9]))}
    return Problem(plant=plant, data=Data(scenarios=scenarios(rng))), risk


def timed(problem: Problem, **settings: Any) -> tuple[Any, float]:
    began = time.process_time()
    return run_solve(problem, Settings(**settings)), time.process_time() - began


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--seeds", type=int, nargs=2, default=[0, 200], metavar=("FIRST", "END"))
    parser.add_argument("--cap", type=float, default=120, help="seconds for each solve")
    options = parser.parse_args()
    logging.getLogger("vpp_mpisppy").addHandler(logging.NullHandler())
    for seed in range(6):  # between them, they load every kernel
        timed(random_problem(seed)[0], max_iterations=1)
    times, handed_over = [], 0
    print("| seed | iterations | ours, s | extensive form, s |\n|---|---|---|---|")
    for seed in range(*options.seeds):
        problem, risk = random_problem(seed)
        (ours, seconds), (form, peer) = (
            timed(problem, **risk, method=method, time_limit=options.cap) for method in ("lshaped", "ef")
        )
        slack = 2e-6 * abs(form["bound"]) + 1e-6
        if ours["objective"] > form["bound"] + slack or form["objective"] > ours["bound"] + slack:
            raise RuntimeError(f"seed {seed}: {ours['objective']} here, but {form['objective']} in the form")
        handed_over += (by_form := any("extensive form" in note for note in ours["notes"]))
        times.append((seconds, peer))
        print(
            f"| {seed} | {ours['iterations']}{' + EF' * by_form} | {seconds:.2f} | {peer:.2f} |", flush=True
        )
    excess = [seconds - 2 * peer for seconds, peer in times]
    print(
        f"\n{sum(over > 1 for over in excess)} of {len(times)} took over twice the form's time plus a second."
    )
    print(f"The worst took {max(excess):+.2f} s beside twice that time. The form finished {handed_over}.")
    print(f"The median ratio is {statistics.median(seconds / peer for seconds, peer in times):.2f}.", end=" ")
    print("In all, {:.0f} s beside {:.0f} s.".format(*np.sum(times, axis=0)))


if __name__ == "__main__":
    main()
