"""The samples of a run."""

import math
from dataclasses import dataclass, replace

from vpp_mpisppy.samples import REGION, Sample, Stream, WholeList, batches

_TAIL_SCENARIOS_FOR_A_THRESHOLD = 50
_FORESIGHT_SCENARIOS = 600


@dataclass(frozen=True)
class Design:
    """The paper's N, M, N′, T and T′, then N and M of Procedure 2."""

    num_scens: int
    replications: int
    eval_scens: int
    selection_batches: int
    eval_batches: int
    gap_scens: int
    gap_batches: int
    seed: int = 0
    sobol: bool = False
    confidence: float = 0.95
    gap_confidence: float | None = None  # if the gap's bound needs more than `confidence`
    fixes_var: bool = True  # the valid estimator; otherwise the paper's
    round: int = 0  # each further round has fresh samples, and solves them at twice the size
    full_list: WholeList | None = None  # plans are valued on it, in place of any sample
    solves_full_list: bool = False  # and it is the one problem that is solved
    region: int = REGION  # the scenario numbers of each stream

    def next_round(self) -> "Design":
        return replace(self, num_scens=2 * self.num_scens, gap_scens=2 * self.gap_scens, round=self.round + 1)

    def check(self) -> None:
        """Refuse, before any work, sizes that no stream can hold."""
        self.optimisation(), self.gap(), self.selection(), self.evaluation()

    def first_sample(self) -> Sample:
        return self._growing(Stream.OPTIMISATION, self.num_scens, 1)[0]

    def optimisation(self) -> list[Sample]:
        if self.full_list and self.solves_full_list:
            return [self.full_list]
        return self._growing(Stream.OPTIMISATION, self.num_scens, self.replications)

    def gap(self) -> list[Sample]:
        """Sobol batches have an odd size.

        An even one can be so well balanced that a good plan is exactly optimal in nearly every batch. The
        gap then shows only in rare batches, and its t interval fails.
        """
        if self.full_list and self.solves_full_list:
            return [self.full_list] if self.gap_batches else []
        samples = self._growing(Stream.GAP, self.gap_scens, self.gap_batches)
        return [replace(s, size=s.size - 1) if s.sobol and s.size % 2 == 0 else s for s in samples]

    def selection(self) -> list[Sample]:
        return self._valued(Stream.SELECTION, self.eval_scens, self.selection_batches)

    def evaluation(self) -> list[Sample]:
        return self._valued(Stream.EVALUATION, self.eval_scens, self.eval_batches)

    def threshold(self, level: float) -> Sample:
        """Large enough to place the VaR, and never larger than all evaluation batches together."""
        wanted = math.ceil(_TAIL_SCENARIOS_FOR_A_THRESHOLD / (1 - level) - 1e-6)
        size = max(self.eval_scens, min(wanted, self.eval_scens * self.eval_batches))
        return self._valued(Stream.THRESHOLD, size, 1)[0]

    def pilot(self) -> Sample:
        return self._steady(Stream.PILOT, min(max(self.num_scens // 10, 5), self.num_scens, 100), 1)[0]

    def illustration(self) -> Sample:
        return self._valued(Stream.ILLUSTRATION, 1024, 1)[0]

    def foresight(self, level: float) -> list[Sample]:
        """Each of these scenarios takes a solve of its own, so they are few: ten in the tail, at best."""
        if self.full_list and self.full_list.size <= _FORESIGHT_SCENARIOS:
            return [self.full_list]
        size = min(max(round(10 / (1 - level)), 60), 200, self.eval_scens)
        count = min(self.eval_batches, max(_FORESIGHT_SCENARIOS // size, 5))
        return batches(self.seed, Stream.FORESIGHT, size, count, region=self.region)

    def _valued(self, stream: Stream, size: int, count: int) -> list[Sample]:
        return [self.full_list] if self.full_list else self._steady(stream, size, count)

    def _steady(self, stream: Stream, size: int, count: int) -> list[Sample]:
        earlier = self.round * size * count
        return batches(self.seed, stream, size, count, sobol=self.sobol, skip=earlier, region=self.region)

    def _growing(self, stream: Stream, size: int, count: int) -> list[Sample]:
        earlier = (size - size // 2**self.round) * count  # each earlier round had half the size of the next
        return batches(self.seed, stream, size, count, sobol=self.sobol, skip=earlier, region=self.region)
