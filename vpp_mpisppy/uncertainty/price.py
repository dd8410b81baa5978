"""Prices as a rising function of a Gaussian path."""

from dataclasses import dataclass, field
from typing import Any, Protocol

import numpy as np

from vpp_mpisppy.arrays import Floats


class Link(Protocol):
    """The map from the scale on which prices are Gaussian to prices."""

    def to_prices(self, values: Floats) -> Floats:
        """The prices at these values, which may be overwritten."""


class LogLink:
    """Log prices are Gaussian."""

    def to_prices(self, values: Floats) -> Floats:
        return np.exp(values, out=values)


@dataclass(frozen=True, eq=False)
class PriceModel:
    """A path is `link.to_prices(mean + normals @ loadings)`."""

    mean: Floats
    loadings: Floats  # one row a normal, one column an hour
    link: Link
    facts: dict[str, Any] = field(default_factory=dict)

    @property
    def hours(self) -> int:
        return len(self.mean)

    @property
    def dimensions(self) -> int:
        """How many normals make one path."""
        return len(self.loadings)

    def paths(self, normals: Floats) -> Floats:
        """One path of prices for each row of standard normals."""
        values = normals @ self.loadings
        values += self.mean
        return self.link.to_prices(values)

    def summary(self) -> dict[str, Any]:
        """Readable labels, each with a short text or a number."""
        return dict(self.facts)


def shock_loadings(response: Floats) -> Floats:
    """Row k holds the effect on every hour of a shock in hour k, given the effect of one in the first."""
    hours = np.arange(len(response))
    return np.triu(response[hours - hours[:, None]])
