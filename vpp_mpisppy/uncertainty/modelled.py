"""Scenarios drawn from a price model and a wind model."""

import datetime as dt
from functools import cached_property

import numpy as np

from vpp_mpisppy.arrays import Floats
from vpp_mpisppy.samples import Sample
from vpp_mpisppy.series import PRICE, WIND_SPEED, Horizon, ScenarioData
from vpp_mpisppy.uncertainty.blocks import BLOCK_ROWS, Block, pieces
from vpp_mpisppy.uncertainty.gaussian import GaussianModel
from vpp_mpisppy.uncertainty.normals import SOBOL_DIMENSIONS, sobol_normals
from vpp_mpisppy.uncertainty.price import PriceModel
from vpp_mpisppy.uncertainty.signs import with_fixed_signs
from vpp_mpisppy.uncertainty.wind import WindModel

# Of every three Sobol coordinates, price takes two and wind one.
_WIND_COORDINATES = np.arange(2, SOBOL_DIMENSIONS, 3)
_PRICE_COORDINATES = np.delete(np.arange(SOBOL_DIMENSIONS), _WIND_COORDINATES)


class ModelledScenarios:
    """Price and wind are independent, and a scenario's prices are the same with or without wind."""

    def __init__(
        self, price: PriceModel, wind: WindModel | None = None, start: dt.datetime | None = None
    ) -> None:
        if wind is not None and wind.hours != price.hours:
            raise ValueError(f"the price model has {price.hours} hours and the wind model {wind.hours}")
        self.price = price
        self.wind = wind
        self.horizon = Horizon(price.hours, start=start)
        self._models: list[GaussianModel] = [price] if wind is None else [price, wind]
        self._latest: tuple[Block, list[Floats]] | None = None

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        return type(self), (self.price, self.wind, self.horizon.start)

    @property
    def normals_per_scenario(self) -> int:
        return sum(model.dimensions for model in self._models)

    def draw(self, sample: Sample, rows: range) -> ScenarioData:
        drawn = [np.empty((len(rows), self.horizon.steps)) for _ in self._models]
        for block, inside, place in pieces(sample, rows):
            for target, paths in zip(drawn, self._paths(block), strict=True):
                target[place] = paths[inside]
        series = dict(zip((PRICE, WIND_SPEED), drawn, strict=False))
        return ScenarioData(self.horizon, series, wind_height_m=self.wind.height_m if self.wind else None)

    def _paths(self, block: Block) -> list[Floats]:
        """Always a whole block: the rounding of a matrix product depends on its shape."""
        latest = self._latest
        if latest is None or latest[0] != block:
            inputs = zip(self._models, self._normals(block), strict=True)
            latest = self._latest = block, [model.paths(normals) for model, normals in inputs]
        return latest[1]

    def _normals(self, block: Block) -> list[Floats]:
        generator = block.generator()
        normals = [generator.standard_normal((BLOCK_ROWS, model.dimensions)) for model in self._models]
        if block.scramble is not None:
            even = sobol_normals(block, SOBOL_DIMENSIONS)
            for values, (coordinates, directions) in zip(normals, self._leading, strict=True):
                # Swapping the components along orthonormal directions leaves the distribution as it was.
                values += (even[:, coordinates] - values @ directions) @ directions.T
        return normals

    @cached_property
    def _leading(self) -> list[tuple[np.ndarray, Floats]]:
        """For each model, its Sobol coordinates and the direction among its normals that each one drives."""
        leading = []
        for model, coordinates in zip(self._models, (_PRICE_COORDINATES, _WIND_COORDINATES), strict=False):
            directions = _leading_directions(model)[:, : len(coordinates)]
            leading.append((coordinates[: directions.shape[1]], directions))
        return leading


def _leading_directions(model: GaussianModel) -> Floats:
    """Orthonormal columns: what moves the horizon's total, then the principal components of the rest."""
    steps = np.eye(model.dimensions)
    effects = model.paths(steps) - model.paths(-steps)
    total = effects.sum(axis=1, keepdims=True)
    rest = effects - total @ np.linalg.pinv(total) @ effects
    components = np.linalg.svd(rest, full_matrices=False).U
    directions = np.linalg.qr(np.hstack([total, components])).Q
    return with_fixed_signs(directions.T).T
