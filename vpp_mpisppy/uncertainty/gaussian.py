"""Models whose paths are a rising function of a Gaussian vector: ARIMA prices, and wind speeds."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from vpp_mpisppy.arrays import Floats


@dataclass(frozen=True, eq=False)
class GaussianModel:
    """A path is `link(mean + normals @ loadings)`."""

    mean: Floats
    loadings: Floats  # one row a normal, one column a step
    link: Callable[[Floats], Floats]  # a rising function, which may overwrite its argument
    facts: dict[str, Any] = field(default_factory=dict)  # labels, each with a text or a number

    @property
    def dimensions(self) -> int:
        """How many normals make one path."""
        return len(self.loadings)

    def paths(self, normals: Floats) -> Floats:
        """One path for each row of standard normals."""
        values = normals @ self.loadings
        values += self.mean
        return self.link(values)


def shock_loadings(response: Floats) -> Floats:
    """Row k holds the effect on every hour of a shock in hour k, given the effect of one in the first."""
    hours = np.arange(len(response))
    return np.triu(response[hours - hours[:, None]])


def with_fixed_signs(rows: Floats) -> Floats:
    """Each row with its largest entry positive. LAPACK builds differ, but a seed should mean one thing."""
    if not rows.size:
        return rows
    largest = np.take_along_axis(rows, np.abs(rows).argmax(axis=1, keepdims=True), axis=1)
    return np.where(largest < 0, -rows, rows)
