"""The solar model as a request gives it."""

from typing import Literal, Self

from pydantic import Field, model_validator

from sizing.core.schema import Model, Positive
from sizing.timeseries.series import Series


class SolarModel(Model):
    exposure_mj_m2: Series | None = None
    """Daily sunlight on level ground. Days match the load's by date if they can, else by day of year."""
    exposure_kwh_m2: Series | None = None
    latitude_deg: float = Field(ge=-90, le=90)
    """North is positive."""
    longitude_deg: float = Field(ge=-180, le=180)
    """East is positive."""
    peak_kw: Positive
    """The array's DC rating (kWp)."""
    tilt_deg: float = Field(default=25, ge=0, le=90)
    azimuth_deg: float | None = Field(default=None, ge=0, le=360)
    """Clockwise from north. Facing the equator if absent."""
    losses: float = Field(default=0.14, ge=0, le=1)
    """Soiling, shading, wiring and the like, before the inverter. The default is that of PVWatts."""
    air_temperature_c: float = Field(default=20, ge=-60, le=60)
    """The mean in daylight."""
    method: Literal["pvlib", "published"] = "pvlib"
    """`published` is section 4.2 of Betts and Kumarage, which has no azimuth, losses or temperature."""

    @model_validator(mode="after")
    def _one_exposure(self) -> Self:
        if (self.exposure_mj_m2 is None) == (self.exposure_kwh_m2 is None):
            raise ValueError("give exactly one of exposure_mj_m2 and exposure_kwh_m2")
        if self.azimuth_deg is None:
            self.azimuth_deg = 180.0 if self.latitude_deg >= 0 else 0.0
        return self
