"""The request and result of the `outage` job."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from sizing.battery.generator import Generator
from sizing.battery.schema import Dispatch, HomeBattery
from sizing.core.schema import Output, Positive, Result, Sentence
from sizing.simulation.outages.hours import OutageHours
from sizing.simulation.outages.target import Cuts, Hours, ShareByMonth
from sizing.simulation.timer.schema import Timer, check_timer
from sizing.site import Coverage, Site
from sizing.site.connection import GridConnection
from sizing.site.year_spread import YearSpread
from sizing.tariffs.schema import Tariff


class BackupGenerator(Generator):
    tank_fuel: Positive | None = None
    """What it has for one cut. Endless if absent."""


class OutageRequest(Cuts):
    site: Site
    hours: Hours = 24
    """How long the load must be kept on."""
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
        return self


class ShareByLength(Output):
    hours: float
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
