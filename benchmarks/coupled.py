"""Plants whose assets a grid limit couples, beside another checkout in the same run.

python benchmarks/coupled.py --release CHECKOUT [PART...]

Times are CPU seconds of one process, after the imports and the compilation. It prints a Markdown table.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

from vpp_mpisppy.parallel.launch import limit_threads

ROOT = Path(__file__).resolve().parents[1]
SECOND_BATTERY = """
[[battery]]
power_mw = 10
energy_mwh = 60
charge_efficiency = 0.9
discharge_efficiency = 0.9
initial_mwh = 30
final_mwh = 30
cycle_cost = 1
"""
# Both checkouts time themselves by `perf_counter`, which here counts CPU time.
CHILD = """
import json, sys, time
time.perf_counter = time.process_time
from vpp_mpisppy import Problem, Settings, run_gap, run_saa, run_solve
job, settings = sys.argv[1], Settings(**json.loads(sys.argv[2]))
problem = Problem(plant="plant.toml")
run_solve(problem, Settings(num_scens=2, max_iterations=1))
if job == "gap":
    results = run_gap(problem, settings, xhat="plan.npy")
    work = results["evaluation"]
    print(json.dumps([work["seconds"] / work["scenarios"], results["expected"]["estimate"]]))
elif job == "solve":
    results = run_solve(problem, settings)
    print(json.dumps([results["seconds"], results["objective"]]))
else:
    print(json.dumps([run_saa(problem, settings)["seconds"], None]))
"""


def example(name: str) -> str:
    return (ROOT / "examples" / "plants" / f"{name}.toml").read_text()


def three_units() -> str:
    """The example without its pumped storage, behind a limit."""
    tables = (table for table in example("three_units").split("\n[[") if not table.startswith("hydro"))
    return "\n[[".join(tables) + "\n[grid]\nexport_limit_mw = 350\n"


def measure(checkout: Path, plant: str, job: str, settings: dict[str, Any]) -> tuple[float, float | None]:
    """The seconds, and a figure on which the checkouts must agree."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "plant.toml").write_text(plant)
        np.save(Path(folder, "plan.npy"), np.zeros(7))  # the wind and battery example, with no contract
        command = [sys.executable, "-c", CHILD, job, json.dumps(settings)]
        environment = os.environ | {"PYTHONPATH": str(checkout)}
        done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    if done.returncode:
        raise RuntimeError(done.stderr)
    seconds, figure = json.loads(done.stdout.splitlines()[-1])
    return seconds, figure


def row(what: str, release: Path, plant: str, job: str, tolerance: float, **settings: Any) -> str:
    (ours, figure), (peer, expected) = (measure(tree, plant, job, settings) for tree in (ROOT, release))
    if figure is not None and expected is not None and abs(figure - expected) > tolerance * abs(expected):
        raise RuntimeError(f"{what}: {figure} here, but {expected} in the release")
    times = (f"{1e3 * seconds:.2f} ms" if job == "gap" else f"{seconds:.1f} s" for seconds in (ours, peer))
    return f"| {what} | {' | '.join(times)} | {peer / ours:.1f} |"


def valuing(release: Path) -> str:
    what = "valuing a scenario of wind and two batteries, sampling included"
    sizes = {"eval_scens": 256, "eval_batches": 4, "gap_batches": 0}
    return row(what, release, example("wind_battery") + SECOND_BATTERY, "gap", 1e-9, **sizes)


def solve(release: Path) -> str:
    what = "a solve: three units, wind and a battery behind 350 MW, N = 50"
    return row(what, release, three_units(), "solve", 2e-6, num_scens=50)


def saa(release: Path) -> str:
    return row("the default `saa` of that plant", release, three_units(), "saa", 0.0)


PARTS = {part.__name__: part for part in (valuing, solve, saa)}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--release", type=Path, required=True, help="the checkout to compare with")
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"of {', '.join(PARTS)} (default: all)")
    arguments = parser.parse_args()
    if not (arguments.release / "vpp_mpisppy").is_dir():
        parser.error(f"{arguments.release} holds no vpp_mpisppy. Make a checkout with `git worktree add`.")
    if unknown := set(arguments.parts) - PARTS.keys():
        parser.error(f"there is no part {unknown.pop()!r}. Choose from {', '.join(PARTS)}.")
    limit_threads()
    print("| what | ours | the release | times faster |\n|---|---|---|---|")
    for name in arguments.parts or PARTS:
        print(PARTS[name](arguments.release.resolve()), flush=True)
