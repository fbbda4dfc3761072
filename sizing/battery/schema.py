"""The battery as a request gives it.

The store gains `charge_efficiency` times what goes in, and delivers `discharge_efficiency` times what
it loses. Power is measured at the AC side.
"""

import math
from typing import Annotated, Self

from pydantic import Field, model_validator

from sizing.core.schema import Model, NonNegative, Positive, Share

Efficiency = Annotated[float, Field(ge=0.01, le=1, strict=True)]


class Efficiencies(Model):
    charge_efficiency: Efficiency = 0.95
    discharge_efficiency: Efficiency = 0.95
    round_trip_efficiency: Efficiency | None = None
    """Instead of the other two: its square root applies each way."""

    @model_validator(mode="after")
    def _split_round_trip(self) -> Self:
        if self.round_trip_efficiency is None:
            return self
        one_way = math.sqrt(self.round_trip_efficiency)
        for name in ("charge_efficiency", "discharge_efficiency"):
            if name in self.model_fields_set and not math.isclose(getattr(self, name), one_way):
                raise ValueError(f"give round_trip_efficiency or {name}, not both")
            setattr(self, name, one_way)
        return self


class Battery(Efficiencies):
    capacity_kwh: NonNegative | None = None
    """Usable capacity. Leave it out where the method chooses the size."""
    power_kw: Positive | None = None
    """The most it takes or gives, at the AC side. Unlimited if absent."""
    initial_soc: Share = 0.5
    """How full it starts, as a share of the usable capacity."""

    def step_limit_kwh(self, interval_minutes: float) -> float:
        """The most energy that can pass the AC side in one step."""
        return math.inf if self.power_kw is None else self.power_kw * interval_minutes / 60


# Past this, a home's flows would be lost in the rounding of the store's level.
LARGEST_CAPACITY_KWH = 1e7
Capacity = Annotated[float, Field(ge=0, le=LARGEST_CAPACITY_KWH, strict=True)]


class HomeBattery(Battery):
    reserve_soc: Share = 0.0
    """The share of the usable capacity that is kept for outages."""


class SimulatedBattery(HomeBattery):
    capacity_kwh: Capacity
    """Usable capacity. Zero gives the bill with no battery."""
