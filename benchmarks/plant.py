"""The plant's speed and memory, each beside a peer in the same run. Run it on an otherwise idle machine.

python benchmarks/plant.py [PART...]

Solves and runs are whole commands in fresh processes. It prints one row of a Markdown table for each figure.
"""

import argparse
import json
import os
import re
import runpy
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from vpp_mpisppy.parallel.launch import limit_threads

EXAMPLES = Path(__file__).resolve().parents[1] / "examples" / "plants"
SHARED = Path(__file__).resolve().parents[2] / "shared" / "data"
MPIEXEC = str(Path(sys.executable).with_name("mpiexec"))
BATTERY = """
[[battery]]
power_mw = 20
energy_mwh = 40
charge_efficiency = 0.95
discharge_efficiency = 0.95
initial_mwh = 20
final_mwh = 20
cycle_cost = 2
"""
STOPWATCH = """
import resource, subprocess, sys, time
began = time.perf_counter()
subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, check=True)
print(time.perf_counter() - began, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""
Row = tuple[str, str, str, str]  # what, ours, the peer, the ratio


@dataclass(frozen=True)
class Process:
    seconds: float
    peak_mb: float  # of the largest rank
    results: Any = None


def timed(*command: str) -> Process:
    """Through a small process in between, since a child starts with its parent's peak memory."""
    done = subprocess.run([sys.executable, "-c", STOPWATCH, *command], capture_output=True, text=True)
    if done.returncode:
        raise RuntimeError(done.stderr)
    seconds, kilobytes = map(float, done.stdout.split())
    return Process(seconds, kilobytes * 1024 / 1e6)


def run(arguments: str, ranks: int = 1, keep: str | None = None) -> Process:
    launcher = [MPIEXEC, "-n", str(ranks)] if ranks > 1 else []
    with tempfile.TemporaryDirectory() as scratch:
        out = keep or scratch
        process = timed(*launcher, sys.executable, "-m", "vpp_mpisppy", *arguments.split(), "--out", out)
        return Process(process.seconds, process.peak_mb, json.loads(Path(out, "results.json").read_text()))


def medians(*measures: Callable[[], float], repeats: int = 5) -> list[float]:
    """The measures take turns, so that a drift in the machine's speed hits them alike."""
    rounds = [[measure() for measure in measures] for _ in range(repeats)]
    return [statistics.median(column) for column in zip(*rounds, strict=True)]


def beside_extensive_form(what: str, problem: str, cap: int) -> Row:
    ours = [run(f"solve {problem}").results for _ in range(3)]
    seconds = statistics.median(results["seconds"] for results in ours)
    peer = run(f"solve {problem} --method ef --time-limit {cap}").results
    slack = 2e-6 * abs(peer["bound"])
    if not peer["objective"] - slack <= ours[0]["objective"] <= peer["bound"] + slack:
        raise RuntimeError(f"{what}: {ours[0]['objective']} is not the extensive form's {peer['objective']}")
    over = "" if peer["status"] == "optimal" else "over "
    ratio = f"{over}{peer['seconds'] / seconds:,.0f} times faster"
    return what, f"{seconds:.2f} s", f"extensive form: {over}{peer['seconds']:.0f} s", ratio


def extensive_form() -> Iterator[Row]:
    for size in (50, 100):
        yield beside_extensive_form(f"Case 2, β = 0.5, N = {size}", f"--case 2 --num-scens {size}", 300)


def three_units() -> Iterator[Row]:
    problem = f"--plant {EXAMPLES / 'three_units.toml'} --num-scens 100"
    yield beside_extensive_form("three thermal units, β = 0.5, N = 100", problem, 120)


def grid_limit() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        text = (EXAMPLES / "three_units.toml").read_text() + "\n[grid]\nexport_limit_mw = 350\n"
        (plant := Path(folder, "plant.toml")).write_text(text)
        what = "three thermal units behind a connection of 350 MW, β = 0.5, N = 50"
        yield beside_extensive_form(what, f"--plant {plant} --num-scens 50", 180)


def with_copied_units(copies: int) -> str:
    """The three-unit plant, whose copies' fuel costs spread from 15% less to 15% more."""
    text = (EXAMPLES / "three_units.toml").read_text()
    first, last = text.index("[[thermal]]"), text.index("[[wind]]")
    units = re.sub(r"name = .*\n", "", text[first:last])

    def costing(factor: float) -> str:
        return re.sub(r"(?<=variable_cost = )\S+", lambda cost: f"{factor * float(cost[0]):.2f}", units)

    factors = (0.85 + 0.3 * (copy + 0.5) / copies for copy in range(copies))
    return "".join(map(costing, factors)) + text[last:]


def many_units() -> Iterator[Row]:
    def seconds(copies: int, beta: float) -> float:
        with tempfile.TemporaryDirectory() as folder:
            (plant := Path(folder, "plant.toml")).write_text(with_copied_units(copies))
            solves = [run(f"solve --plant {plant} --beta {beta} --seed {seed}").results for seed in range(3)]
        if any(results["status"] != "optimal" for results in solves):
            raise RuntimeError(f"{3 * copies} units were not solved")
        return float(statistics.median(results["seconds"] for results in solves))

    for beta, copies in ((0.5, 16), (1, 4)):
        ours, peer = seconds(copies, beta), seconds(1, beta)
        what = f"{3 * copies} thermal units, β = {beta}, N = 500: the median of 3 seeds"
        yield what, f"{ours:.1f} s", f"3 units: {peer:.2f} s", f"{ours / peer:.1f} times the time"


def fleet() -> Iterator[Row]:
    """The 73 units of pglib-uc's rts_gmlc, on a German week of 2025."""
    from vpp_mpisppy import Data, Problem, Settings, run_solve

    units = SHARED / "pglib-uc" / "rts_gmlc_2020-07-06.json"
    plant = runpy.run_path(str(EXAMPLES.parent / "pglib_uc.py"))["problem_of"](units).plant
    prices = SHARED / "markets" / "germany_2019_2025.csv"
    for start in ("2025-01-13", "2025-06-09"):
        data = Data(prices=prices, start=start)
        began = time.perf_counter()
        result = run_solve(Problem(plant=plant, data=data), Settings(num_scens=500, rel_gap=1e-4))
        seconds, gap = time.perf_counter() - began, result["bound"] / result["objective"] - 1
        what = f"73 units, the German week from {start}, β = 0.5, N = 500, reading and fitting included"
        yield what, f"{seconds:.0f} s to a gap of {gap:.4%}", "the aim: 60 s", f"{seconds / 60:.2f} of it"


def worst_case() -> Iterator[Row]:
    from vpp_mpisppy import Problem, Settings, run_solve

    def solve(alpha: Any, seed: int) -> float:
        results = run_solve(Problem(case=1), Settings(beta=1, alpha=alpha, num_scens=5000, seed=seed))
        if results["status"] != "optimal":
            raise RuntimeError(f"seed {seed} ended at its {results['status']}")
        return float(results["seconds"])

    pairs = [(solve("worst", seed), solve(0.9, seed)) for seed in range(30)]
    worst, usual = (statistics.mean(column) for column in zip(*pairs, strict=True))
    what = "Case 1, β = 1, `--alpha worst`, N = 5,000: the mean of 30 seeds, all solved"
    yield what, f"{worst:.2f} s", f"α = 0.9: {usual:.2f} s", f"{worst / usual:.1f} times the time"


def valuing() -> Iterator[Row]:
    import numpy as np

    from scenario_creators import vpp
    from vpp_mpisppy import Output, Problem, Settings, run_gap, run_solve

    # Last, because the import above has had mpi-sppy greet in silence.
    from mpisppy.utils.xhat_eval import Xhat_Eval  # isort: skip

    with tempfile.TemporaryDirectory() as out:
        solved = run_solve(Problem(case=2), Settings(num_scens=20, beta=0), Output(out))
        sizes = Settings(eval_scens=25_000, eval_batches=30, gap_batches=0)
        evaluation = run_gap(Problem(case=2), sizes, xhat=Path(out, "xhat.npy"))["evaluation"]
    ours = evaluation["seconds"] / evaluation["scenarios"]

    began, keywords = time.perf_counter(), vpp.kw_creator({"case": 2, "num_scens": 20})
    options = {"solver_name": "highs", "verbose": False, "display_timing": False, "toc": False}
    options |= dict.fromkeys(("iter0_solver_options", "iterk_solver_options", "solver_options"))
    names = vpp.scenario_names_creator(20)
    stock = Xhat_Eval(options, names, vpp.scenario_creator, scenario_creator_kwargs=keywords)
    value = stock.evaluate({"ROOT": list(solved["xhat"].values())})
    peer = (time.perf_counter() - began) / len(names)
    if abs(value - solved["objective"]) > 1e-6 * abs(value):
        raise RuntimeError(f"Xhat_Eval values the plan at {value}, and we at {solved['objective']}")

    generator, normals = np.random.default_rng(0), np.empty((1000, 198))
    began = time.perf_counter()
    for _ in range(300):
        generator.standard_normal(out=normals)
    floor = (time.perf_counter() - began) / (300 * len(normals))
    what, figure = "valuing a plan of Case 2 on one scenario, sampling included", f"{1e6 * ours:.1f} µs"
    yield what, figure, f"stock `Xhat_Eval`: {1e3 * peer:.0f} ms", f"{peer / ours:,.0f} times faster"
    yield (
        "the same",
        figure,
        f"drawing its 198 normals: {1e6 * floor:.1f} µs",
        f"{ours / floor:.1f} times the time",
    )


def two_ranks() -> Iterator[Row]:
    """Two separate copies at once show how much of a second core the machine really gives."""
    sizes = "--num-scens 500 --replications 30 --eval-scens 25000 --selection-batches 30 --eval-batches 30"
    procedure = f"saa --case 2 --gap-batches 0 {sizes}"
    with ThreadPoolExecutor(2) as pool:
        rounds = [
            (run(procedure), run(procedure, 2), max(pool.map(run, [procedure] * 2), key=lambda p: p.seconds))
            for _ in range(3)
        ]
    one, two, copies = (statistics.median(p.seconds for p in column) for column in zip(*rounds, strict=True))
    inner = [statistics.median(p.results["seconds"] for p in column) for column in zip(*rounds, strict=True)]
    what = "Procedure 1 on 2 ranks, Case 2, N = 500, M = T = T′ = 30, N′ = 25,000, after the imports"
    yield what, f"{inner[1]:.1f} s", f"1 rank: {inner[0]:.1f} s", f"{inner[0] / inner[1]:.2f} times faster"
    yield (
        "the same, as a whole process",
        f"{two:.1f} s",
        f"1 rank: {one:.1f} s",
        f"{one / two:.2f} times faster",
    )
    what = "two separate 1-rank copies of that at once"
    yield what, f"{copies:.1f} s", f"one copy: {one:.1f} s", f"{2 * one / copies:.2f} times the throughput"


def memory() -> Iterator[Row]:
    small, large = (run(f"solve --case 2 --num-scens {size}").peak_mb for size in (10, 5000))
    yield (
        "peak memory of `solve`, N = 5,000",
        f"{large:.0f} MB",
        f"N = 10: {small:.0f} MB",
        f"{large / small:.2f} times",
    )
    sizes = "saa --case 2 --selection-batches 2 --eval-batches 2 --gap-batches 0 --eval-scens"
    small, large = (run(f"{sizes} {size}").peak_mb for size in (25_000, 250_000))
    what = "peak memory of `saa`, N′ = 250,000"
    yield what, f"{large:.0f} MB", f"N′ = 25,000: {small:.0f} MB", f"{large / small:.2f} times"


def start() -> Iterator[Row]:
    imports = (sys.executable, "-c", "import pyomo.environ, mpisppy, numba")
    ours, peer = medians(
        lambda: run("solve --num-scens 10").seconds, lambda: timed(*imports).seconds, repeats=7
    )
    what = "a second start: `solve --num-scens 10` as a whole process"
    yield (
        what,
        f"{ours:.2f} s",
        f"importing Pyomo, mpi-sppy and numba: {peer:.2f} s",
        f"{ours - peer:.2f} s more",
    )
    with tempfile.TemporaryDirectory() as cache:
        os.environ["NUMBA_CACHE_DIR"] = cache
        first = run("saa").seconds
        del os.environ["NUMBA_CACHE_DIR"]
    later = run("saa").seconds
    yield (
        "`saa` with no options, one rank",
        f"{later:.1f} s",
        f"a first start, which compiles: {first:.1f} s",
        "",
    )


def battery() -> Iterator[Row]:
    from vpp_mpisppy.readers.plant import packaged_plant

    with tempfile.TemporaryDirectory() as folder:
        (plant := Path(folder, "plant.toml")).write_text(packaged_plant("case2") + BATTERY)
        ours, peer = medians(
            lambda: run(f"saa --plant {plant}").seconds, lambda: run("saa --case 2").seconds, repeats=3
        )
    yield (
        "`saa` on Case 2 with a battery",
        f"{ours:.1f} s",
        f"without: {peer:.1f} s",
        f"{ours / peer:.2f} times the time",
    )


def quarter_hours() -> Iterator[Row]:
    ours, peer = medians(
        lambda: run("saa --case 2 --step 15").seconds, lambda: run("saa --case 2").seconds, repeats=3
    )
    what = "`saa` on Case 2 in steps of 15 minutes"
    yield what, f"{ours:.1f} s", f"hourly: {peer:.1f} s", f"{ours / peer:.2f} times the time"


def sobol() -> Iterator[Row]:
    for beta in (0, 0.5):
        sizes = f"saa --case 1 --beta {beta} --num-scens 512 --replications 30 --gap-batches 0 --sampling"
        bounds = [run(f"{sizes} {sampling}").results["upper_bound"] for sampling in ("sobol", "iid")]
        ours, peer = (bound["high"] - bound["low"] for bound in bounds)
        what = f"width of the upper bound's interval with Sobol points, Case 1, β = {beta}, N = 512, M = 30"
        yield what, f"{ours:,.0f} €", f"iid: {peer:,.0f} €", f"{peer / ours:.0f} times narrower"


def study() -> Iterator[Row]:
    process = run("study --overwrite", ranks=2, keep="vpp-study-benchmark")
    solved = f"{process.results['solved']:,} of {process.results['problems']:,} problems solved"
    ours = f"{process.seconds / 60:.1f} min, {process.peak_mb:.0f} MB a rank, {solved}"
    yield (
        "the whole study on 2 ranks",
        ours,
        "the paper's optimisation stage: 103 h on 40 CPUs",
        "other hardware",
    )


PARTS = {
    part.__name__: part
    for part in (
        start,
        extensive_form,
        three_units,
        grid_limit,
        many_units,
        fleet,
        worst_case,
        valuing,
        two_ranks,
        memory,
        battery,
        quarter_hours,
        sobol,
        study,
    )
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"of {', '.join(PARTS)} (default: all)")
    chosen = [PARTS[name] for name in parser.parse_args().parts or PARTS]
    limit_threads()
    run("solve --num-scens 10")  # compiles the kernels, if this is a fresh install
    print("| what | ours | beside | ratio |\n|---|---|---|---|")
    for part in chosen:
        for row in part():
            print("| " + " | ".join(row) + " |", flush=True)
