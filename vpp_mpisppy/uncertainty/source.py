"""What the plant needs from any source of scenarios."""

from dataclasses import dataclass
from typing import Protocol

from vpp_mpisppy.arrays import Floats
from vpp_mpisppy.samples import Sample


@dataclass(frozen=True)
class Draw:
    """Scenarios, one a row and one column an hour. Wind comes as a speed, as output, or not at all."""

    price: Floats
    wind_speed: Floats | None = None
    wind_height_m: float | None = None  # where the speed was taken; None is each farm's hub
    wind_mw: Floats | None = None  # the total of all farms
    probability: Floats | None = None  # None: equally likely


class ScenarioSource(Protocol):
    """A scenario depends on its number alone (with Sobol points, on its sample too), bit for bit."""

    @property
    def hours(self) -> int: ...

    def draw(self, sample: Sample, rows: range) -> Draw:
        """The scenarios at these positions of the sample, as C-contiguous arrays."""
