"""What the price model and the wind model share."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import Any

from vpp_mpisppy.arrays import Floats


@dataclass(frozen=True, eq=False)
class GaussianModel(ABC):
    """A path is a rising function of `mean + normals @ loadings`."""

    mean: Floats
    loadings: Floats  # one row a normal, one column an hour
    facts: dict[str, Any] = field(default_factory=dict, kw_only=True)  # labels, each with a text or a number

    @property
    def hours(self) -> int:
        return len(self.mean)

    @property
    def dimensions(self) -> int:
        """How many normals make one path."""
        return len(self.loadings)

    def paths(self, normals: Floats) -> Floats:
        """One path for each row of standard normals."""
        values = normals @ self.loadings
        values += self.mean
        return self._transformed(values)

    @abstractmethod
    def _transformed(self, values: Floats) -> Floats:
        """The paths at these Gaussian values, which may be overwritten."""
