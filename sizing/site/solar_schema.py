"""The solar model as a request gives it."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from sizing.core.messages import refusal
from sizing.core.schema import Model, Positive
from sizing.timeseries.series import Series

LIGHT_FIELDS = ("exposure_mj_m2", "exposure_kwh_m2", "ghi_wm2")
# The schema states the default on the number itself too, as it did before a series could stand there.
MeanAirC = Annotated[float, Field(ge=-60, le=60, json_schema_extra={"default": 20})]


class SolarModel(Model):
    exposure_mj_m2: Series | None = None
    """Daily sunlight on level ground. A day of load takes its own date's, or else that of the same day in the
    latest year that has it."""
    exposure_kwh_m2: Series | None = None
    """The same in kWh/m²."""
    ghi_wm2: Series | None = None
    """Instead: mean irradiance on level ground, in steps of an hour or less, as an EPW weather file has."""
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
    air_temperature_c: MeanAirC | Series = 20
    """The mean in daylight, or a series of at least one value a day. Unused under `seasonal_temperature`."""
    seasonal_temperature: bool | None = None
    """Whether the air has the latitude's usual seasons. By default, unless `air_temperature_c` is given."""
    method: Literal["pvlib", "published"] = "pvlib"
    """`published` is section 4.2 of Betts and Kumarage, which has no azimuth, losses or temperature."""

    @model_validator(mode="after")
    def _one_exposure(self) -> Self:
        if sum(getattr(self, name) is not None for name in LIGHT_FIELDS) != 1:
            raise refusal(
                "",
                "one_sunlight_needed",
                "give exactly one of exposure_mj_m2, exposure_kwh_m2 and ghi_wm2",
                text="Give the sunlight in just one way: as daily sums in MJ or kWh, or as irradiance.",
            )
        if self.seasonal_temperature is None:
            self.seasonal_temperature = "air_temperature_c" not in self.model_fields_set
        elif self.seasonal_temperature and self.air_temperature_c != 20:
            raise refusal(
                "",
                "two_temperatures",
                "air_temperature_c is unused under seasonal_temperature; leave one of them out",
                text="Enter an air temperature or use the place's usual seasons, not both.",
            )
        if self.azimuth_deg is None:
            self.azimuth_deg = 180.0 if self.latitude_deg >= 0 else 0.0
        return self
