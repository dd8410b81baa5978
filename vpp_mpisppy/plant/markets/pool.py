"""The pool, which takes at its price whatever power is left, and what a MW earns there through the grid."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyomo.environ as pyo

from vpp_mpisppy.arrays import Bools, Floats
from vpp_mpisppy.plant.markets.market import Market
from vpp_mpisppy.plant.site import Site


@dataclass(frozen=True)
class Pool(Market):
    price: Floats  # in each step of one scenario

    def connect(self, site: Site, block: Any, decisions: Sequence[Any]) -> Any:
        steps, price = range(1, site.horizon.steps + 1), (site.horizon.step_h * self.price).tolist()
        block.pool_sales = pyo.Var(steps)
        block.balance = pyo.Constraint(
            steps, rule=lambda b, t: b.pool_sales[t] == sum(parts.supply[t - 1] for parts in site.parts)
        )
        return sum(price[t - 1] * block.pool_sales[t] for t in steps)


@dataclass(frozen=True)
class Revenue:
    """Of the net injection in each step: concave and piecewise linear, with a bend at zero and two ends.

    This is all that a kernel knows of the pool and the grid.
    """

    price: Floats  # one row a scenario
    export_fee: float = 0.0
    import_fee: float = 0.0
    limits: tuple[float, float] = (-np.inf, np.inf)

    @property
    def export_price(self) -> Floats:
        return self.price - self.export_fee

    @property
    def import_price(self) -> Floats:
        return self.price + self.import_fee

    def of(self, injection: Floats) -> Floats:
        """For each scenario, if a step were an hour and there were no limits."""
        return (injection * np.where(injection > 0, self.export_price, self.import_price)).sum(axis=1)

    def best_output(self, other_mw: Any, least: Floats, most: Floats) -> Floats:
        """Of a source that costs nothing, beside these other MW, if there were no limits."""
        cases = [self.price >= self.export_fee, self.price < -self.import_fee]
        return np.select(cases, [most, least], np.clip(-other_mw, least, most))

    def exceeded(self, injection: Floats) -> Bools:
        """For each scenario, whether its injection leaves the limits."""
        low, high = self.limits
        return (injection.min(axis=1) < low - 1e-9) | (injection.max(axis=1) > high + 1e-9)
