"""Scenarios in which the price and the other series move together.

Series are drawn in the order of their causes, and each has random numbers of its own. So none is changed
by a series that comes after it, or by whether that one is read at all.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Protocol
from zlib import crc32

import numpy as np
from scipy.special import ndtri

from vpp_mpisppy.arrays import Floats, Ints
from vpp_mpisppy.series import PRICE, WIND_MW, WIND_SPEED, Horizon
from vpp_mpisppy.uncertainty.blocks import BLOCK_ROWS, Block, FittedScenarios
from vpp_mpisppy.uncertainty.floor import floored
from vpp_mpisppy.uncertainty.forecast import Forecast, picked
from vpp_mpisppy.uncertainty.normals import sobol_normals
from vpp_mpisppy.uncertainty.series_model import SHARED_NORMALS, Process, Scale
from vpp_mpisppy.uncertainty.slopes import Slope
from vpp_mpisppy.uncertainty.wind import WindModel

POOL, COMMON = "pool", "common"  # kinds beside the series' own: the power price, and normals that all share
COMMON_SIZES = (1, SHARED_NORMALS)  # the normals with which a `Drawn` begins
# The kind of series that each Sobol coordinate is kept for, whether or not the plant has one.
_SOBOL_KINDS = np.array([POOL, "wind", POOL, COMMON, "solar", POOL, "load", "fuel", POOL, COMMON, "wind"] * 9)
_MANY = 32  # normals in a group: more than one for each day


@dataclass
class Drawn:
    """A block of scenarios in the making."""

    for_member: Floats  # a column of normals, which pick each scenario's member of an ensemble
    shared: Floats  # normals that tie together the series that follow the price
    values: dict[str, Floats] = field(default_factory=dict)


class SeriesModel(Protocol):
    """Draws one series, given those of the models before it."""

    @property
    def name(self) -> str: ...

    @property
    def kind(self) -> str: ...

    @property
    def inputs(self) -> Sequence[int]:
        """The sizes of its groups of normals. In each group, the first matter most."""

    def add(self, normals: list[Floats], drawn: Drawn) -> None: ...


class OwnPrices(Protocol):
    """Prices apart from what the other series do to them."""

    @property
    def inputs(self) -> Sequence[int]: ...

    def paths(self, normals: list[Floats]) -> Floats: ...

    def level_factor(self, normals: list[Floats]) -> Floats | float:
        """A column: each scenario's level over the mean level."""


@dataclass(frozen=True, eq=False)
class WindSpeeds:
    """An ensemble's speeds, and the output with which they move the other series."""

    model: WindModel
    output: Callable[[Floats], Floats] | None
    name, kind = WIND_SPEED, "wind"

    @property
    def inputs(self) -> list[int]:
        return [self.model.dimensions]

    def add(self, normals: list[Floats], drawn: Drawn) -> None:
        drawn.values[WIND_SPEED] = speeds = self.model.paths(normals[0])
        if self.output is not None:
            drawn.values[WIND_MW] = self.output(speeds)


@dataclass(frozen=True, eq=False)
class ForecastAlone:
    """A series with no history has no errors to draw: each scenario is one member of its forecast."""

    name: str
    members: Floats
    kind, inputs = "", ()

    def add(self, normals: list[Floats], drawn: Drawn) -> None:
        drawn.values[self.name] = picked(self.members, drawn.for_member)


@dataclass(frozen=True, eq=False)
class ModelledSeries:
    name: str
    kind: str
    scale: Scale
    process: Process
    known: Floats  # the first steps
    forecast: Forecast | None = None

    @property
    def inputs(self) -> list[int]:
        return [len(self.process.loadings)]

    def add(self, normals: list[Floats], drawn: Drawn) -> None:
        deviations = self.process.paths(normals[0], drawn.shared, drawn.values)
        if self.forecast is not None:
            deviations = self.forecast.applied(deviations, drawn.for_member)
        drawn.values[self.name] = values = self.scale.values(deviations)
        values[:, : len(self.known)] = self.known


@dataclass(frozen=True, eq=False)
class ModelledPrices:
    own: OwnPrices  # of the steps after the known ones
    known: Floats
    slopes: dict[str, Slope]
    expected: dict[str, Floats]  # the mean of each series that has a slope
    fuels: frozenset[str]
    per_hour: int
    offset: Floats  # what is added in each step, where these are as expected
    floor: float
    forecast: Forecast | None = None
    name, kind = PRICE, POOL

    @property
    def inputs(self) -> Sequence[int]:
        return self.own.inputs

    def add(self, normals: list[Floats], drawn: Drawn) -> None:
        prices = floored(self.unfloored(normals, drawn), self.floor)
        prices[:, : len(self.known)] = self.known
        drawn.values[PRICE] = prices

    def unfloored(self, normals: list[Floats], drawn: Drawn) -> Floats:
        prices = self.own_paths(normals)
        if self.forecast is not None:
            prices = self.forecast.applied(prices, drawn.for_member)
        prices += self.effect(drawn.values, self.own.level_factor(normals))
        return prices

    def own_paths(self, normals: list[Floats]) -> Floats:
        """0 in the known steps."""
        paths = self.own.paths(normals)
        if len(self.known):
            paths = np.hstack([np.zeros((len(paths), len(self.known))), paths])[:, : len(self.offset)]
        return paths

    def effect(self, values: Mapping[str, Floats], level: Floats | float = 1.0) -> Floats:
        """Weather and load move the price along the merit order, which is steeper at a higher level."""
        effects = (
            self.slopes[n].effect(values[n] - mean, self.per_hour) * (1.0 if n in self.fuels else level)
            for n, mean in self.expected.items()
        )
        return sum(effects, self.offset)


class JointScenarios(FittedScenarios):
    """The models come after the series of `first`, if that is given."""

    def __init__(
        self,
        horizon: Horizon,
        models: Sequence[SeriesModel],
        facts: dict[str, dict[str, Any]],
        slopes: dict[str, float],
        wind_height_m: float | None,
        first: FittedScenarios | None = None,
    ) -> None:
        super().__init__(horizon, facts, slopes, wind_height_m)
        self._models, self._first = models, first
        self._streams = [(COMMON, COMMON, COMMON_SIZES), *((m.name, m.kind, m.inputs) for m in models)]

    def _paths(self, block: Block) -> dict[str, Floats]:
        even = None if block.scramble is None else sobol_normals(block, len(_SOBOL_KINDS))
        streams = []
        for (name, kind, sizes), coordinates in zip(self._streams, self._coordinates, strict=True):
            generator = block.generator(f"{kind} {name}")
            streams.append([generator.standard_normal((BLOCK_ROWS, size)) for size in sizes])
            if even is not None:
                for group, own in zip(streams[-1], coordinates, strict=True):
                    group[:, : len(own)] = even[:, own]
        drawn = Drawn(streams[0][0], streams[0][1], self._first._paths(block) if self._first else {})
        for model, normals in zip(self._models, streams[1:], strict=True):
            model.add(normals, drawn)
        return drawn.values

    @cached_property
    def _coordinates(self) -> list[list[Ints]]:
        """For each group of normals. A series leaves a third of its kind's to the next one of that kind."""
        left = {kind: np.flatnonzero(kind == _SOBOL_KINDS) for _, kind, _ in self._streams}
        found = []
        for _, kind, sizes in self._streams:
            count = len(left[kind]) - len(left[kind]) // 3 * (kind not in (POOL, COMMON))
            # The groups take one in turn, as long as they have normals.
            takers = sorted((rank, group) for group, size in enumerate(sizes) for rank in range(size))[:count]
            owners = np.array([group for _, group in takers])
            found.append([left[kind][: len(takers)][owners == group] for group in range(len(sizes))])
            left[kind] = left[kind][len(takers) :]
        return found


class Pilot:
    """A fixed sample of a model in the making, from which a fit reads the model's own means.

    It is a Latin hypercube in antithetic pairs. Nothing is drawn until it is asked for.
    """

    def __init__(self, size: int, models: Sequence[SeriesModel] = ()) -> None:
        self.size, self.models = size, list(models)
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
        """The series of all models so far."""
        for model in self.models[self._done :]:
            model.add(self.normals(model.name, model.inputs), self._drawn)
        self._done = len(self.models)
        return self._drawn
