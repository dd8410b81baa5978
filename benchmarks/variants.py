"""What each choice of the L-shaped method gains: the same solve with it, and with it switched off.

python benchmarks/variants.py SHARED CHECKOUT [--only TEXT ...] [--cap SECONDS]

SHARED holds data/ and cases/zoo/. CHECKOUT is a clone of mpi-sppy, for its network design example. Times are
CPU seconds. The calls of HiGHS and their simplex iterations do not depend on the machine's load.
"""

import argparse
import contextlib
import io
import logging
import math
import multiprocessing
import resource
import runpy
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple
from unittest.mock import patch

from vpp_mpisppy import Data, Problem, Settings, run_saa, run_solve
from vpp_mpisppy.confidence import procedures
from vpp_mpisppy.lshaped import strategy
from vpp_mpisppy.lshaped.master import multi_cut, search
from vpp_mpisppy.lshaped.master.problem import SingleCutMaster
from vpp_mpisppy.solvers.highs import HighsSolver
from vpp_mpisppy.subproblems import family

EXAMPLES = Path(__file__).resolve().parents[1] / "examples"
UNITS = EXAMPLES / "plants" / "three_units.toml"
FEW_BATCHES: dict[str, Any] = {"eval_scens": 16, "eval_batches": 2, "selection_batches": 1, "gap_batches": 0}


class Experiment(NamedTuple):
    choice: str
    off: tuple[Any, str, Any]  # an owner, its attribute, and the value that switches the choice off
    title: str
    problem: Problem
    settings: Settings
    job: Callable[..., Any] = run_solve


def single_cut(model: Any, sample: Any, risk: Any, _: Any) -> SingleCutMaster:
    return SingleCutMaster(model.first_stage(sample), risk, model.solver_name)


def experiments(shared: Path, checkout: Path, scratch: Path) -> Iterator[Experiment]:
    def smps(name: str) -> tuple[str, Problem]:
        return name, Problem(smps=shared / "data" / "smps" / name)

    def zoo(name: str, hours: int) -> tuple[str, Problem]:
        site = shared / "data" / "markets" / "site_2024.csv"
        data = Data(prices=site, history=site, start="2024-09-16", hours=hours)
        return f"{name}, {hours} h", Problem(plant=shared / "cases" / "zoo" / f"{name}.toml", data=data)

    def netdes(name: str) -> tuple[str, Problem]:
        folder = checkout / "examples" / "netdes"
        options = ["--netdes-data-path", str(folder / "data"), "--instance-name", f"network-{name}"]
        return f"netdes {name}", Problem(module_name=folder / "netdes.py", module_args=options)

    units = shared / "data" / "pglib-uc" / "rts_gmlc_2020-07-06.json"
    june = Data(prices=shared / "data" / "markets" / "germany_2019_2025.csv", start="2025-06-09", hours=48)
    plant = runpy.run_path(str(EXAMPLES / "pglib_uc.py"))["problem_of"](units).plant
    fleet = "73 units, 48 h, β = 1", Problem(plant=plant, data=june)
    plain = "Case 2 as a plain module", Problem(module_name="plain_plant", module_args=["--case", "2"])
    limited = scratch / "limited.toml"
    limited.write_text(UNITS.read_text() + "\n[grid]\nexport_limit_mw = 350\n")

    off: tuple[Any, str, Any] = strategy, "_choose_master", multi_cut.MultiCutMaster
    yield Experiment("single cut", off, "three units", Problem(plant=UNITS), Settings(num_scens=5000))
    off = strategy, "_choose_master", single_cut
    yield Experiment("multi-cut", off, *smps("20term"), Settings(num_scens=100))
    off = strategy, "_FEWEST_PARTS", math.inf
    yield Experiment("cuts by part", off, *fleet, Settings(num_scens=200, beta=1, rel_gap=2e-4, seed=1))
    off = search, "_MOST_NODES", 0
    yield Experiment(
        "our own tree", off, "three units, β = 1", Problem(plant=UNITS), Settings(num_scens=500, beta=1)
    )
    yield Experiment("our own tree", off, *smps("sslp_15_45_10"), Settings(beta=0))
    off = strategy, "_PILOT_SCENARIOS", math.inf
    yield Experiment("a pilot within a solve", off, *smps("ssn"), Settings(num_scens=400))
    off = procedures, "pilot_plan", lambda *_: None
    sizes = Settings(num_scens=50, replications=5, **FEW_BATCHES)
    yield Experiment("a pilot for all replications", off, *smps("20term"), sizes, run_saa)
    off = multi_cut, "_MOST_RETAINED", 0
    yield Experiment("retained scenarios", off, *netdes("10-20-L-01"), Settings(num_scens=20, beta=0))
    yield Experiment("retained scenarios", off, *netdes("10-30-H-03"), Settings(num_scens=30, beta=0))
    off = family, "_MOST_ROWS_TO_BUNCH", 0
    yield Experiment("bunching", off, *smps("lands_1e6"), Settings(num_scens=20_000))
    off = strategy, "_FEW_SCENARIOS", 0
    yield Experiment("straight to the form", off, *plain, Settings(num_scens=3))
    off = strategy, "_BINARIES_FOR_A_SCENARIO", math.inf
    yield Experiment("straight to the form", off, *smps("sslp_15_45_10"), Settings(num_scens=1, beta=0))
    off = strategy, "_ALWAYS_ALLOWED", math.inf
    yield Experiment("hand-over", off, *zoo("works", 48), Settings(num_scens=4))
    off = strategy, "_WITH_INTEGERS", 1
    yield Experiment("later with integer recourse", off, *smps("sslp_15_45_10"), Settings(beta=0))
    off, title = (strategy, "_WITHOUT_HOOK", 1), "three units behind 350 MW"
    yield Experiment("later for a large plant", off, title, Problem(plant=limited), Settings(num_scens=10))
    off = strategy, "_WITH_CUTS", 1
    robust = Settings(num_scens=30, risk="robust", radius=0.5)
    yield Experiment("later for other risk measures", off, *netdes("10-30-H-01"), robust)


def measured(experiment: Experiment, switch: contextlib.AbstractContextManager[Any], cap: int) -> str:
    """In a process of its own, which the cap can end."""
    receiver, sender = multiprocessing.Pipe(duplex=False)
    pivots, run_highs = [], HighsSolver.run

    def counted(solver: HighsSolver) -> Any:
        status = run_highs(solver)
        pivots.append(solver.highs.getInfoValue("simplex_iteration_count")[1])
        return status

    def run() -> None:
        resource.setrlimit(resource.RLIMIT_CPU, (cap, cap))
        with switch, patch.object(HighsSolver, "run", counted), contextlib.redirect_stdout(io.StringIO()):
            began = time.process_time()
            experiment.job(experiment.problem, experiment.settings)
        sender.send(f"{time.process_time() - began:.1f} | {len(pivots):,} | {sum(pivots):,}")

    (process := multiprocessing.get_context("fork").Process(target=run)).start()
    process.join()
    if process.exitcode == 1:
        raise RuntimeError(f"{experiment.title} failed")
    return receiver.recv() if receiver.poll() else f"> {cap} | |"


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("shared", type=Path)
    parser.add_argument("checkout", type=Path)
    parser.add_argument("--only", nargs="+", default=[""], help="parts of the choices' names")
    parser.add_argument("--cap", type=int, default=20, help="CPU seconds for each solve")
    options = parser.parse_args()
    logging.disable(logging.WARNING)
    print("| choice | problem | N | s | calls | pivots | off: s | calls | pivots |\n" + "|---" * 9 + "|")
    scratch = tempfile.TemporaryDirectory()
    for each in experiments(options.shared, options.checkout, Path(scratch.name)):
        if any(text in each.choice for text in options.only):
            if each.problem.is_plant:  # so that loading and compiling the kernels count against neither
                run_solve(each.problem, Settings(num_scens=2, max_iterations=1))
            on = measured(each, contextlib.nullcontext(), options.cap)
            off = measured(each, patch.object(*each.off), options.cap)
            size = each.settings.num_scens or "all"
            print(f"| {each.choice} | {each.title} | {size} | {on} | {off} |", flush=True)


if __name__ == "__main__":
    main()
