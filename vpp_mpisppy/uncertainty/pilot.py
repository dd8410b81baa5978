"""A fixed, evenly spread sample of a model in the making, from which a fit reads the model's own means."""

from collections.abc import Sequence
from zlib import crc32

import numpy as np
from scipy.special import ndtri

from vpp_mpisppy.arrays import Floats
from vpp_mpisppy.uncertainty.joint import COMMON, COMMON_SIZES, Drawn, Part

_MANY = 32  # normals in a group: more than one for each day


class Pilot:
    """A Latin hypercube in antithetic pairs. Nothing is drawn until it is asked for."""

    def __init__(self, size: int, parts: Sequence[Part] = ()) -> None:
        self.size, self.parts = size, list(parts)
        for_member, shared = self.normals(COMMON, COMMON_SIZES)
        self._drawn, self._done = Drawn(for_member, shared), 0

    def normals(self, name: str, sizes: Sequence[int]) -> list[Floats]:
        generator, groups = np.random.default_rng(crc32(name.encode())), []
        strata = ndtri((np.arange(self.size // 2) + 0.5) / self.size)
        for size in sizes:
            half = generator.permuted(np.tile(strata, (size, 1)), axis=1).T
            half *= generator.choice([-1.0, 1.0], half.shape)
            if _MANY < size <= len(half) / 2:  # strata do little here, and exact covariances much
                half = np.linalg.solve(np.linalg.cholesky(half.T @ half / len(half)), half.T).T
            groups.append(np.ascontiguousarray(np.vstack([half, -half])))
        return groups

    @property
    def drawn(self) -> Drawn:
        """The series of all parts so far."""
        for part in self.parts[self._done :]:
            part.add(self.normals(part.name, part.inputs), self._drawn)
        self._done = len(self.parts)
        return self._drawn
