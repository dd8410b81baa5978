"""Grow the samples until the gap is small: the fixed-width procedure of Bayraksan and Pierre-Louis (2012).

Each round draws a fresh candidate and fresh gap batches, and stops if the gap's one-sided bound plus an
inflation term is under the target. Their guarantee is asymptotic. To hold at any size too, round k uses only
the share 2⁻ᵏ of the error probability, so that all rounds together never use more than all of it.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from vpp_mpisppy.confidence.design import Design
from vpp_mpisppy.confidence.intervals import two_sided
from vpp_mpisppy.confidence.procedures import Certificate, certify
from vpp_mpisppy.confidence.runner import SaaRunner
from vpp_mpisppy.errors import log
from vpp_mpisppy.risk import RiskMeasure


@dataclass(frozen=True)
class Round:
    num_scens: int
    gap_scens: int
    relative_gap: float
    reached: bool


def certify_to_target(
    runner: SaaRunner, risk: RiskMeasure, design: Design, target: float, max_rounds: int
) -> tuple[Certificate, list[Round]]:
    rounds: list[Round] = []
    while True:
        design = replace(design, gap_confidence=1 - (1 - design.confidence) / 2 ** (design.round + 1))
        certificate = certify(runner, risk, design)
        value = two_sided(certificate.assessment.evaluation.objective(risk)[:, 0], design.confidence)
        size = max(0.0, value.low, -value.high)
        relative_gap = certificate.assessment.gaps[0].high / size if size else np.inf
        inflation = target / math.sqrt(design.gap_scens * design.gap_batches)
        rounds.append(
            Round(design.num_scens, design.gap_scens, relative_gap, relative_gap + inflation <= target)
        )
        log.info(f"With samples of {design.num_scens:,}, the gap is at most {relative_gap:.3%}.")
        if rounds[-1].reached or len(rounds) == max_rounds:
            return certificate, rounds
        design = design.next_round()
