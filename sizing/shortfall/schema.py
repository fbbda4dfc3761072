"""The request and result of the `shortfall` job."""

from typing import Annotated, Literal

from pydantic import Field

from sizing.battery.schema import BatteryWithLosses
from sizing.core.field_names import NamePair, WithCommonNames, released_name
from sizing.core.schema import Model, Output, Result, Seed
from sizing.site import Coverage, Site
from sizing.site.year_spread import YearSpread
from sizing.timeseries.seasons import Hemisphere, Months, Season

Metric = Literal["time", "energy"]
Sampling = Literal["blocks", "independent_days", "replay"]
ServiceLevel = Annotated[float, Field(gt=0, le=1, strict=True)]


class ShortfallRequest(Model, WithCommonNames):
    name_pairs = (NamePair("hemisphere", "seasons"),)

    site: Site
    battery: BatteryWithLosses = BatteryWithLosses()
    """The battery's losses and power limit. The job chooses the capacity."""
    service_levels: list[ServiceLevel] = Field(default=[0.9, 0.95, 0.99], min_length=1, max_length=20)
    """The shares to serve without importing, as `metric` measures them. Each gets its own size."""
    metric: Metric = "time"
    """`time`: the share of intervals fully served. `energy`: the share of the load served."""
    sampling: Sampling | None = None
    """`blocks` (the default): weeks of paired load and PV, each drawn near its place in the calendar.
    `independent_days` (the default under `published`): any day's load with any day's PV.
    `replay`: the record in order, as if it repeated."""
    months: Months | None = None
    """Size for these months only, as if they repeated. January is 1."""
    seasons: Hemisphere | None = released_name("hemisphere", default=None)
    method: Literal["simulation", "published"] = "simulation"
    """`published` is the paper's exponential fit to an unbounded shortfall."""
    year_spread: YearSpread = YearSpread()
    """How real years differ. It sets `service_level_low` and `service_level_high`, and never a size."""
    seed: Seed = 0
    hemisphere: Hemisphere | None = None
    """Give it to size for each season as well. A season is about 91 days, centred on the 22nd of December,
    March, June or September."""


class Size(Output):
    service_level: float
    capacity_kwh: float | None = None
    """Usable capacity that reaches the level in the long run. Null if it is out of reach."""
    capacity_standard_error_kwh: float | None = None
    """The Monte Carlo error only: it says nothing of how typical the record is. Null where the worst spell
    drawn sets the size."""
    service_level_low: float | None = None
    """The 5th percentile of the level that this size reaches in another real year, whose load and sun differ
    from the record's. From a short record it is for the whole year, of which the rest is modelled."""
    service_level_high: float | None = None
    """The 95th percentile."""
    capacity_low_kwh: float | None = None
    """The 5th percentile of what the record's days would need in another order. Real years differ far more:
    for those, see `service_level_low`. Under `replay` it comes from blocks."""
    capacity_high_kwh: float | None = None
    """The 95th percentile. Null if more than 5% of such years cannot reach the level at any size."""
    simulated_service_level: float | None = None
    """What this size reaches in the simulation; under `published`, in a separate test simulation."""
    service_level_standard_error: float | None = None
    """The Monte Carlo error of that level or, where there is no size, of the best level."""
    replay_service_level: float | None = None
    """What this size reaches on the real record."""
    reason: str | None = None
    """Why there is no size."""
    reason_code: Literal["too_little_pv", "power_limit", "unbounded", "battery_losses"] | None = None
    """`battery_losses`: the two efficiencies alone would reach the level. `power_limit`: lifting the limit
    would. `unbounded`: a level of 1 under `published`. Otherwise `too_little_pv`."""
    best_service_level: float | None = None
    """Where there is no size: the best level that any capacity reaches, with the power limit and losses."""


class CurvePoint(Output):
    capacity_kwh: float
    service_level: float


class MonteCarlo(Output):
    simulated_years: int
    simulated_steps: int
    converged: bool
    """Whether every size met the error targets before the cap on steps."""


class ShortfallLaw(Output):
    """The paper's mass-exponential law of the shortfall."""

    p0: float
    """The probability of no shortfall."""
    mean_kwh: float
    """The mean of the exponential part, as energy delivered."""


class Sizing(Output):
    sizes: list[Size]
    curve: list[CurvePoint]
    """The service level by capacity. Under `published` it is the fitted distribution."""
    days_used: int
    monte_carlo: MonteCarlo | None
    """Null for a replay, which draws nothing."""
    fit: ShortfallLaw | None = None
    """Under `published`, where the shortfall is stable."""


class SeasonSizing(Sizing):
    season: Season


class ShortfallResult(Result, Sizing):
    seasons: list[SeasonSizing] | None
    """A sizing for each season that the record reaches, if `hemisphere` was given."""
    coverage: Coverage
