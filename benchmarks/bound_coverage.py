"""How often each 95% bound of `saa` holds, on the newsvendor whose true optimum is known.

python benchmarks/bound_coverage.py [--seeds 1000]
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

from vpp_mpisppy import Problem, Settings
from vpp_mpisppy.confidence.procedures import certify
from vpp_mpisppy.confidence.runner import SaaRunner
from vpp_mpisppy.confidence.sequential import certify_to_target
from vpp_mpisppy.jobs import describe
from vpp_mpisppy.jobs.run import ModelRun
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


def reported(run: ModelRun, runner: SaaRunner, seed: int) -> Iterator[dict[str, Any]]:
    """The bounds that `saa` reports, and then the same from the first few evaluation batches alone."""
    design, target = replace(run.design, seed=seed), run.settings.target_gap
    if target:
        found, _ = certify_to_target(runner, run.risk, design, target, run.settings.max_rounds)
    else:
        found = certify(runner, run.risk, design)
    assessment, evaluation = found.assessment, found.assessment.evaluation
    few = replace(evaluation, mean=evaluation.mean[:FEW_BATCHES], cvar=evaluation.cvar[:FEW_BATCHES])
    for batches in (evaluation, few):
        valued = describe.valued(
            run, replace(assessment, evaluation=batches), 0, found.replications, run.risk
        )
        yield asdict(valued) | {"gap": asdict(assessment.gaps[0])}


def judged(results: Any, row: Row) -> Outcome:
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
        runs = [stack.enter_context(ModelRun("saa", None)) for _ in rows]
        for run, row in zip(runs, rows, strict=True):
            run.load(row.problem(), row.settings())
        runner = [run.start() for run in runs]
        for seed in seeds:
            store: Any = MemoryCheckpoint()
            yield [
                [judged(results, row) for results in reported(run, replace(own, store=store), seed)]
                for row, run, own in zip(rows, runs, runner, strict=True)
            ]


def shares(by_seed: Iterable[list[list[Outcome]]]) -> list[list[Outcome]]:
    return [[Outcome(*means) for means in row] for row in np.mean(list(by_seed), axis=0)]


def print_table(rows: Sequence[Row], found: Sequence[Sequence[Outcome]]) -> None:
    plans = " | ".join(f"plan, {count} batches" for count in (SIZES["eval_batches"], FEW_BATCHES))
    print(f"| options | β | sense | optimum | {plans} | gap | mean gap bound |\n" + "|---" * 8 + "|")
    for row, (many, few) in zip(rows, found, strict=True):
        plans = " | ".join(f"{share.plan:.1%}, {share.plan_other_end:.1%}" for share in (many, few))
        cells = f"{many.optimum:.1%} | {plans} | {many.gap:.1%} | {many.gap_size:.2%}"
        print(f"| {row.label} | {row.beta:g} | {'min' if row.minimise else 'max'} | {cells} |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=1000)
    seeds = range(parser.parse_args().seeds)
    logging.getLogger("vpp_mpisppy").setLevel(logging.ERROR)
    print_table(ROWS, shares(outcomes(ROWS, seeds)))


if __name__ == "__main__":
    main()
