"""Prices as a rising function of a Gaussian path."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from vpp_mpisppy.arrays import Floats
from vpp_mpisppy.uncertainty.gaussian import GaussianModel


@dataclass(frozen=True, eq=False)
class PriceModel(GaussianModel):
    """A path is `link(mean + normals @ loadings)`."""

    link: Callable[[Floats], Floats]

    def _transformed(self, values: Floats) -> Floats:
        return self.link(values)


def shock_loadings(response: Floats) -> Floats:
    """Row k holds the effect on every hour of a shock in hour k, given the effect of one in the first."""
    hours = np.arange(len(response))
    return np.triu(response[hours - hours[:, None]])
