"""Solve and bound the two-stage examples of mpi-sppy, beside mpi-sppy's own extensive form.

python benchmarks/mpisppy_examples.py CHECKOUT [--smps FOLDER ...] [--only NAME ...] [--gap G] [--cap SECONDS]

CHECKOUT is a clone of mpi-sppy, whose package is used too. `uc` needs `pip install gridx-egret`. Every solve
is risk neutral, by HiGHS, to the peer's gap. Times are the CPU seconds of one process, after the imports.
"""

import argparse
import contextlib
import importlib
import io
import logging
import math
import multiprocessing
import os
import resource
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

SIZES: dict[str, Any] = {"replications": 5, "eval_scens": 50, "eval_batches": 5, "selection_batches": 1}
NETDES = "--netdes-data-path data --instance-name network-"
# HiGHS needs minutes for the last digits of these, by either method.
WIDER_GAPS = {"sizes": 5e-3, "uc": 5e-3}
# The module below examples/, its number of scenarios and its options.
EXAMPLES = [
    ("farmer/farmer.py", 30, ""),
    ("farmer/CI/farmer.py", 30, ""),
    ("farmer/agnostic/farmer.py", 30, ""),
    ("farmer/farmer_ef_ext.py", 30, ""),
    ("chance_constraint/cc_capacity.py", 10, ""),
    ("relief/relief.py", 3, ""),
    ("netdes/netdes.py", 30, NETDES + "10-30-H-01"),
    ("netdes/netdes_with_class.py", 10, NETDES + "30-10-L-01"),
    ("sslp/sslp.py", 10, "--sslp-data-path data --instance-name sslp_15_45_10"),
    ("sizes/sizes.py", 3, ""),
    ("sizes/sizes_expression.py", 3, ""),
    ("sizes/special_sizes.py", 3, "--first-scenario Scenario1 --scenario-kwargs scenario_count=3"),
    ("uc/uc_funcs.py", 3, ""),
    ("usar/scenario_creator.py", 3, "--first-scenario 0"),
    (
        "battery/archive/battery.py",
        50,
        "--first-scenario s0 --scenario-kwargs solar_filename=solar.csv lam=467",
    ),
    ("../mpisppy/tests/examples/apl1p.py", 30, ""),
    ("../mpisppy/tests/examples/gbd/gbd.py", 30, ""),
    ("bootsp/cvar/cvar.py", 30, ""),
    ("bootsp/farmer/farmer.py", 30, ""),
    ("bootsp/multi_knapsack/multi_knapsack.py", 30, "--deterministic-data-json multi_knapsack_data.json"),
    ("bootsp/schultz/unique_schultz.py", 30, ""),
    ("bootsp/schultz/nonunique_schultz.py", 30, ""),
    ("bootsp/schultz_data/schultz_data.py", 30, ""),
]


def ours(problem: Any, count: int | None, gap: float) -> str:
    from vpp_mpisppy import Settings, run_solve

    result = run_solve(problem, Settings(beta=0, num_scens=count, rel_gap=gap))
    assert result["status"] == "optimal"
    by_form = any("extensive form" in note for note in result["notes"])
    return f"{result['objective']:,.7g}" + (" (EF)" if by_form else "")


def bounds(problem: Any, count: int | None, gap: float) -> str:
    from vpp_mpisppy import Settings, run_saa

    result = run_saa(problem, Settings(beta=0, num_scens=count, rel_gap=gap, gap_batches=0, **SIZES))
    low, high = result["lower_bound"]["low"], result["upper_bound"]["high"]
    if low is None or high is None:
        return f"none: the plan fails in {result['infeasible_share']:.1%} of fresh scenarios"
    return f"{low:,.7g} to {high:,.7g}"


def theirs(problem: Any, count: int | None, gap: float) -> str:
    """Only the module's options pass through our code."""
    from mpisppy.opt.ef import ExtensiveForm

    from vpp_mpisppy.plugin import modules, smps_module

    if problem.smps:
        module, cfg = smps_module, modules.ModuleOptions(smps_module).parse(["--smps", str(problem.smps)])
        keywords, count = smps_module.kw_creator(cfg), cfg.num_scens
    else:
        imported = modules.import_model(problem.module_name)
        cfg = modules.ModuleOptions(imported).parse(problem.module_args)
        module = modules.model_in(imported, cfg)
        keywords = modules.keywords_for(module, cfg, count or 0, drawn=False)
    arguments = {
        "options": {"solver": "appsi_highs"},
        "all_scenario_names": module.scenario_names_creator(count),
        "scenario_creator": module.scenario_creator,
        "scenario_creator_kwargs": keywords,
        "extensions": None,
        "extension_kwargs": None,
    }
    if hasattr(module, "ef_dict_callback"):
        module.ef_dict_callback(arguments, cfg)
    form = ExtensiveForm(**arguments)
    form.solve_extensive_form(solver_options={"mip_rel_gap": gap, "threads": 1})
    return f"{form.get_objective_value():,.7g}"


def measured(side: Callable[..., str], folder: Path, cap: float, *arguments: Any) -> tuple[str, float]:
    """In a process of its own, since the examples share module names. The time is infinite at the cap."""
    receiver, sender = multiprocessing.Pipe(duplex=False)

    def run() -> None:
        resource.setrlimit(resource.RLIMIT_CPU, (math.ceil(cap),) * 2)
        os.chdir(folder)
        logging.getLogger("pyomo").setLevel(logging.ERROR)  # it would write into the table
        began = time.process_time()
        try:
            with contextlib.redirect_stdout(io.StringIO()):
                text = side(*arguments)
        except Exception as error:
            text = "refused: " + " ".join(str(error).split())
        sender.send((text, time.process_time() - began))

    (process := multiprocessing.get_context("fork").Process(target=run)).start()
    process.join()
    return receiver.recv() if receiver.poll() else ("unfinished", math.inf)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("checkout", type=Path)
    parser.add_argument("--smps", type=Path, nargs="+", default=[], help="folders, in place of the examples")
    parser.add_argument("--only", nargs="+", default=[""], help="parts of the examples' paths")
    parser.add_argument("--cap", type=float, default=300, help="CPU seconds for each solve")
    parser.add_argument("--gap", type=float, default=1e-4)
    options = parser.parse_args()
    sys.path.insert(0, str(checkout := options.checkout.resolve()))
    for name in ("vpp_mpisppy.jobs.saa", "vpp_mpisppy.jobs.solve", "mpisppy.opt.ef", "mpisppy.utils.cvar"):
        importlib.import_module(name)
    from vpp_mpisppy import Problem

    logging.getLogger("vpp_mpisppy").addHandler(logging.NullHandler())
    rows: list[Any] = [
        (f"--smps {f.name}", f.resolve(), Problem(smps=f.resolve()), None) for f in options.smps
    ]
    for name, count, more in [] if rows else EXAMPLES:
        if any(part in name for part in options.only):
            path, label = checkout / "examples" / name, f"{name} --num-scens {count} {more}".strip()
            rows.append((label, path.parent, Problem(module_name=path, module_args=more.split()), count))
    print("| model and options | our optimum | s | extensive form | s | 95% bounds |\n" + "|---" * 6 + "|")
    for label, folder, *arguments in rows:
        arguments.append(gap := max(options.gap, WIDER_GAPS.get(folder.name, 0)))
        print(f"| `{label}{f' --rel-gap {gap:g}' * (gap > options.gap)}` |", end="", flush=True)
        for side in (ours, theirs):
            text, seconds = measured(side, folder, options.cap, *arguments)
            shown = f"{seconds:.1f}" if seconds < math.inf else f"> {options.cap:g}"
            print(f" {text} | {shown} |", end="", flush=True)
        print(
            "" if options.smps else f" {measured(bounds, folder, options.cap, *arguments)[0]}",
            "|",
            flush=True,
        )


if __name__ == "__main__":
    main()
