"""Plan a fleet from a file of pglib-uc (github.com/power-grid-lib/pglib-uc) against the built-in prices.

python examples/pglib_uc.py rts_gmlc/2020-07-06.json

The units sell to the pool, so the file's demand, reserves and renewables are left out. Of a unit's start
costs, the first is that of a hot start and the last that of a cold one.
"""

import json
import sys
from pathlib import Path

from vpp_mpisppy import Data, Plant, Problem, Settings, Thermal, run_solve


def unit(name, given):
    hot, cold, curve = given["startup"][0], given["startup"][-1], given["piecewise_production"]
    return Thermal(
        name=name,
        min_power_mw=given["power_output_minimum"],
        max_power_mw=given["power_output_maximum"],
        ramp_up_mw=given["ramp_up_limit"],
        ramp_down_mw=given["ramp_down_limit"],
        startup_ramp_mw=given["ramp_startup_limit"],
        shutdown_ramp_mw=given["ramp_shutdown_limit"],
        min_up_h=10**6 if given["must_run"] else given["time_up_minimum"],  # once on, it stays on
        min_down_h=given["time_down_minimum"],
        cold_start_h=max(cold["lag"] - 1 - given["time_down_minimum"], 0),
        hot_start_cost=hot["cost"],
        cold_start_cost=cold["cost"],
        cost_curve_mw=[point["mw"] for point in curve],
        cost_curve_per_h=[point["cost"] for point in curve],
        initial_status_h=given["time_up_t0"] if given["unit_on_t0"] else -given["time_down_t0"],
        initial_power_mw=given["power_output_t0"],
    )


def problem_of(path):
    case = json.loads(Path(path).read_text())
    plant = Plant([unit(*named) for named in case["thermal_generators"].items()], name=Path(path).stem)
    return Problem(plant=plant, data=Data(hours=case["time_periods"]))


if __name__ == "__main__":
    print(run_solve(problem_of(sys.argv[1]), Settings(num_scens=100)).summary())
