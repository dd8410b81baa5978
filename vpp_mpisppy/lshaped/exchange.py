"""What a solve tells others after each iteration, and what they may tell it."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from vpp_mpisppy.arrays import Floats


@dataclass(frozen=True)
class HubBounds:
    """Where a solve stands after an iteration, in profits."""

    iteration: int
    xhat: Floats | None
    objective: float
    bound: float
    profits: Floats | None  # of `xhat`, in each scenario


@dataclass(frozen=True)
class SpokeBounds:
    """What others know that the solve may not: a bound on the same objective, and plans worth a try."""

    bound: float = np.inf
    plans: Sequence[Floats] = field(default=())
    stop: bool = False
