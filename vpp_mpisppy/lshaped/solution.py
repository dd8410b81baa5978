"""When a solve stops, and what it returns."""

from dataclasses import dataclass, field
from typing import Literal

from vpp_mpisppy.arrays import Floats

Status = Literal["optimal", "time_limit", "iteration_limit"]
_ABSOLUTE_GAP = 1e-9


@dataclass(frozen=True)
class StopRules:
    rel_gap: float = 1e-6
    max_iterations: int = 5000
    time_limit: float = 10_800.0

    def tolerance(self, objective: float) -> float:
        return max(self.rel_gap * abs(objective), _ABSOLUTE_GAP)


@dataclass(frozen=True)
class Solution:
    """In profits: the sample's optimum lies between `objective`, the value of `xhat`, and `bound`."""

    xhat: Floats
    objective: float
    bound: float
    status: Status
    iterations: int
    seconds: float
    trace: Floats = field(repr=False)  # for each iteration: the point's value, the best value, the bound
    profits: Floats | None = field(default=None, repr=False)  # of `xhat` in each scenario, where known
    probabilities: Floats | None = field(default=None, repr=False)
    stalled: bool = False  # whether it stopped short because no further iteration could help


def cure(stalled: bool) -> str:
    """For a solve that did not converge."""
    if stalled:
        return (
            "The solver's tolerances allow no progress: bring the model's largest and smallest numbers "
            "nearer together, or try another --solver-name."
        )
    return "Raise --max-iterations or --time-limit."
