"""Panels that a site does not have yet, as a request gives them."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from sizing.core.messages import refusal
from sizing.core.schema import Model, Positive


class PanelFace(Model):
    tilt_deg: float = Field(default=25, ge=0, le=90, strict=True)
    azimuth_deg: Annotated[float, Field(ge=0, le=360, strict=True)] | None = None
    """Clockwise from north. Facing the equator if absent."""
    share: Positive = 1
    """Its part of the rating, relative to the other faces: shares, or counts of panels."""


class PlannedPanels(Model):
    faces: list[PanelFace] = Field(default=[PanelFace()], min_length=1, max_length=8)
    yearly_yield_kwh_per_kw: Annotated[float, Field(ge=100, le=2800, strict=True)] | None = None
    """What each kWp makes in a year, before clipping. If absent, a figure for the place, with a warning."""
    inverter_kw: Positive | None = None
    """The most that the new panels can deliver, whatever their rating."""
    dc_ac_ratio: Annotated[float, Field(ge=0.5, le=5, strict=True)] | None = None
    """Instead: the panels' rating over the inverter's, so that the inverter grows with them."""

    @model_validator(mode="after")
    def _one_limit(self) -> Self:
        if self.inverter_kw is not None and self.dc_ac_ratio is not None:
            raise refusal(
                "",
                "two_inverter_limits",
                "give at most one of inverter_kw and dc_ac_ratio",
                text="Enter either the inverter's power or the panels' ratio to it, not both.",
            )
        return self
