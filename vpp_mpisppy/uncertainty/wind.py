"""Wind speeds from a truncated Karhunen-Loève expansion (Lima et al. 2021, equations 33 to 44)."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from vpp_mpisppy.arrays import Floats


@dataclass(frozen=True, eq=False)
class WindModel:
    """A path of speeds in m/s is `exp(mean + normals @ loadings)`."""

    mean: Floats
    loadings: Floats  # one row a mode, scaled by the root of its eigenvalue
    height_m: float | None = None  # None is each farm's hub
    facts: dict[str, Any] = field(default_factory=dict)

    @property
    def hours(self) -> int:
        return len(self.mean)

    @property
    def dimensions(self) -> int:
        """How many normals make one path."""
        return len(self.loadings)

    def paths(self, normals: Floats) -> Floats:
        """One path of speeds for each row of standard normals."""
        speeds = normals @ self.loadings
        speeds += self.mean
        return np.exp(speeds, out=speeds)

    def summary(self) -> dict[str, Any]:
        """Readable labels, each with a short text or a number."""
        return dict(self.facts)
