"""The request and result of the `system` job."""

from typing import Annotated

from pydantic import Field

from sizing.battery.schema import BatteryWithLosses
from sizing.core.field_names import NamePair, WithCommonNames, released_name
from sizing.core.schema import Model, NonNegative, Output, Result, Seed
from sizing.shortfall.schema import Metric, Sampling, ServiceLevel
from sizing.site import Coverage, Site
from sizing.site.year_spread import YearSpread
from sizing.timeseries.seasons import Months

Rating = Annotated[float, Field(ge=0.001, le=1e9, strict=True)]


class SystemCosts(Model, WithCommonNames):
    """Purchase prices. The defaults are round figures chosen by judgement, so give your own."""

    name_pairs = (NamePair("per_kwh", "battery_per_kwh"), NamePair("fixed", "battery_fixed"))

    pv_per_kw: NonNegative = 1200.0
    """The installed price of each kWp of PV that is added."""
    battery_per_kwh: NonNegative = released_name("per_kwh", default=600.0)
    pv_fixed: NonNegative = 0.0
    """Paid if any PV is added."""
    battery_fixed: NonNegative = released_name("fixed", default=0.0)
    per_kwh: NonNegative | None = None
    """The battery's installed price for each usable kWh. 600 if absent."""
    fixed: NonNegative | None = None
    """Paid if there is a battery. 0 if absent."""


class SystemRequest(Model):
    site: Site
    """Its PV gives the shape of production, which the job scales. A short record is completed to a year."""
    site_pv_kw: Rating | None = None
    """The rating (kWp) of the PV in the site's data, before `pv_scale`. If absent, that of its `estimate`
    or `solar` model, or else a guess from its highest output, with a warning."""
    owned_pv_kw: Annotated[float, Field(ge=0, le=1e9, strict=True)] = 0.0
    """PV that is already paid for. Every pair has at least this much."""
    max_pv_kw: Rating | None = None
    """The most PV that fits, with any that is owned. If absent, what would make 50 times the load."""
    max_capacity_kwh: NonNegative | None = None
    """The largest usable capacity to consider."""
    battery: BatteryWithLosses = BatteryWithLosses()
    """The battery's losses and power limit. The job chooses the capacity."""
    costs: SystemCosts = SystemCosts()
    service_levels: list[ServiceLevel] = Field(default=[0.95], min_length=1, max_length=10)
    share_of_years: float = Field(default=0.9, ge=0.01, le=0.995, strict=True)
    """The share of real years in which a pair must reach the level. Unused under `replay`."""
    year_spread: YearSpread = YearSpread()
    """How real years differ. With both zero, they are the record's days in another order."""
    metric: Metric = "time"
    """`time`: the share of intervals fully served. `energy`: the share of the load served."""
    sampling: Sampling = "blocks"
    """As for `shortfall`. Under `replay` there is one year, the record itself."""
    months: Months | None = None
    """Size for these months only, 1 being January."""
    seed: Seed = 0


class SystemPair(Output):
    pv_kw: float
    """The PV rating, with any that is owned."""
    capacity_kwh: float
    """Usable capacity."""
    cost: float


class CheapestSystem(SystemPair):
    pv_scale: float
    """Give this as the site's `pv_scale` to run the pair in another job."""
    pv_cost: float
    battery_cost: float
    share_of_years: float
    """The share of fresh simulated years in which it reaches the level."""
    share_of_years_standard_error: float
    mean_service_level: float
    """The mean level over those years."""
    service_level_low: float | None = None
    service_level_high: float | None = None
    """The 5th and 95th percentiles over those years. Null under `replay`."""
    replay_service_level: float
    """The level on the record, with any days modelled to complete its year."""


class SystemDesign(Output):
    service_level: float
    cheapest: CheapestSystem | None
    """Null if the level is out of reach."""
    frontier: list[SystemPair]
    """The least capacity for each size of PV, from the least PV. None has more of both than another."""
    reason: str | None = None
    """Why there is no pair."""


class SystemResult(Result):
    systems: list[SystemDesign]
    """One for each service level."""
    simulated_years: int
    """The number of years simulated for each size of PV."""
    days_used: int
    """The number of recorded days used. `coverage.modelled_months` has the others."""
    coverage: Coverage
