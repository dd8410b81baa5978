"""Time the L-shaped method on models with no compiled recourse, beside its peers. HiGHS solves everything.

python benchmarks/general_models.py SMPS_FOLDER [--parts extensive scaling stock intervals]

SMPS_FOLDER holds the folders 20term, ssn, storm and lands_1e6. Times are CPU seconds on one core.
"""

import argparse
import contextlib
import importlib
import io
import logging
import time
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from scipy.sparse import block_diag, csr_array, hstack, vstack
from threadpoolctl import threadpool_limits

from vpp_mpisppy import Problem, Settings, run_saa, run_solve
from vpp_mpisppy.cli.flags import flag
from vpp_mpisppy.errors import log
from vpp_mpisppy.readers.smps import read_smps
from vpp_mpisppy.samples import Sample
from vpp_mpisppy.solvers import open_solver
from vpp_mpisppy.solvers.program import Outcome, Program

T = TypeVar("T")
Rows = Iterator[Sequence[str]]

LARGE = ("20term", "ssn", "storm")
# The sampled ones are the bounds of Linderoth, Shapiro and Wright (2006).
KNOWN = {
    "lands_1e6": (225.6294, 225.6294),
    "20term": (254_300, 254_312),
    "ssn": (9.84, 9.91),
    "storm": (15_498_660, 15_498_740),
}
FARMER = "mpisppy.tests.examples.farmer"
CROPS_MULTIPLIER = 5


def timed(function: Callable[..., T], *arguments: Any) -> tuple[T, float]:
    began = time.process_time()
    return function(*arguments), time.process_time() - began


def ours(problem: Problem, num_scens: int, beta: float = 0.0) -> tuple[Any, float]:
    result, seconds = timed(run_solve, problem, Settings(beta=beta, num_scens=num_scens))
    assert result["status"] == "optimal"
    return result, seconds


def extensive_form(folder: Path, num_scens: int) -> Program:
    """From the matrices, so that its time is the solver's alone. Only right-hand sides may be random."""
    problem = read_smps(folder)
    programs = list(problem.scenarios(Sample(0, num_scens), range(num_scens), listed=False)[0])
    first, split = programs[0], problem.first_stage_columns

    def columns(values: np.ndarray, later: np.ndarray) -> np.ndarray:
        return np.concatenate([values[:split], *[later[split:]] * num_scens])

    shared, own = [first.matrix[:, :split]] * num_scens, [first.matrix[:, split:]] * num_scens
    return Program(
        columns(first.objective, first.objective / num_scens),
        first.constant,
        csr_array(hstack([vstack(shared), block_diag(own)])),
        np.concatenate([program.row_lower for program in programs]),
        np.concatenate([program.row_upper for program in programs]),
        *(columns(values, values) for values in (first.lower, first.upper, first.integer)),
    )


def extensive(options: argparse.Namespace) -> Rows:
    yield (
        "problem, N = 500",
        "optimum",
        "iterations",
        "L-shaped, s",
        "extensive form, s",
        "ratio",
        "with β = 0.5, s",
    )
    for name in LARGE:
        problem = Problem(smps=options.folder / name)
        result, seconds = ours(problem, 500)
        solver = open_solver("highs", extensive_form(options.folder / name, 500))
        answer, peer = timed(lambda: solver.solve(seconds=options.cap))  # noqa: B023
        finished = answer.outcome is Outcome.OPTIMAL
        assert not finished or abs(answer.objective / result["objective"] + 1) < 2e-6
        over = "" if finished else "> "
        yield (
            name,
            f"{result['objective']:,.7g}" if name == "ssn" else f"{result['objective']:,.0f}",
            str(result["iterations"]),
            f"{seconds:.1f}",
            f"{over}{peer:.1f}",
            f"{over}{peer / seconds:.1f}",
            f"{ours(problem, 500, 0.5)[1]:.1f}",
        )


def farmer() -> Problem:
    return Problem(module_name=FARMER, module_args=["--crops-multiplier", str(CROPS_MULTIPLIER)])


def scaling(options: argparse.Namespace) -> Rows:
    yield "problem", "N = 100, s", "N = 300, s", "N = 1,000, s", "1,000 against 100"
    for name, problem in {"farmer": farmer(), **{n: Problem(smps=options.folder / n) for n in LARGE}}.items():
        seconds = [ours(problem, num_scens)[1] for num_scens in (100, 300, 1000)]
        yield name, *(f"{each:.1f}" for each in seconds), f"{seconds[-1] / seconds[0]:.1f}"


def stock_lshaped(module_name: str, options: dict[str, Any]) -> float:
    from mpisppy.opt.lshaped import LShapedMethod

    module = importlib.import_module(module_name)
    with contextlib.redirect_stdout(io.StringIO()):
        method = LShapedMethod(
            {"root_solver": "highs", "sp_solver": "highs", "max_iter": 1000, "verbose": False},
            module.scenario_names_creator(options["num_scens"]),
            module.scenario_creator,
            scenario_creator_kwargs=module.kw_creator(options),
        )
        method.lshaped_algorithm()
    return float(method.root.obj()) * (1 if method.is_minimizing else -1)  # its master always minimises


def stock(options: argparse.Namespace) -> Rows:
    yield "model", "optimum", "ours, s", "mpi-sppy's L-shaped, s", "ratio"
    stock_lshaped(FARMER, {"num_scens": 3})  # so that imports count against neither
    crops = f"farmer with {3 * CROPS_MULTIPLIER} crops", FARMER, "crops_multiplier", CROPS_MULTIPLIER
    plant = "Case 1 as a plain module", "plain_plant", "case", 1
    for (title, module, option, value), num_scens in ((plant, 50), (crops, 50), (crops, 100)):
        importlib.import_module(module).kw_creator({option: value})  # so that reading counts against neither
        problem = Problem(module_name=module, module_args=[flag(option), str(value)])
        result, seconds = ours(problem, num_scens)
        optimum, peer = timed(stock_lshaped, module, {option: value, "num_scens": num_scens})
        assert abs(optimum / result["objective"] - 1) < 2e-6
        figures = f"{result['objective']:,.1f}", f"{seconds:.2f}", f"{peer:.2f}", f"{peer / seconds:.1f}"
        yield f"{title}, N = {num_scens}", *figures


def intervals(options: argparse.Namespace) -> Rows:
    """Each row may miss by chance, about one time in twenty. Sobol samples keep the bounds close."""
    yield "problem", "published", "our 95% bounds", "they overlap", "s"
    sizes: dict[str, Any] = {"num_scens": 256, "replications": 6, "eval_scens": 1024, "eval_batches": 8}
    for name, (low, high) in KNOWN.items():
        settings = Settings(beta=0.0, sampling="sobol", selection_batches=1, gap_batches=0, **sizes)
        result, seconds = timed(run_saa, Problem(smps=options.folder / name), settings)
        least, most = result["lower_bound"]["low"], result["upper_bound"]["high"]
        digits = 0 if low > 1000 else 2
        yield (
            name,
            f"{low:,}" if low == high else f"{low:,} to {high:,}",
            f"{least:,.{digits}f} to {most:,.{digits}f}",
            "yes" if least <= high and low <= most else "no",
            f"{seconds:.0f}",
        )


PARTS = {part.__name__: part for part in (extensive, scaling, stock, intervals)}


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("folder", type=Path)
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=list(PARTS))
    parser.add_argument("--cap", type=float, default=75.0, help="seconds allowed for each extensive form")
    options = parser.parse_args()
    log.setLevel(logging.ERROR)
    with threadpool_limits(1):
        ours(farmer(), 3)
        for name in options.parts:
            for number, row in enumerate(PARTS[name](options)):
                print(
                    "| " + " | ".join(row) + " |" + ("" if number else "\n" + "|---" * len(row) + "|"),
                    flush=True,
                )
            print()


if __name__ == "__main__":
    main()
