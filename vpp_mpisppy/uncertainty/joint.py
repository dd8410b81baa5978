"""Scenarios in which the price and the other series move together.

Series are drawn in the order of their causes, and each has random numbers of its own. So none is changed
by a series that comes after it, or by whether that one is read at all.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any
from zlib import crc32

import numpy as np
from scipy.special import ndtri

from vpp_mpisppy.arrays import Floats, Ints
from vpp_mpisppy.uncertainty.blocks import BLOCK_ROWS, Block, FittedScenarios
from vpp_mpisppy.uncertainty.normals import sobol_normals

POOL, COMMON = "pool", "common"  # kinds beside the series' own: the power price, and normals that all share
SHARED_NORMALS = 16
COMMON_SIZES = (1, SHARED_NORMALS)  # the normals with which a `Drawn` begins
# The kind of series that each Sobol coordinate is kept for, whether or not the plant has one.
_SOBOL_KINDS = np.array([POOL, "wind", POOL, COMMON, "solar", POOL, "load", "fuel", POOL, COMMON, "wind"] * 9)
_MANY = 32  # normals in a group: more than one for each day


@dataclass
class Drawn:
    """A block of scenarios in the making."""

    values: dict[str, Floats]  # of the series drawn so far
    for_member: Floats  # a column of normals, which pick each scenario's member of an ensemble
    shared: Floats  # normals that tie together the series that follow the price


@dataclass(frozen=True, eq=False)
class SeriesModel(ABC):
    name: str
    kind: str
    inputs: Sequence[int]  # the sizes of its groups of normals; in each group, the first matter most
    facts: dict[str, Any]

    @abstractmethod
    def add(self, normals: list[Floats], drawn: Drawn) -> None:
        """Draw this series, given those of the models before it."""


@dataclass(eq=False)
class JointScenarios(FittedScenarios):
    models: Sequence[SeriesModel]
    first: FittedScenarios | None  # series that are drawn before those of the models

    def paths(self, block: Block) -> dict[str, Floats]:
        even = None if block.scramble is None else sobol_normals(block, len(_SOBOL_KINDS))

        def normals(name: str, kind: str, sizes: Sequence[int]) -> list[Floats]:
            generator = block.generator(f"{kind} {name}")
            groups = [generator.standard_normal((BLOCK_ROWS, size)) for size in sizes]
            if even is not None:
                for group, own in zip(groups, self._coordinates[kind, name], strict=True):
                    group[:, : len(own)] = even[:, own]
            return groups

        drawn = Drawn(self.first.paths(block) if self.first else {}, *normals(COMMON, COMMON, COMMON_SIZES))
        for model in self.models:
            model.add(normals(model.name, model.kind, model.inputs), drawn)
        return drawn.values

    @cached_property
    def _coordinates(self) -> dict[tuple[str, str], list[Ints]]:
        """For each group of normals. A series leaves a third of its kind's to the next one of that kind."""
        streams = [
            (COMMON, COMMON, COMMON_SIZES),
            *((model.name, model.kind, model.inputs) for model in self.models),
        ]
        left = {kind: np.flatnonzero(kind == _SOBOL_KINDS) for _, kind, _ in streams}
        found = {}
        for name, kind, sizes in streams:
            count = len(left[kind]) - len(left[kind]) // 3 * (kind not in (POOL, COMMON))
            # The groups take one after another, as long as they have normals.
            takers = sorted((rank, group) for group, size in enumerate(sizes) for rank in range(size))[:count]
            owners = np.array([group for _, group in takers])
            found[kind, name] = [left[kind][: len(takers)][owners == group] for group in range(len(sizes))]
            left[kind] = left[kind][len(takers) :]
        return found


class Pilot:
    """A fixed sample of a model in the making, from which a fit reads the model's own means.

    It is a Latin hypercube in antithetic pairs. Nothing is drawn until it is asked for.
    """

    def __init__(self, size: int, models: Sequence[SeriesModel] = ()) -> None:
        self.size, self.models = size, list(models)
        self._drawn, self._done = Drawn({}, *self.normals(COMMON, COMMON_SIZES)), 0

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
        """The series of all models so far."""
        for model in self.models[self._done :]:
            model.add(self.normals(model.name, model.inputs), self._drawn)
        self._done = len(self.models)
        return self._drawn
