"""How often each 95% bound of `saa` holds, on the newsvendor whose true optimum is known.

python benchmarks/bound_coverage.py [--seeds 1000] [--only TEXT]
"""

import argparse
import contextlib
import functools
import logging
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.special import ndtri

from vpp_mpisppy import Problem, SaaResult, Settings
from vpp_mpisppy.confidence.design import Design
from vpp_mpisppy.confidence.procedures import certify
from vpp_mpisppy.confidence.runner import SaaRunner
from vpp_mpisppy.confidence.sequential import certify_to_target
from vpp_mpisppy.jobs import describe
from vpp_mpisppy.jobs.run import Run
from vpp_mpisppy.jobs.setup import Setup, set_up, start
from vpp_mpisppy.plugin.modules import import_model

newsvendor: Any = import_model(Path(__file__).parents[1] / "examples" / "newsvendor.py")
newsvendor.demands = functools.lru_cache(maxsize=1024)(newsvendor.demands)  # a seed's rows meet the same days

ALPHA = 0.9
# About the least that `saa` takes without a warning: 10 batches, each with over 5 scenarios in its tail.
# The plan is judged on 20 evaluation batches and on the first 10, which are the two defaults.
SIZES: dict[str, Any] = {
    "num_scens": 64,
    "replications": 10,
    "selection_batches": 2,
    "eval_scens": 64,
    "eval_batches": 20,
    "gap_batches": 10,
}
FEW_BATCHES = 10
QUANTILES = newsvendor.MEDIAN_DEMAND * np.exp(
    newsvendor.LOG_SPREAD * ndtri((np.arange(50_000) + 0.5) / 50_000)
)


class Row(NamedTuple):
    label: str
    beta: float
    minimise: bool
    options: dict[str, Any]

    def problem(self) -> Problem:
        return Problem(module_name=newsvendor, module_args=["--minimise"] * self.minimise)

    def settings(self, seed: int = 0) -> Settings:
        return Settings(beta=self.beta, alpha=ALPHA, seed=seed, **SIZES | self.options)


# On the same seeds one sense only mirrors the other, so each row has one.
ROWS = [
    Row("default", 0.0, True, {}),
    Row("default", 0.5, False, {}),
    Row("default", 1.0, True, {}),
    Row("`--sampling sobol`", 0.0, False, {"sampling": "sobol"}),
    Row("`--sampling sobol`", 1.0, False, {"sampling": "sobol"}),
    Row("`--target-gap 1.5%`", 0.0, True, {"target_gap": 0.015}),  # near the first round's bound
    Row("`--estimator paper`", 0.5, False, {"estimator": "paper"}),
    Row("`--estimator paper`", 1.0, True, {"estimator": "paper"}),
    Row("`--risk robust --radius 0.1`", 0.0, False, {"risk": "robust", "radius": 0.1}),
    Row("`--risk robust --radius 1`", 0.0, True, {"risk": "robust", "radius": 1.0}),
]


class Outcome(NamedTuple):
    """Whether each bound holds, or in what share of runs it does."""

    optimum: float  # the bound beyond the true optimum: the upper one in a maximum
    plan: float  # the bound short of the chosen plan's true value, and so of the optimum too
    plan_other_end: float  # the other end of that interval
    gap: float
    gap_size: float  # the gap bound, as a share of the optimum


class MemoryCheckpoint(dict[str, Any]):
    """Lets the rows of a seed share the solves and valuations that they have in common."""

    save = dict.__setitem__

    def load(self, keys: Iterable[str]) -> dict[str, Any]:
        return {key: self[key] for key in keys if key in self}


def reported(setup: Setup, runner: SaaRunner, seed: int) -> Iterator[dict[str, Any]]:
    """The bounds that `saa` reports, and then the same from the first few evaluation batches alone."""
    design, target = replace(setup.design, seed=seed), setup.settings.target_gap
    if target:
        found, _ = certify_to_target(runner, setup.risk, design, target, setup.settings.max_rounds)
    else:
        found = certify(runner, setup.risk, design)
    assessment, evaluation = found.assessment, found.assessment.evaluation
    few = replace(evaluation, mean=evaluation.mean[:FEW_BATCHES], cvar=evaluation.cvar[:FEW_BATCHES])
    for batches in (evaluation, few):
        valued = describe.valued(
            setup, replace(assessment, evaluation=batches), 0, found.replications, setup.risk
        )
        yield asdict(valued) | {"gap": asdict(assessment.gaps[0])}


def robust_profit(order: float, radius: float) -> float:
    """The most of η − √((1 + radius) E[(η − profit)⁺²]), by the midpoint rule over the demand's quantiles."""
    unsold = np.maximum(order - QUANTILES, 0)
    profits = (newsvendor.PRICE - newsvendor.COST) * order - (newsvendor.PRICE - newsvendor.SALVAGE) * unsold

    def loss(level: float) -> float:
        return np.sqrt((1 + radius) * np.mean(np.maximum(level - profits, 0) ** 2)) - level

    return -minimize_scalar(loss, bounds=(profits.min(), 1e5), options={"xatol": 1e-6}).fun


@functools.cache
def robust_optimum(radius: float) -> float:
    return -minimize_scalar(lambda order: -robust_profit(order, radius), bounds=(1, 300)).fun


def judged(results: Any, row: Row) -> Outcome:
    if radius := row.options.get("radius"):
        best, plan = robust_optimum(radius), robust_profit(results["xhat"]["order"], radius)
    else:
        best = newsvendor.true_profit(newsvendor.best_order(row.beta, ALPHA), row.beta, ALPHA)
        plan = newsvendor.true_profit(results["xhat"]["order"], row.beta, ALPHA)
    lower, upper, gap = results["lower_bound"], results["upper_bound"], results["gap"]["high"]
    if row.minimise:
        holds = lower["low"] <= -best, -plan <= upper["high"], upper["low"] <= -plan
    else:
        holds = best <= upper["high"], lower["low"] <= plan, plan <= lower["high"]
    return Outcome(*holds, best - plan <= gap, gap / best)


def outcomes(rows: Sequence[Row], seeds: Iterable[int]) -> Iterator[list[list[Outcome]]]:
    """For each seed and row, the outcomes with all evaluation batches and with few."""
    with contextlib.ExitStack() as stack:
        setups, runners = [], []
        for row in rows:
            problem, settings = row.problem(), row.settings()
            run = stack.enter_context(Run(SaaResult, problem, settings, None))
            setups.append(set_up(run, run.load(problem, settings), settings, Design.pilot))
            runners.append(start(run, setups[-1]))
        for seed in seeds:
            store: Any = MemoryCheckpoint()
            yield [
                [judged(results, row) for results in reported(setup, replace(runner, store=store), seed)]
                for row, setup, runner in zip(rows, setups, runners, strict=True)
            ]


def shares(by_seed: Iterable[list[list[Outcome]]]) -> list[list[Outcome]]:
    return [[Outcome(*means) for means in row] for row in np.mean(list(by_seed), axis=0)]


def print_table(rows: Sequence[Row], found: Sequence[Sequence[Outcome]]) -> None:
    plans = " | ".join(f"plan, {count} batches" for count in (SIZES["eval_batches"], FEW_BATCHES))
    print(f"| options | β | sense | optimum | {plans} | gap | mean gap bound |\n" + "|---" * 8 + "|")
    for row, (many, few) in zip(rows, found, strict=True):
        plans = " | ".join(f"{share.plan:.1%}, {share.plan_other_end:.1%}" for share in (many, few))
        cells = f"{many.optimum:.1%} | {plans} | {many.gap:.1%} | {many.gap_size:.2%}"
        beta = "" if "radius" in row.options else f"{row.beta:g}"
        print(f"| {row.label} | {beta} | {'min' if row.minimise else 'max'} | {cells} |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=1000)
    parser.add_argument("--only", default="", help="the rows whose options hold this text")
    options = parser.parse_args()
    rows, seeds = [row for row in ROWS if options.only in row.label], range(options.seeds)
    logging.getLogger("vpp_mpisppy").setLevel(logging.ERROR)
    print_table(rows, shares(outcomes(rows, seeds)))


if __name__ == "__main__":
    main()
