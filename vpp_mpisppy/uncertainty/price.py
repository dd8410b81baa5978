"""Prices as a rising function of a Gaussian path."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from vpp_mpisppy.arrays import Floats
from vpp_mpisppy.uncertainty.gaussian import GaussianModel


class Link(Protocol):
    """The map from the scale on which prices are Gaussian to prices."""

    def to_prices(self, values: Floats) -> Floats:
        """The prices at these values, which may be overwritten."""


class LogLink:
    """Log prices are Gaussian."""

    def to_prices(self, values: Floats) -> Floats:
        return np.exp(values, out=values)


@dataclass(frozen=True, eq=False)
class PriceModel(GaussianModel):
    """A path is `link.to_prices(mean + normals @ loadings)`."""

    link: Link

    def _transformed(self, values: Floats) -> Floats:
        return self.link.to_prices(values)


def shock_loadings(response: Floats) -> Floats:
    """Row k holds the effect on every hour of a shock in hour k, given the effect of one in the first."""
    hours = np.arange(len(response))
    return np.triu(response[hours - hours[:, None]])
