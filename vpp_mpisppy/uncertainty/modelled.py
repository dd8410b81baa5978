"""Independent prices and wind speeds: the paper week, and the ARIMA model with nothing joined to it."""

import datetime as dt
from functools import cached_property

import numpy as np

from vpp_mpisppy.arrays import Floats
from vpp_mpisppy.series import PRICE, WIND_SPEED, Horizon
from vpp_mpisppy.uncertainty.blocks import BLOCK_ROWS, Block, FittedScenarios
from vpp_mpisppy.uncertainty.gaussian import GaussianModel, PriceModel, with_fixed_signs
from vpp_mpisppy.uncertainty.normals import SOBOL_DIMENSIONS, sobol_normals
from vpp_mpisppy.uncertainty.wind import WindModel

_NAMES = (PRICE, WIND_SPEED)
# Of every three Sobol coordinates, price takes two and wind one.
_WIND_COORDINATES = np.arange(2, SOBOL_DIMENSIONS, 3)
_PRICE_COORDINATES = np.delete(np.arange(SOBOL_DIMENSIONS), _WIND_COORDINATES)


class ModelledScenarios(FittedScenarios):
    """A scenario's prices are the same with or without wind."""

    def __init__(
        self, price: PriceModel, wind: WindModel | None = None, start: dt.datetime | None = None
    ) -> None:
        if wind is not None and wind.hours != price.hours:
            raise ValueError(f"the price model has {price.hours} hours and the wind model {wind.hours}")
        self.price = price
        self.wind = wind
        self._models: list[GaussianModel] = [price] if wind is None else [price, wind]
        facts = {name: dict(model.facts) for name, model in zip(_NAMES, self._models, strict=False)}
        super().__init__(Horizon(price.hours, start=start), facts, {}, wind.height_m if wind else None)

    def _paths(self, block: Block) -> dict[str, Floats]:
        inputs = zip(_NAMES, self._models, self._normals(block), strict=False)
        return {name: model.paths(normals) for name, model, normals in inputs}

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
