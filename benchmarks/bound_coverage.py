"""How often each 95% bound of `saa` holds, on the newsvendor whose true optimum is known.

python benchmarks/bound_coverage.py [--seeds 200]
"""

import argparse
import logging
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from vpp_mpisppy import Problem, Settings
from vpp_mpisppy.confidence.procedures import Assessment, assess, bounds_of, certify
from vpp_mpisppy.confidence.sequential import certify_to_target
from vpp_mpisppy.jobs import describe
from vpp_mpisppy.jobs.modules import import_model
from vpp_mpisppy.jobs.run import running

newsvendor = import_model(Path(__file__).parents[1] / "examples" / "newsvendor.py")

ALPHA = 0.9
ESTIMATORS = ("default", "`--estimator paper`")
# About the least that `saa` takes without a warning: 10 batches, each with over 5 scenarios in its tail.
# The many evaluation batches narrow that interval until a bias would show.
SIZES: dict[str, Any] = {
    "num_scens": 64,
    "replications": 10,
    "selection_batches": 2,
    "eval_scens": 64,
    "eval_batches": 100,
    "gap_batches": 10,
}
FURTHER_ROWS: list[tuple[str, float, bool, dict[str, Any]]] = [
    ("--sampling sobol", 0.0, True, {"sampling": "sobol"}),
    ("--sampling sobol", 0.5, False, {"sampling": "sobol"}),
    ("--sampling sobol", 1.0, False, {"sampling": "sobol"}),
    ("--target-gap 2%", 0.0, True, {"target_gap": 0.02}),
    ("--target-gap 2%", 0.5, False, {"target_gap": 0.02}),
]


class Outcome(NamedTuple):
    """Whether each bound holds, or in what share of runs it does."""

    optimum: float  # the bound beyond the true optimum: the upper one in a maximum
    plan: float  # the bound short of the chosen plan's true value, and so of the optimum too
    gap: float
    gap_size: float  # the gap bound, as a share of the optimum


def outcomes(beta: float, minimise: bool, seed: int, **options: Any) -> list[Outcome]:
    """The steps of `saa`, under the valid estimator and then the paper's. They share the solves."""
    problem = Problem(module_name=newsvendor, module_args=["--minimise"] * minimise)
    settings = Settings(beta=beta, alpha=ALPHA, seed=seed, **SIZES | options)
    with running("saa", problem, settings, None) as run:
        stages = run.start()
        if settings.target_gap:
            found, _ = certify_to_target(
                stages, run.risk, run.design, settings.target_gap, settings.max_rounds
            )
        else:
            found = certify(stages, run.risk, run.design)
        assessments = [valid := found.assessment]
        if beta and not options:
            paper = replace(run.design, fixes_var=False)
            assessments.append(assess(stages, valid.plans, run.risk, paper, valid.gap_solutions))

        def reported(assessment: Assessment) -> dict[str, Any]:
            values = describe.plan_values(run, assessment, 0)
            bounds = describe.bounds(run, values, bounds_of(found.replications))
            return bounds | {"gap": describe.gap(assessment, 0)} | describe.plan(run, assessment.plans[0])

        return [judged(reported(assessment), beta, minimise) for assessment in assessments]


def judged(results: Any, beta: float, minimise: bool) -> Outcome:
    best = newsvendor.true_profit(newsvendor.best_order(beta, ALPHA), beta, ALPHA)
    plan = newsvendor.true_profit(results["xhat"]["order"], beta, ALPHA)
    low, high, gap = results["lower_bound"]["low"], results["upper_bound"]["high"], results["gap"]["high"]
    holds = (low <= -best, -plan <= high) if minimise else (best <= high, low <= plan)
    return Outcome(*holds, best - plan <= gap, gap / best)


def shares(beta: float, minimise: bool, seeds: int, **options: Any) -> list[Outcome]:
    first = seeds * minimise  # on the same seeds, one sense would only mirror the other
    runs = [outcomes(beta, minimise, seed, **options) for seed in range(first, first + seeds)]
    return [Outcome(*means) for means in np.mean(runs, axis=0)]


def row(label: str, beta: float, minimise: bool, share: Outcome) -> str:
    upper, lower = (share.plan, share.optimum) if minimise else (share.optimum, share.plan)
    cells = f"{upper:.1%} | {lower:.1%} | {share.gap:.1%} | {share.gap_size:.2%}"
    return f"| {label} | {beta:g} | {'min' if minimise else 'max'} | {cells} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=200)
    seeds = parser.parse_args().seeds
    logging.getLogger("vpp_mpisppy").setLevel(logging.ERROR)
    print("| options | β | sense | upper | lower | gap | mean gap bound |\n" + "|---" * 7 + "|")
    for beta in (0.0, 0.5, 1.0):
        for minimise in (False, True):
            for label, share in zip(ESTIMATORS, shares(beta, minimise, seeds), strict=False):
                print(row(label, beta, minimise, share), flush=True)
    for label, beta, minimise, options in FURTHER_ROWS:
        print(row(f"`{label}`", beta, minimise, shares(beta, minimise, seeds, **options)[0]), flush=True)


if __name__ == "__main__":
    main()
