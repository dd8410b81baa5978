"""Scenarios in which the price and the other series move together."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Protocol

import numpy as np

from vpp_mpisppy.arrays import Floats, Ints
from vpp_mpisppy.series import PRICE, WIND_MW, WIND_SPEED, Horizon
from vpp_mpisppy.uncertainty.blocks import BLOCK_ROWS, Block, FittedScenarios
from vpp_mpisppy.uncertainty.floor import floored
from vpp_mpisppy.uncertainty.forecast import Forecast, picked
from vpp_mpisppy.uncertainty.normals import SOBOL_DIMENSIONS, sobol_normals
from vpp_mpisppy.uncertainty.series_model import Process, Scale
from vpp_mpisppy.uncertainty.wind import WindModel


@dataclass
class Drawn:
    """A block of scenarios in the making."""

    for_member: Floats  # a column of normals, which pick each scenario's member of an ensemble
    values: dict[str, Floats] = field(default_factory=dict)
    deviations: dict[str, Floats] = field(default_factory=dict)  # of scores, for the series that follow


class Part(Protocol):
    """Draws one series, given those of the parts before it."""

    @property
    def inputs(self) -> Sequence[int]:
        """The sizes of its groups of normals. In each group, the first matter most."""

    def add(self, normals: list[Floats], drawn: Drawn) -> None: ...


class OwnPrices(Protocol):
    """Prices apart from what the other series do to them."""

    @property
    def inputs(self) -> Sequence[int]: ...

    def paths(self, normals: list[Floats]) -> Floats: ...


@dataclass(frozen=True, eq=False)
class WindSpeeds:
    """An ensemble's speeds, and the output with which they move the other series."""

    model: WindModel
    output: Callable[[Floats], Floats] | None
    scale: Scale | None  # of the wind's history, if other series follow it

    @property
    def inputs(self) -> list[int]:
        return [self.model.dimensions]

    def add(self, normals: list[Floats], drawn: Drawn) -> None:
        drawn.values[WIND_SPEED] = speeds = self.model.paths(normals[0])
        if self.output is not None:
            drawn.values[WIND_MW] = self.output(speeds)
        if self.scale is not None:
            drawn.deviations[WIND_MW] = self.scale.deviations(drawn.values[WIND_MW])


@dataclass(frozen=True, eq=False)
class ForecastAlone:
    """A series with no history has no errors to draw: each scenario is one member of its forecast."""

    name: str
    members: Floats
    inputs = ()

    def add(self, normals: list[Floats], drawn: Drawn) -> None:
        drawn.values[self.name] = picked(self.members, drawn.for_member)


@dataclass(frozen=True, eq=False)
class ModelledSeries:
    name: str
    scale: Scale
    process: Process
    known: Floats  # the first steps
    forecast: Forecast | None = None

    @property
    def inputs(self) -> list[int]:
        return [len(self.process.loadings)]

    def add(self, normals: list[Floats], drawn: Drawn) -> None:
        deviations = self.process.paths(normals[0], drawn.deviations)
        if self.forecast is not None:
            deviations = self.forecast.applied(deviations, drawn.for_member)
        drawn.deviations[self.name] = deviations
        drawn.values[self.name] = values = self.scale.values(deviations)
        values[:, : len(self.known)] = self.known


@dataclass(frozen=True, eq=False)
class ModelledPrices:
    own: OwnPrices  # of the steps after the known ones
    known: Floats
    slopes: dict[str, float]
    offset: Floats  # what is added in each step beside the slopes times their series
    floor: float
    forecast: Forecast | None = None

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
        prices += self.effect(drawn.values)
        return prices

    def own_paths(self, normals: list[Floats]) -> Floats:
        """0 in the known steps."""
        paths = self.own.paths(normals)
        if len(self.known):
            paths = np.hstack([np.zeros((len(paths), len(self.known))), paths])[:, : len(self.offset)]
        return paths

    def effect(self, values: dict[str, Floats]) -> Floats:
        return sum((slope * values[name] for name, slope in self.slopes.items()), self.offset)


class JointScenarios(FittedScenarios):
    def __init__(
        self,
        horizon: Horizon,
        parts: Sequence[Part],
        facts: dict[str, dict[str, Any]],
        slopes: dict[str, float],
        wind_height_m: float | None,
    ) -> None:
        super().__init__(horizon, facts, slopes, wind_height_m)
        self._parts = parts
        self._sizes = [1, *(size for part in parts for size in part.inputs)]

    def _paths(self, block: Block) -> dict[str, Floats]:
        normals = iter(self._normals(block))
        drawn = Drawn(next(normals))
        for part in self._parts:
            part.add([next(normals) for _ in part.inputs], drawn)
        return drawn.values

    def _normals(self, block: Block) -> list[Floats]:
        generator = block.generator()
        normals = [generator.standard_normal((BLOCK_ROWS, size)) for size in self._sizes]
        if block.scramble is not None:
            even = sobol_normals(block, SOBOL_DIMENSIONS)
            for group, coordinates in zip(normals, self._coordinates, strict=True):
                group[:, : len(coordinates)] = even[:, coordinates]
        return normals

    @cached_property
    def _coordinates(self) -> list[Ints]:
        """The Sobol coordinates of each group: the groups take one in turn, as long as they have normals."""
        turns = sorted((rank, group) for group, size in enumerate(self._sizes) for rank in range(size))
        owners = np.array([group for _, group in turns[:SOBOL_DIMENSIONS]])
        return [np.flatnonzero(owners == group) for group in range(len(self._sizes))]
