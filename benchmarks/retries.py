"""What each retry of a failed solve gains, on small random models with extreme numbers.

python benchmarks/retries.py [--models COUNT]

Each solve in which a retry fires is repeated without it, and both are compared with SciPy's optimum.
"""

import argparse
import sys
from collections import Counter
from dataclasses import replace
from pathlib import Path
from typing import Any
from unittest.mock import patch

import highspy
import numpy as np

from vpp_mpisppy.errors import RunError
from vpp_mpisppy.lshaped.solution import StopRules
from vpp_mpisppy.lshaped.strategy import solve_lshaped
from vpp_mpisppy.model import Model
from vpp_mpisppy.parallel.team import Team
from vpp_mpisppy.risk import MeanCVaR
from vpp_mpisppy.samples import Sample
from vpp_mpisppy.solvers.checked import CheckedSolver
from vpp_mpisppy.solvers.highs import HighsSolver

sys.path.append(str(Path(__file__).resolve().parents[1] / "tests" / "support"))
from random_models import Problem, as_module, optimum, random_problem

FAILS: dict[str, Any] = {"return_value": highspy.HighsModelStatus.kSolveError}
# The method that makes each retry, and what stands in for it when it is off.
RETRIES: dict[str, tuple[type, str, dict[str, Any]]] = {
    "without the old basis": (HighsSolver, "_run_cold", FAILS),
    "in a fresh solver": (CheckedSolver, "_solve_afresh", {"side_effect": RunError()}),
}


def extreme_problem(seed: int, beta: float) -> tuple[Problem, float]:
    """And its optimum. An even seed gives penalties of 1e6 to 1e10, an odd one values of 1e5 to 1e11."""
    if seed % 2 == 0:
        problem, penalty = (
            random_problem(seed, 3, complete=True, integer=seed % 4 == 0),
            10.0 ** (6 + seed % 5),
        )
        steep = [
            replace(p, objective=np.where(p.objective == -40, -penalty, p.objective))
            for p in problem.programs
        ]
        return (problem := replace(problem, programs=steep)), optimum(problem, beta)
    problem, size = random_problem(seed, 3, bounded=seed % 4 == 1), 10.0 ** (5 + seed % 7)
    scaled = ("constant", "lower", "upper", "row_lower", "row_upper")
    large = [replace(p, **{name: size * getattr(p, name) for name in scaled}) for p in problem.programs]
    return replace(problem, programs=large), size * optimum(problem, beta)


def is_solved(problem: Problem, beta: float, truth: float) -> bool:
    model = Model(as_module(problem), lambda _: {}, num_scens=3)
    try:
        found = solve_lshaped(model, Sample(0, 3), MeanCVaR.of(beta, 0.5), StopRules(), Team.alone())
    except RunError:
        return False
    return bool(np.isclose(found.objective, truth, rtol=1e-5))


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--models", type=int, default=1000)
    counts, fired = Counter[tuple[str, str]](), set[str]()

    def noting(name: str, retry: Any) -> Any:
        return lambda *arguments: fired.add(name) or retry(*arguments)

    for name, (owner, method, _) in RETRIES.items():
        setattr(owner, method, noting(name, getattr(owner, method)))
    for seed in range(parser.parse_args().models):
        problem, truth = extreme_problem(seed, beta := (0.0, 0.4, 1.0)[seed % 3])
        if not np.isfinite(truth):
            continue
        fired.clear()
        solved = is_solved(problem, beta, truth)
        for name in list(fired):
            owner, method, stand_in = RETRIES[name]
            with patch.object(owner, method, **stand_in):
                without = is_solved(problem, beta, truth)
            counts[name, "fires"] += 1
            counts[name, "rescues"] += solved and not without
            counts[name, "spoils"] += without and not solved
    print("| retry | fires | rescues | spoils |\n" + "|---" * 4 + "|")
    for name in RETRIES:
        print(f"| {name} |", *(f"{counts[name, what]} |" for what in ("fires", "rescues", "spoils")))


if __name__ == "__main__":
    main()
