"""Follows the manual's steps on a copy of the package."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from random_plants import write_scenarios

import vpp_mpisppy

MANUAL = Path(__file__).parents[2] / "docs" / "adding-an-asset.md"
FARM = "[[wind]]\ncapacity_mw = 30\nhub_height_m = 80\ncurve_speed_ms = [3, 12]\ncurve_output = [0, 1]\n"
SOLVE = """
import json
from vpp_mpisppy import Data, Problem, Settings, run_solve

problems = [Problem(plant=name, data=Data(scenarios="weeks.csv")) for name in ("free.toml", "grid.toml")]
ways = [{}, {"recourse": "solver"}, {"method": "ef"}]
print(json.dumps([run_solve(p, Settings(beta=0, **way))["objective"] for p in problems for way in ways]))
"""


def test_the_worked_example_needs_one_module_and_one_field(tmp_path):
    module, field, table = re.findall(r"(?s)```\w+\n(.*?)```", MANUAL.read_text())
    plant = shutil.copytree(Path(vpp_mpisppy.__file__).parent, tmp_path / "vpp_mpisppy") / "plant"
    (plant / "electrolyser.py").write_text(module)
    portfolio, import_line = (
        plant / "portfolio.py",
        "from vpp_mpisppy.plant.electrolyser import Electrolyser\n",
    )
    portfolio.write_text(
        import_line + portfolio.read_text().replace("    contract:", f"    {field}    contract:")
    )
    (tmp_path / "free.toml").write_text(table + FARM)
    (tmp_path / "grid.toml").write_text(table + FARM + "[grid]\nexport_limit_mw = 20\nimport_limit_mw = 5\n")
    write_scenarios(tmp_path / "weeks.csv", [[25, 60], [50, 50]], [[0, 26], [10, 10]])

    environment = os.environ | {"PYTHONPATH": str(tmp_path)}
    command = [sys.executable, "-c", SOLVE]
    ended = subprocess.run(
        command, cwd=tmp_path, env=environment, capture_output=True, text=True, timeout=300
    )
    assert ended.returncode == 0, ended.stderr
    # Behind the grid it can draw only 5 MW in the cheap hour, and must take 6 MW of the wind in the dear one.
    free, limited = 8 * (45 - 25) + 26 * 60, 5 * (45 - 25) + 20 * 60 + 6 * 45
    assert json.loads(ended.stdout) == pytest.approx([(free + 1000) / 2] * 3 + [(limited + 1000) / 2] * 3)
