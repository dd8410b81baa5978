"""Independent prices and wind speeds: the paper week, and the ARIMA model with nothing joined to it."""

import datetime as dt
from functools import cached_property

import numpy as np

from vpp_mpisppy.arrays import Floats
from vpp_mpisppy.series import PRICE, WIND_SPEED, Horizon
from vpp_mpisppy.uncertainty.blocks import BLOCK_ROWS, Block, FittedScenarios
from vpp_mpisppy.uncertainty.gaussian import GaussianModel, with_fixed_signs
from vpp_mpisppy.uncertainty.normals import SOBOL_DIMENSIONS, sobol_normals
from vpp_mpisppy.uncertainty.wind import WindModel

# Of every three Sobol coordinates, price takes two and wind one.
_FOR_WIND = np.arange(SOBOL_DIMENSIONS) % 3 == 2
_COORDINATES = {PRICE: np.flatnonzero(~_FOR_WIND), WIND_SPEED: np.flatnonzero(_FOR_WIND)}


class ModelledScenarios(FittedScenarios):
    """A scenario's prices are the same with or without wind."""

    def __init__(
        self, price: GaussianModel, wind: WindModel | None = None, start: dt.datetime | None = None
    ) -> None:
        self.price, self.wind = price, wind
        self._models = {PRICE: price} if wind is None else {PRICE: price, WIND_SPEED: wind}
        facts = {name: dict(model.facts) for name, model in self._models.items()}
        super().__init__(Horizon(len(price.mean), start=start), facts, {}, wind.height_m if wind else None)

    def paths(self, block: Block) -> dict[str, Floats]:
        generator, paths = block.generator(), {}
        even = None if block.scramble is None else sobol_normals(block, SOBOL_DIMENSIONS)
        for name, model in self._models.items():
            normals = generator.standard_normal((BLOCK_ROWS, model.dimensions))
            if even is not None:
                directions = self._directions[name]
                coordinates = _COORDINATES[name][: directions.shape[1]]
                # Swapping the components along orthonormal directions leaves the distribution as it was.
                normals += (even[:, coordinates] - normals @ directions) @ directions.T
            paths[name] = model.paths(normals)
        return paths

    @cached_property
    def _directions(self) -> dict[str, Floats]:
        """For each model, the direction among its normals that each of its Sobol coordinates drives."""
        models = self._models.items()
        return {name: _leading_directions(model)[:, : len(_COORDINATES[name])] for name, model in models}


def _leading_directions(model: GaussianModel) -> Floats:
    """Orthonormal columns: what moves the horizon's total, then the principal components of the rest."""
    steps = np.eye(model.dimensions)
    effects = model.paths(steps) - model.paths(-steps)
    total = effects.sum(axis=1, keepdims=True)
    rest = effects - total @ np.linalg.pinv(total) @ effects
    components = np.linalg.svd(rest, full_matrices=False).U
    directions = np.linalg.qr(np.hstack([total, components])).Q
    return with_fixed_signs(directions.T).T
