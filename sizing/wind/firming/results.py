"""The result of the `wind-firming` job."""

from pydantic import Field

from sizing.core.schema import Output, Result
from sizing.wind.schema import WindCoverage, WindStatistics


class PublishedWindEconomics(Output):
    """The paper's equations 1 to 3, which count interest twice. For comparison only."""

    battery_cost: float
    """Capital compounded over the lifetime."""
    battery_value: float
    """Savings discounted over years 0 to the lifetime."""
    roi: float


class WindDesign(Output):
    """A size and what it does. Money and cycles are null where no battery is needed."""

    power_kw: float | None = None
    """The power rating. Null if the target is out of reach."""
    power_low_kw: float | None = None
    """The 95% confidence interval. For generated errors it is the Monte Carlo error of the mean; for a
    record, the spread over records redrawn from its weeks."""
    power_high_kw: float | None = None
    energy_kwh: float | None = None
    """Usable capacity. Null if the target is out of reach."""
    energy_low_kwh: float | None = None
    energy_high_kwh: float | None = None
    avoided: float | None = None
    """The share of penalties avoided, on fresh draws or on the record. Null if there are none."""
    avoided_low: float | None = None
    """Its 95% confidence interval."""
    avoided_high: float | None = None
    long_run_avoided: float | None = None
    """The share avoided once the same errors have repeated until the starting charge no longer matters."""
    draws_meeting_target: float | None = None
    """The share of fresh draws, or of redrawn records, on which this size meets the target."""
    capital_cost: float | None = None
    penalties_per_year: float | None = None
    """The cost of the penalties without a battery."""
    savings_per_year: float | None = None
    cycles_per_year: float | None = None
    """Energy drawn from the store over its capacity."""
    lifetime_years: float | None = None
    net_present_value: float | None = None
    """Savings discounted over the lifetime, less the capital."""
    roi: float | None = None
    """Net present value over capital; under `published`, the same as `published.roi`."""
    published: PublishedWindEconomics | None = None


class WindSizing(WindDesign):
    reachable: bool
    reason: str | None = None
    """Why the target is out of reach."""
    best_avoided: float | None = None
    """If out of reach: the most that any size within the limits avoids."""
    best_within_reach: WindDesign | None = None
    """If out of reach: the size chosen for 99% of `best_avoided`."""
    iterations: int
    """The number of draws that were sized. It is 1 for a record."""
    converged: bool | None
    """Whether equation 17 was met before the cap on draws. Null for a record."""


class WindMap(Output):
    """The paper's figure 2. Each table has a row for each power and a column for each energy."""

    power_kw: list[float]
    energy_kwh: list[float]
    avoided: list[list[float]]
    roi: list[list[float]]


class WindCorrelation(Output):
    lag_hours: float
    measured: float
    fitted: float


class WindErrorStatistics(Output):
    """Statistics of output less forecast, as a share of rated power."""

    bias: float
    mean_absolute_error: float
    sigma: float
    alpha: float | None
    """In hours, by least squares on the autocorrelation. Null if the errors never vary or are too few."""
    autocorrelation: list[WindCorrelation]


class FittedWindModel(WindSizing):
    """The sizing on Gaussian errors with the record's σ, α, bias, step and length."""

    avoided_on_record: float | None
    """What the model's size avoids on the record."""
    power_ratio: float | None
    """The power sized on the model over that sized on the record. The next two are alike."""
    energy_ratio: float | None
    capital_ratio: float | None


class WindSweepCell(Output):
    """One point of the paper's figures 6 to 10. Null where the target is out of reach."""

    sigma: float
    alpha: float
    power_kw: float | None
    energy_kwh: float | None
    capital_cost: float | None
    lifetime_years: float | None
    roi: float | None
    published_roi: float | None
    avoided: float | None
    iterations: int
    converged: bool


class WindSweepFit(Output):
    """Equations 19 and 20 by least squares: power = a·α + b·σ, and energy = c·α·σ."""

    a_kw: float | None
    b_kw: float | None
    c_kwh: float | None
    power_r_squared: float | None
    energy_r_squared: float | None


class WindSweepResult(Output):
    cells: list[WindSweepCell]
    fit: WindSweepFit


class WindFirmingResult(Result, WindSizing):
    map: WindMap | None
    """20 powers by 20 energies around the answer, on the record or on up to 16 fresh draws. Null where no
    battery is needed."""
    error_statistics: WindErrorStatistics | None = Field(
        default=None, description="Given for a measured record."
    )
    statistics: WindStatistics | None = Field(default=None, description="Given for a measured record.")
    fitted_model: FittedWindModel | None = None
    coverage: WindCoverage | None = None
    sweep: WindSweepResult | None = None
