"""Fleets in the format of pglib-uc."""

import json
import runpy
from dataclasses import replace
from pathlib import Path

import pytest
from shared_files import shared

from vpp_mpisppy import Data, Settings, run_solve
from vpp_mpisppy.readers.plant import parse_plant

EXAMPLE = Path(__file__).parents[2] / "examples" / "pglib_uc.py"


def test_a_unit_that_must_run_pays_its_curve(tmp_path):
    ramps = {f"ramp_{kind}_limit": 20 for kind in ("up", "down", "startup", "shutdown")}
    unit = ramps | {"power_output_minimum": 10, "power_output_maximum": 20, "power_output_t0": 10}
    unit |= {"must_run": 1, "unit_on_t0": 1, "time_up_t0": 9, "time_up_minimum": 1, "time_down_minimum": 1}
    unit["piecewise_production"] = [{"mw": 10, "cost": 500}, {"mw": 20, "cost": 600}]
    unit["startup"] = [{"lag": 1, "cost": 7}]
    (path := tmp_path / "one.json").write_text(
        json.dumps({"time_periods": 2, "thermal_generators": {"a": unit}})
    )
    (prices := tmp_path / "prices.csv").write_text("scenario,hour,price\n1,1,0\n1,2,40\n")
    problem = replace(runpy.run_path(str(EXAMPLE))["problem_of"](path), data=Data(scenarios=prices))
    assert run_solve(problem).objective == pytest.approx(-500 + 800 - 600)


def test_73_units_load_from_a_plant_file_and_equal_the_extensive_form():
    problem = runpy.run_path(str(EXAMPLE))["problem_of"](shared("data/pglib-uc/rts_gmlc_2020-07-06.json"))
    problem = replace(problem, plant=parse_plant(problem.plant.to_toml(), "fleet.toml"), data=Data(hours=4))
    found, expected = (run_solve(problem, Settings(num_scens=2, method=way)) for way in ("lshaped", "ef"))
    assert len(found.decisions["on"]) == 73
    assert found.objective == pytest.approx(expected.objective, rel=2e-6)
