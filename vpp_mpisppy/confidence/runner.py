"""The two kinds of work behind every procedure: solve samples, and value plans on samples.

Both spread over the ranks and keep what they finish. All else is arithmetic on their results.
"""

import hashlib
import time
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field, replace
from typing import Any

import numpy as np

from vpp_mpisppy.arrays import Floats
from vpp_mpisppy.confidence.valuation import Measure, Valuation, value_batch
from vpp_mpisppy.lshaped.extensive import solve_extensive
from vpp_mpisppy.lshaped.loop import solve_for_each
from vpp_mpisppy.lshaped.master.trust_region import Unbounded
from vpp_mpisppy.lshaped.solution import Solution, StopRules
from vpp_mpisppy.model import Model
from vpp_mpisppy.parallel.pool import run_tasks
from vpp_mpisppy.parallel.team import Team
from vpp_mpisppy.risk import RiskMeasure
from vpp_mpisppy.runs.checkpoint import Checkpoint
from vpp_mpisppy.samples import Sample, WholeList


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

        different = {key(job): job for job in jobs}
        results = run_tasks(self.team, list(different.values()), work, label=label, store=self.store, key=key)
        self.handed_over += sum(fields.get("handed_over", False) for of_job in results for fields in of_job)
        by_key = dict(zip(different, results, strict=True))
        return [[Solution.stored(**fields) for fields in by_key[key(job)]] for job in jobs]

    def solve_one(self, job: Job, team: Team) -> list[Solution]:
        model, rules = self.model_for(job.sample), job.rules or self.rules
        if self.extensive:
            return team.from_root(lambda: [solve_extensive(model, job.sample, r, rules) for r in job.risks])
        return solve_for_each(model, job.sample, job.risks, rules, team, job.start, may_hand_over=True)

    def value(
        self,
        plans: Sequence[Floats],
        samples: Sequence[Sample],
        measures: Sequence[Measure],
        label: str,
        *,
        duals: Floats | None = None,
        keep_profits: int = 0,
    ) -> Valuation:
        """Every plan on every sample. `duals` fixes those of each plan, as in `Valuation.var`."""

        def work(sample: Sample, team: Team) -> dict[str, Any]:
            began = time.perf_counter()
            model, gap = self.model_for(sample), self.rules.rel_gap
            batch = value_batch(model, plans, sample, team, measures, duals, keep_profits, gap)
            return batch | {"seconds": time.perf_counter() - began}

        what = f"{list(measures)} {_digest(np.array(plans))} {_digest(duals)} {keep_profits}"
        batches = run_tasks(
            self.team,
            samples,
            work,
            label=label,
            store=self.store,
            key=lambda s: f"{self.scope} value {s} {what}",
        )
        self.pairs_valued += len(plans) * sum(sample.size for sample in samples)
        self.seconds_valuing += (valuation := Valuation.of(measures, batches)).seconds
        return valuation


def _digest(values: Floats | None) -> str:
    return "none" if values is None else hashlib.sha256(values.tobytes()).hexdigest()[:24]
