"""How much work the L-shaped method may do before the extensive form takes over.

Work is counted from the sizes of the programs solved, never from the clock, so results repeat. Its unit is
a few microseconds of HiGHS.
"""

import math
from functools import cached_property

import numpy as np

from vpp_mpisppy.model import Model
from vpp_mpisppy.risk import MeanCVaR, RiskMeasure
from vpp_mpisppy.samples import Sample

_ALWAYS_ALLOWED = 2e5
_LARGEST_FORM = 5e6  # entries; a larger one would take gigabytes
_FORM_ENTRY = 10  # times the root of the number of scenarios
# The form is dearer with integer recourse, where it lacks a hook's tighter formulation, and where it is
# solved again for each cut on the risk measure.
_WITH_INTEGERS, _WITHOUT_HOOK, _WITH_CUTS = 15, 5, 5
_SMALL_SCENARIO = 1500  # entries; up to here, the tighter formulation gains little
_LP, _SUBPROBLEM_ENTRY, _MASTER_ENTRY = 200, 0.5, 0.2
_MILP_IN_LPS = 50
_BINARIES_FOR_A_SCENARIO = 10
_HANDFUL = 10  # of scenarios


def why_extensive(model: Model, sample: Sample) -> str | None:
    """Why a problem should go straight to the extensive form, if it should."""
    if model.integer_recourse:
        if not model.has_binary_plan(sample):
            reason = "the integer L-shaped method needs a model whose first stage is all binary"
        elif len(model.names) > _BINARIES_FOR_A_SCENARIO * sample.size:
            reason = f"there are few scenarios for {len(model.names):,} first-stage variables"
        else:
            return None
        return f"The second stage has integer variables, and {reason}"
    if model.hook or sample.size > _HANDFUL:
        return None
    integers = model.first_stage(sample).integer[: len(model.names)].sum()
    if integers > 2 * _BINARIES_FOR_A_SCENARIO * sample.size:
        return f"There are few scenarios for {integers:,} integer first-stage variables"
    return None


class Budget:
    """Without `limited`, it never runs out."""

    def __init__(self, model: Model, sample: Sample, risk: RiskMeasure, *, limited: bool) -> None:
        self._model, self._sample, self._risk, self.limited = model, sample, risk, limited
        self._spent = 0.0

    @property
    def is_spent(self) -> bool:
        return self.limited and self._spent > _ALWAYS_ALLOWED and self._spent > self._allowed

    def count_master(self, entries: int, *, integer: bool = False) -> None:
        self._spent += (_LP + _MASTER_ENTRY * entries) * (_MILP_IN_LPS if integer else 1)

    def count_subproblems(self, count: int, *, integer: bool = False) -> None:
        if self.limited and not self._model.is_fast:
            self._spent += (
                count * (_LP + _SUBPROBLEM_ENTRY * self._entries) * (_MILP_IN_LPS if integer else 1)
            )

    @cached_property
    def _entries(self) -> int:
        """Of one second stage."""
        scenario = self._model.first_scenario(self._sample)
        return int(np.diff(scenario.program.matrix.indptr)[scenario.second_stage_rows].sum())

    @cached_property
    def _allowed(self) -> float:
        """About the least that the extensive form would take."""
        entries = self._entries * self._sample.size
        work = _FORM_ENTRY * entries * math.sqrt(self._sample.size)
        work *= _WITH_INTEGERS if self._model.integer_recourse else 1
        if self._model.core_point is not None:
            work *= np.clip(self._entries / _SMALL_SCENARIO, 1, _WITHOUT_HOOK)
        work *= 1 if isinstance(self._risk, MeanCVaR) else _WITH_CUTS
        return work if entries <= _LARGEST_FORM else math.inf
