"""What the L-shaped method asks of a model's second stage, and the hook through which a model can answer."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from vpp_mpisppy.arrays import Floats, Ints
from vpp_mpisppy.samples import Sample


class Scenarios(ABC):
    """A run of consecutive scenarios, ready to be valued at any first-stage point.

    Values are *profits*: a scenario's full objective, first stage included, negated if the model minimises.
    A cut is a row `[constant, *slopes]`, which stands for the function `constant + slopes @ x`.
    """

    weights: Floats  # one for each scenario, in proportion to its probability within the sample

    @abstractmethod
    def profits(self, x: Floats) -> Floats:
        """Each scenario's profit at `x`; minus infinity where it has no feasible recourse."""

    @abstractmethod
    def cuts(self, x: Floats, weights: Floats) -> Floats:
        """For each row of weights, a cut that lies above the weighted sum of profits and touches it at `x`.

        It follows a call of `profits(x)` that found every scenario feasible.
        """

    def cuts_by_part(self, x: Floats, weights: Floats) -> Floats:
        """The same, as `[*constants, *slopes]` with a constant for each of `BatchRecourse.parts`."""
        return self.cuts(x, weights)

    def feasibility_cuts(self, x: Floats) -> Floats:
        """After `profits(x)`: cuts that are negative at `x`, and nowhere that the recourse is feasible."""
        return np.empty((0, len(x) + 1))

    def relaxation(self) -> "Scenarios":
        """Where the recourse has integer variables, the scenarios without them, which give the cuts."""
        return self


class BatchRecourse(ABC):
    """What a model module's `batch_recourse(**kwargs)` returns: scenarios without a Pyomo model for each.

    Only `load` is required. The other methods let a model hand the L-shaped method a tighter formulation,
    whose first-stage point `x` is the model's own `xhat` followed by auxiliary variables.
    """

    chunk_size = 512  # scenarios; ranks never share a sample in finer parts
    smallest_run = chunk_size  # its former name, which a hook may set instead
    first_stage_varies = False  # whether scenarios may differ in their constraints on the first stage alone
    values_integers = False  # whether `load` is exact where the recourse has integer variables
    infeasibility_hint = ""  # told to a user whose problem has no feasible plan

    @abstractmethod
    def load(self, sample: Sample, rows: range, solver_name: str) -> Scenarios:
        """The scenarios at these positions of the sample."""

    def reformulated(self, sample: Sample, row: int) -> Any | None:
        """A scenario's Pyomo model in the tighter formulation; None if there is none."""
        return None

    def mean_scenario(self, sample: Sample) -> Any | None:
        """The Pyomo model of the sample's mean data; None to have its scenarios' matrices averaged."""
        return None

    def lift(self, xhat: Floats) -> Floats:
        """The point that stands for this plan."""
        return xhat

    def plan(self, x: Floats) -> Floats:
        """A plan at least as good as this point, whose integer variables are integral."""
        return x

    def core_point(self) -> Floats | None:
        """A lifted plan to start from. Of several cuts that touch at a point, the lowest here is best."""
        return None

    def parts(self) -> list[Ints]:
        """Where the profit is a sum of parts with no column of the point in common, the columns of each."""
        return []
