"""The two kinds of work behind every procedure: solve samples, and value plans on samples.

Both spread over the ranks and keep what they finish. All else is arithmetic on their results.
"""

import hashlib
import time
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field, replace
from typing import Any, TypeVar

import numpy as np

from vpp_mpisppy.arrays import Floats
from vpp_mpisppy.confidence.valuation import Valuation, value_batch
from vpp_mpisppy.lshaped.master.trust_region import Unbounded
from vpp_mpisppy.lshaped.solution import Solution, StopRules
from vpp_mpisppy.lshaped.strategy import Method, solve_sample
from vpp_mpisppy.model import Model
from vpp_mpisppy.parallel.pool import TaskSet, run_together
from vpp_mpisppy.parallel.team import Team
from vpp_mpisppy.risk import CVaR, RiskMeasure, Term
from vpp_mpisppy.runs.checkpoint import Checkpoint
from vpp_mpisppy.samples import Sample, WholeList

R = TypeVar("R")


@dataclass(frozen=True)
class Job:
    """One sample, to be solved under each of `risks` in turn."""

    sample: Sample
    risks: tuple[RiskMeasure, ...]
    start: Floats | None = None
    rules: StopRules | None = None  # in place of the run's
    may_be_unbounded: bool = False  # and then has no solutions


@dataclass
class SaaRunner:
    """Its methods are collective. `scope` tells apart models that share a checkpoint."""

    model: Model
    team: Team
    rules: StopRules = field(default_factory=StopRules)
    extensive: bool = False
    store: Checkpoint | None = None
    scope: str = ""
    listed: Model | None = None  # the list that `model` draws from
    pairs_valued: int = field(default=0, init=False)
    handed_over: int = field(default=0, init=False)  # solves that the extensive form finished
    seconds_valuing: float = field(default=0.0, init=False)

    def model_for(self, sample: Sample) -> Model:
        return self.listed if self.listed and isinstance(sample, WholeList) else self.model

    def solve(self, jobs: Sequence[Job], label: str, *, keep_profits: bool = False) -> list[list[Solution]]:
        return self.run([self.solving(jobs, keep_profits=keep_profits)], label)[0]

    def run(self, sets: Sequence[TaskSet[R]], label: str) -> list[R]:
        """For sets from `solving` and `valuing` that do not depend on each other."""
        return run_together(self.team, sets, label=label, store=self.store)

    def solving(self, jobs: Sequence[Job], *, keep_profits: bool = False) -> TaskSet[list[list[Solution]]]:
        def work(job: Job, team: Team) -> list[dict[str, Any]]:
            try:
                solutions = self.solve_one(job, team)
            except Unbounded:
                if job.may_be_unbounded:
                    return []
                raise
            return [
                asdict(s if keep_profits else replace(s, profits=None, probabilities=None)) for s in solutions
            ]

        def key(job: Job) -> str:
            return f"{self.scope} solve {job.sample} {job.risks} {job.rules} {_digest(job.start)}"

        def finish(results: list[Any]) -> list[list[Solution]]:
            self.handed_over += sum(fields.get("handed_over", False) for own in results for fields in own)
            return [[Solution.stored(**fields) for fields in result] for result in results]

        return TaskSet(jobs, work, key, finish, max((job.sample.size for job in jobs), default=0))

    def solve_one(self, job: Job, team: Team) -> list[Solution]:
        model, rules = self.model_for(job.sample), job.rules or self.rules
        method = Method.EXTENSIVE if self.extensive else Method.LSHAPED
        return solve_sample(model, job.sample, job.risks, rules, team, job.start, method=method)

    def value(
        self,
        plans: Sequence[Floats],
        samples: Sequence[Sample],
        measures: Sequence[Term],
        label: str,
        *,
        duals: Floats | None = None,
        keep_profits: int = 0,
    ) -> Valuation:
        """Every plan on every sample. `duals` fixes those of each plan, as in `Valuation.var`."""
        return self.run([self.valuing(plans, samples, measures, duals, keep_profits)], label)[0]

    def valuing(
        self,
        plans: Sequence[Floats],
        samples: Sequence[Sample],
        measures: Sequence[Term],
        duals: Floats | None = None,
        keep_profits: int = 0,
    ) -> TaskSet[Valuation]:
        def work(sample: Sample, team: Team) -> dict[str, Any]:
            began = time.perf_counter()
            model, gap = self.model_for(sample), self.rules.rel_gap
            batch = value_batch(model, plans, sample, team, measures, duals, keep_profits, gap)
            return batch | {"seconds": time.perf_counter() - began}

        def finish(batches: list[Any]) -> Valuation:
            self.pairs_valued += len(plans) * sum(sample.size for sample in samples)
            self.seconds_valuing += (valuation := Valuation.of(measures, batches)).seconds
            return valuation

        # Stored checkpoints name a CVaR by its level alone.
        names = [measure.alpha if isinstance(measure, CVaR) else measure for measure in measures]
        what = f"{names} {_digest(np.array(plans))} {_digest(duals)} {keep_profits}"
        size = len(plans) * max((sample.size for sample in samples), default=0)
        return TaskSet(samples, work, lambda sample: f"{self.scope} value {sample} {what}", finish, size)


def _digest(values: Floats | None) -> str:
    return "none" if values is None else hashlib.sha256(values.tobytes()).hexdigest()[:24]
