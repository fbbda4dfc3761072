"""A site known only by a few numbers."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from sizing.core.messages import refusal
from sizing.core.schema import FIRST_YEAR, LAST_YEAR, Model, Seed

LoadPattern = Literal["typical", "home_by_day", "away_by_day", "night_heavy"]
PeakSeason = Literal["winter", "summer", "both", "none"]
MonthlyKwh = Annotated[
    list[Annotated[float, Field(ge=0, le=1e9, strict=True)]], Field(min_length=12, max_length=12)
]
_MOST_ROUNDING = 0.02
"""The share by which twelve rounded months may miss the yearly figure. Chosen by judgement."""


class SiteEstimate(Model):
    yearly_load_kwh: Annotated[float, Field(ge=1, le=1e10, strict=True)] | None = None
    """All that the site uses, PV included. Leave it out beside a measured load, to estimate only the PV."""
    monthly_load_kwh: MonthlyKwh | None = None
    """The same by month, January first. It replaces `yearly_load_kwh` and `peak_season`."""
    peak_kw: Annotated[float, Field(ge=0, le=1e7, strict=True)]
    """The PV array's DC rating (kWp); 0 for none."""
    latitude_deg: float = Field(ge=-90, le=90, strict=True)
    """North is positive."""
    longitude_deg: Annotated[float, Field(ge=-180, le=180, strict=True)] | None = None
    """East is positive. It picks the climate, and with a time zone it places noon on the clock; otherwise
    noon is at 12:00. It is required beside a load that is stamped in UTC."""
    yearly_yield_kwh_per_kw: Annotated[float, Field(ge=100, le=2800, strict=True)] | None = None
    """What each kWp makes in a year. If absent, a rough figure for the place, with a warning."""
    monthly_yield_kwh_per_kw: MonthlyKwh | None = None
    """The same by month, January first, as on an installer's quote."""
    tilt_deg: float = Field(default=25, ge=0, le=90, strict=True)
    """This and the azimuth shape the day and the year. A given yield still sets the total."""
    azimuth_deg: Annotated[float, Field(ge=0, le=360, strict=True)] | None = None
    """Clockwise from north. Facing the equator if absent."""
    load_pattern: LoadPattern = "typical"
    """Whether anyone is at home on weekdays, or `night_heavy` for water heated on an off-peak rate."""
    off_peak_share: float = Field(default=0.35, ge=0, le=0.9, strict=True)
    """Under `night_heavy`, the water heater's part of the load. Bills often list it as a controlled load."""
    peak_season: PeakSeason | None = None
    """When the site uses most. If absent: summer within 30° of the equator, winter past 40°, else both."""
    year: int = Field(default=2025, ge=FIRST_YEAR, le=LAST_YEAR)
    """The calendar year that the estimated load is laid on, to match a price series."""
    seed: Seed = 0

    @model_validator(mode="after")
    def _sum_months(self) -> Self:
        self.yearly_load_kwh = _yearly("load_kwh", self.yearly_load_kwh, self.monthly_load_kwh, 1, 1e10)
        self.yearly_yield_kwh_per_kw = _yearly(
            "yield_kwh_per_kw", self.yearly_yield_kwh_per_kw, self.monthly_yield_kwh_per_kw, 100, 2800
        )
        return self

    @model_validator(mode="after")
    def _fill_from_latitude(self) -> Self:
        if self.azimuth_deg is None:
            self.azimuth_deg = 180.0 if self.latitude_deg >= 0 else 0.0
        if self.peak_season is None:
            latitude = abs(self.latitude_deg)
            self.peak_season = "summer" if latitude < 30 else "both" if latitude <= 40 else "winter"
        return self


def _yearly(
    name: str, yearly: float | None, monthly: list[float] | None, least: float, most: float
) -> float | None:
    if monthly is None:
        return yearly
    total = float(sum(monthly))
    if not least <= total <= most:
        raise refusal(
            "",
            "months_out_of_range",
            "monthly_{name} adds up to {total:g}; it must come to between {least:g} and {most:g}",
            text="The monthly figures add up to {total:g} kWh, but must come to between {least:g} and "
            "{most:g}. Check them.",
            name=name,
            total=total,
            least=least,
            most=most,
        )
    if yearly is not None and abs(total - yearly) > _MOST_ROUNDING * yearly:
        raise refusal(
            "",
            "months_differ_from_year",
            "monthly_{name} adds up to {total:g}, not to yearly_{name}; leave one of them out",
            text="The monthly figures add up to {total:g} kWh, not to the yearly {yearly:g}. Enter only one "
            "of the two.",
            name=name,
            total=total,
            yearly=yearly,
        )
    return total
