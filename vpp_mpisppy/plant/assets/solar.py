"""Solar farms."""

from typing import Annotated, ClassVar, Self

from pydantic import Field, model_validator

from vpp_mpisppy.plant.assets.profile import Renewable
from vpp_mpisppy.plant.protocols import SeriesUse
from vpp_mpisppy.validation import Number, Positive


class Solar(Renewable):
    """The further keys describe the array, for data that hold radiation and not output."""

    total: ClassVar[str] = "solar_mw"
    latitude: Annotated[Number, Field(ge=-90, le=90)] | None = None
    longitude: Annotated[Number, Field(ge=-180, le=180)] | None = None
    tilt_deg: Annotated[Number, Field(ge=0, le=90)] | None = None
    azimuth_deg: Annotated[Number, Field(ge=0, le=360)] | None = None  # clockwise from north
    peak_mw: Positive | None = None  # of the panels; by default capacity_mw
    losses: Annotated[Number, Field(ge=0, lt=1)] = 0.14

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.latitude is None) != (self.longitude is None):
            raise ValueError("latitude and longitude go together. Give both, or neither.")
        return self

    def series_use(self, name: str) -> SeriesUse:
        use, rated_mw = super().series_use(name), self.peak_mw or self.capacity_mw
        return use._replace(panels=self, farm_mw=(rated_mw, self.capacity_mw)) if use.farm_mw else use
