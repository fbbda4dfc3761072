"""The battery as a request gives it.

The store gains `charge_efficiency` times what goes in, and delivers `discharge_efficiency` times what
it loses. Power is measured at the AC side.
"""

import math
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from sizing.battery.converter import TYPICAL_CELL_EFFICIENCY, Converter, fit_converter
from sizing.core.messages import refusal
from sizing.core.schema import Model, NonNegative, Positive, Share

Dispatch = Literal["self_consumption", "time_of_use", "predictive", "optimal", "timer"]
"""The ways in which a request may ask for a battery to be run."""
Efficiency = Annotated[float, Field(ge=0.01, le=1, strict=True)]


class Efficiencies(Model):
    charge_efficiency: Efficiency = 0.95
    """The share of the energy put in that is stored."""
    discharge_efficiency: Efficiency = 0.95
    """The share of the energy taken from the store that is delivered."""
    round_trip_efficiency: Efficiency | None = None
    """Instead of the other two: its square root applies each way."""

    @model_validator(mode="after")
    def _split_round_trip(self) -> Self:
        if self.round_trip_efficiency is None:
            return self
        one_way = math.sqrt(self.round_trip_efficiency)
        for name in ("charge_efficiency", "discharge_efficiency"):
            if name in self.model_fields_set and not math.isclose(getattr(self, name), one_way):
                raise refusal(
                    "",
                    "two_efficiencies",
                    "give round_trip_efficiency or {name}, not both",
                    text="Give the battery's round-trip efficiency or its efficiency each way, not both.",
                    name=name,
                )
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


class ConverterLoss(Model):
    """While it runs at p = AC power / `power_kw`, the converter loses constant + linear·p + quadratic·p²."""

    constant_w: NonNegative = 0.0
    linear_w: NonNegative = 0.0
    quadratic_w: NonNegative = 0.0


class EfficiencyPoint(Model):
    power_kw: Annotated[float, Field(ge=0.001, le=1e7, strict=True)]
    """At the AC side."""
    efficiency: Efficiency
    """The converter's efficiency at that power, one way."""


_WORST_FIT = 0.02
"""A fitted curve may miss a datasheet's efficiency by this much. Chosen by judgement: more than rounding, and
less than a mistyped point."""


class Losses(Model):
    """A battery's losses beyond its two efficiencies."""

    converter_loss: ConverterLoss | None = None
    """The converter's loss curve. The two efficiencies then stand for the cells alone. The converter does not
    start for less power than it would lose."""
    converter_efficiency: Annotated[list[EfficiencyPoint], Field(min_length=2, max_length=50)] | None = None
    """Instead of `converter_loss`: a datasheet's efficiency at a few powers, one of them low. The curve is
    fitted, and refused if it misses a point by over 0.02."""
    standby_w: NonNegative | None = None
    """Drawn from the home whenever the converter is not running, also for the rest of a step in which the
    battery fills or empties."""
    self_discharge_per_month: Share | None = None
    """The share of the energy in store, above any reserve, that is lost in 30 days."""

    @model_validator(mode="after")
    def _has_one_converter(self) -> Self:
        if self.converter_loss and self.converter_efficiency:
            raise refusal(
                "",
                "two_converter_losses",
                "give converter_loss or converter_efficiency, not both",
                text="Give the inverter's losses or its efficiencies, not both.",
            )
        if self.self_discharge_per_month == 1:
            raise refusal(
                "",
                "self_discharge_too_large",
                "self_discharge_per_month is a share below 1: give 0.01 for 1%",
                text="The battery cannot lose all of its charge each month. About 1% is usual.",
            )
        if self.converter_efficiency:
            _check_fit(self.converter_efficiency)
        return self

    def check_beside(self, power_kw: float | None) -> None:
        loss = self.converter_loss
        if loss and power_kw and sum(dict(loss).values()) > 500 * power_kw:
            raise refusal(
                "",
                "converter_loss_too_large",
                "converter_loss comes to over half of power_kw; give it in W, and power_kw in kW",
                text="The inverter's losses come to over half of its power. "
                "Check that the losses are in watts and the power in kilowatts.",
            )


class BatteryWithLosses(Losses, Battery):
    model: Literal["simple", "typical"] = "simple"
    """`simple` has only the losses given here. Under `typical`, those not given are a measured home
    system's: 32 W while it runs, 12 W of standby, and 1% of self-discharge a month. Unless the converter's
    loss is given too, the efficiencies are then the whole system's at half power, before those three."""

    @model_validator(mode="after")
    def _completed(self) -> Self:
        self.check_beside(self.power_kw)
        self.assume_cells()
        return self

    def assume_cells(self) -> None:
        """Beside a given converter, a typical battery's efficiencies are its cells' alone."""
        if self.model == "typical" and (self.converter_loss or self.converter_efficiency):
            for name in {"charge_efficiency", "discharge_efficiency"} - self.model_fields_set:
                setattr(self, name, TYPICAL_CELL_EFFICIENCY)


def fitted_converter(points: list[EfficiencyPoint]) -> Converter:
    return fit_converter([point.power_kw for point in points], [point.efficiency for point in points])


def _check_fit(points: list[EfficiencyPoint]) -> None:
    if len({point.power_kw for point in points}) < len(points):
        raise refusal(
            "",
            "converter_power_repeated",
            "converter_efficiency has a power twice; give one efficiency for each",
            text="The inverter has two efficiencies at the same power. Give one for each.",
        )
    converter = fitted_converter(points)
    misses = [abs(1 / (1 + converter.loss_share(each.power_kw)) - each.efficiency) for each in points]
    if max(misses) > _WORST_FIT:
        raise refusal(
            "",
            "converter_curve_unlikely",
            "no converter's loss curve passes near converter_efficiency at {power_kw:g} kW; "
            "check the points, or give converter_loss",
            text="The inverter's efficiency at {power_kw:g} kW does not fit with the others. "
            "Check them against its datasheet.",
            power_kw=points[misses.index(max(misses))].power_kw,
        )


# Past this, a home's flows would be lost in the rounding of the store's level.
LARGEST_CAPACITY_KWH = 1e7
Capacity = Annotated[float, Field(ge=0, le=LARGEST_CAPACITY_KWH, strict=True)]


class HomeBattery(BatteryWithLosses):
    reserve_soc: Share = 0.0
    """The share of the usable capacity that is kept for outages. The battery starts no lower."""
    wear_per_kwh: NonNegative = 0.0
    """A cost for each kWh that it delivers. `predictive`, `time_of_use` and `optimal` dispatch cycle only
    where the gain is greater. It is not part of the bill."""


class SimulatedBattery(HomeBattery):
    capacity_kwh: Capacity
    """Usable capacity. Zero gives the bill with no battery."""
