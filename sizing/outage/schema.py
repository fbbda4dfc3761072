"""The request and result of the `outage` job."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from sizing.battery.generator import Generator
from sizing.battery.schema import Dispatch, HomeBattery
from sizing.core.messages import refusal
from sizing.core.schema import Model, Output, Positive, Result, Sentence
from sizing.simulation.outages.hours import LoadShare, OutageHours
from sizing.simulation.timer.schema import Timer, check_timer
from sizing.site import Coverage, Site
from sizing.site.connection import GridConnection
from sizing.site.year_spread import YearSpread
from sizing.tariffs.schema import Tariff
from sizing.timeseries.seasons import Months
from sizing.timeseries.series import Series

LONGEST_HOURS = 720


class BackupGenerator(Generator):
    tank_fuel: Positive | None = None
    """What it has for one cut. Endless if absent."""


class OutageRequest(Model):
    site: Site
    hours: Annotated[float, Field(ge=0.25, le=LONGEST_HOURS, strict=True)] = 24
    """How long the load must be kept on."""
    share_of_outages: Annotated[float, Field(ge=0.01, le=1, strict=True)] = 0.95
    load_share: LoadShare = 1.0
    """The share of the load that is kept on."""
    critical_load_kwh: Series | None = None
    """In place of `load_share`: the load that is kept on."""
    pv_runs: bool = True
    """Whether PV goes on working, and charging the battery, while the grid is down."""
    months: Months | None = None
    """Count only cuts that start in these, 1 being January."""
    battery: HomeBattery = HomeBattery(model="typical")
    """Here `model` is `typical` if absent. A `power_kw` is kept to, and a `capacity_kwh` is tried as well."""
    generator: BackupGenerator | None = None
    dispatch: Dispatch | None = None
    """If absent a cut finds the battery full. With one, it has what this and `battery.reserve_soc` left."""
    tariff: Tariff = Tariff()
    """With `timer` and `grid`, for the dispatch."""
    timer: Timer | None = None
    grid: GridConnection = GridConnection()
    years: int = Field(default=10, ge=0, le=50)
    """The age of the `aged` battery."""
    capacity_fade_per_year: Annotated[float, Field(ge=0, le=0.1, strict=True)] = 0.02
    year_spread: YearSpread = YearSpread()

    @model_validator(mode="before")
    @classmethod
    def _a_real_battery_by_default(cls, fields: object) -> object:
        if isinstance(fields, dict) and isinstance(given := fields.get("battery"), dict):
            return fields | {"battery": {"model": "typical"} | given}
        return fields

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        check_timer(self.dispatch or "self_consumption", self.timer, self.grid)
        if self.critical_load_kwh and self.load_share != 1:
            raise refusal(
                "critical_load_kwh",
                "critical_load_given_twice",
                "give this or load_share, not both",
                text="Give the share of your use that must stay on, or its readings, not both.",
            )
        return self


class ShareByLength(Output):
    hours: float
    share_of_outages: float


class ShareByMonth(Output):
    month: int
    share_of_outages: float


class Survival(Output):
    """How one battery fares. Shares are over the years that may come."""

    capacity_kwh: float
    power_kw: float | None
    share_of_outages: float
    """That last the hours asked for."""
    share_of_outages_low: float
    """The same in a poor year: the 5th percentile."""
    by_length: list[ShareByLength]
    by_month: list[ShareByMonth]
    """By the month in which a cut starts, whatever `months` were asked for."""
    recorded_year: OutageHours


class OutageResult(Result):
    recommendation: str
    """The sentences of `verdict`, joined."""
    verdict: list[Sentence]
    capacity_kwh: float | None
    """The least usable capacity that meets the target when new. Null if none does, and `verdict` says why."""
    power_kw: float | None
    """The least that meets it with that capacity, unless the request gave the power."""
    capacity_for_age_kwh: float | None
    """What to buy so that it still has that capacity after `years`."""
    new: Survival | None
    aged: Survival | None
    given: Survival | None
    """Of `battery.capacity_kwh`, new."""
    coverage: Coverage
