"""A fixed, evenly spread sample of a model in the making, from which a fit reads the model's own means."""

from collections.abc import Sequence

import numpy as np
from scipy.special import ndtri

from vpp_mpisppy.arrays import Floats
from vpp_mpisppy.uncertainty.joint import Drawn, Part

_MANY = 32  # normals in a group: more than one for each day


class Pilot:
    """A Latin hypercube in antithetic pairs. Nothing is drawn until it is asked for."""

    def __init__(self, size: int) -> None:
        self.parts: list[Part] = []
        self._strata = ndtri((np.arange(size // 2) + 0.5) / size)
        self._generator = np.random.default_rng(0)
        self._drawn, self._done = Drawn(self.normals([1])[0]), 0

    def normals(self, sizes: Sequence[int]) -> list[Floats]:
        groups = []
        for size in sizes:
            half = self._generator.permuted(np.tile(self._strata, (size, 1)), axis=1).T
            half *= self._generator.choice([-1.0, 1.0], half.shape)
            if _MANY < size <= len(half) / 2:  # strata do little here, and exact covariances much
                half = np.linalg.solve(np.linalg.cholesky(half.T @ half / len(half)), half.T).T
            groups.append(np.ascontiguousarray(np.vstack([half, -half])))
        return groups

    @property
    def drawn(self) -> Drawn:
        """The series of all parts so far."""
        for part in self.parts[self._done :]:
            part.add(self.normals(part.inputs), self._drawn)
        self._done = len(self.parts)
        return self._drawn
