"""Added loads as a request gives them."""

from typing import Annotated, Literal, Self

from pydantic import Discriminator, Field, Tag, model_validator

from sizing.core.messages import refusal
from sizing.core.schema import Model, Positive, Share
from sizing.timeseries.clock import DAY_MINUTES, YEAR_DAYS
from sizing.timeseries.series import Series

WallTime = Annotated[str, Field(pattern=r"^(([01][0-9]|2[0-3]):[0-5][0-9]|24:00)$")]
YearlyKwh = Annotated[float, Field(ge=0, le=1e9, strict=True)]
USUAL_DAYS_PER_WEEK = 3
"""Nineteen measured drivers charged at home on 42% of days."""


class Car(Model):
    kind: Literal["car"]
    yearly_kwh: YearlyKwh
    """Drawn at home, charging losses included: about 0.2 for each km."""
    charging: Literal["on_arrival", "surplus", "cheapest"] = "on_arrival"
    """At once; or from surplus PV, and the rest in the cheapest hours; or all in the cheapest hours."""
    start: WallTime | None = None
    """When it is plugged in, on the site's clock. If absent 18:00, or 07:00 for `surplus`."""
    end: WallTime = "07:00"
    """When it must be charged. The same time as `start` means that it is always at home."""
    power_kw: Positive = 7
    """The charger's power. A car that cannot get its energy in its hours is refused."""
    days_per_week: Annotated[int, Field(ge=1, le=7, strict=True)] | None = None
    """On how many days it charges. If absent 3, or as many more as its energy takes."""
    in_estimate: bool = False
    """Whether the use in `estimate` already holds it, so that it shapes the load and adds nothing."""

    @property
    def charging_days(self) -> int:
        return self.days_per_week or max(USUAL_DAYS_PER_WEEK, self._fewest_days)

    @property
    def _fewest_days(self) -> int:
        return next((days for days in range(1, 7) if self.yearly_kwh <= self._most_yearly_kwh * days / 7), 7)

    @property
    def _most_yearly_kwh(self) -> float:
        return YEAR_DAYS * self.power_kw * self.plugged_minutes / 60

    @property
    def start_minute(self) -> int:
        return _minute_of_day(str(self.start))

    @property
    def plugged_minutes(self) -> int:
        return (_minute_of_day(self.end) - self.start_minute - 1) % DAY_MINUTES + 1

    @model_validator(mode="after")
    def _has_time_to_charge(self) -> Self:
        if self.start is None:
            self.start = "07:00" if self.charging == "surplus" else "18:00"
        most_kwh = self._most_yearly_kwh
        if self.yearly_kwh > most_kwh:
            raise refusal(
                "",
                "car_cannot_charge",
                "{power_kw:g} kW from {start} to {end} gives at most {most_kwh:,.0f} kWh a year; raise "
                "power_kw, widen the hours or lower yearly_kwh",
                text="Charging at {power_kw:g} kW from {start} to {end} gives the car at most "
                "{most_kwh:,.0f} kWh a year. Allow more power or more hours, or lower its yearly use.",
                power_kw=self.power_kw,
                start=self.start,
                end=self.end,
                most_kwh=most_kwh,
            )
        if self.charging_days < self._fewest_days:
            raise refusal(
                "days_per_week",
                "car_cannot_charge",
                "{power_kw:g} kW from {start} to {end} on {days:count day} a week gives at most "
                "{most_kwh:,.0f} kWh a year; raise it to {fewest_days}, or raise power_kw",
                text="Charging at {power_kw:g} kW from {start} to {end} on {days:count day} a week gives the "
                "car at most {most_kwh:,.0f} kWh a year. Allow {fewest_days} days, or more power.",
                power_kw=self.power_kw,
                start=self.start,
                end=self.end,
                days=self.charging_days,
                most_kwh=most_kwh * self.charging_days / 7,
                fewest_days=self._fewest_days,
            )
        if self.charging_days == USUAL_DAYS_PER_WEEK:
            self.days_per_week = USUAL_DAYS_PER_WEEK
        return self


class HeatPump(Model):
    kind: Literal["heat_pump"]
    yearly_kwh: YearlyKwh
    """The electricity that it uses, not the heat that it gives. Part of a year gets its season's share."""
    air_temperature_c: Series | None = None
    """Outdoors, at least daily; matched by date, else by day of year. If absent, the latitude's seasons."""
    heating_below_c: float = Field(default=15.5, ge=0, le=25, strict=True)
    """The outdoor temperature under which the home needs heat."""
    hot_water_share: Share = 0.2
    """The part of `yearly_kwh` that heats water, all year round."""
    in_estimate: bool = False
    """Whether the use in `estimate` already holds it, so that it shapes the load and adds nothing."""


def _kind_of(load: object) -> object:
    kind = load.get("kind") if isinstance(load, dict) else getattr(load, "kind", None)
    return {"car": "Car", "heat_pump": "HeatPump"}.get(kind) if isinstance(kind, str) else None


AddedLoad = Annotated[
    Annotated[Car, Tag("Car")] | Annotated[HeatPump, Tag("HeatPump")],
    Discriminator(_kind_of, custom_error_type="kind", custom_error_message="give a kind of car or heat_pump"),
]


def _minute_of_day(time: str) -> int:
    return (int(time[:2]) * 60 + int(time[3:])) % DAY_MINUTES
