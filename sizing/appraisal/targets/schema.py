"""A target for power cuts and a site with no grid, as a request gives them and a result reports them."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from sizing.appraisal.money.schema import LONGEST_LIFE_YEARS, Life
from sizing.battery.generator import Generator, GeneratorPower, GeneratorRunning
from sizing.core.messages import refusal
from sizing.core.schema import NonNegative, Output
from sizing.simulation.outages.hours import LONGEST_HOURS
from sizing.simulation.outages.target import Cuts, Hours, ShareByMonth
from sizing.simulation.schema import GeneratorUse


class OutageSettings(Cuts):
    """How power cuts are reported. With `hours` they are a target too, which the best option must meet."""

    hours: Hours | None = None
    """How long the load must be kept on. Each option then keeps the least reserve that does so."""
    age_years: int = Field(default=0, ge=0, le=LONGEST_LIFE_YEARS)
    """The target must still be met when the new battery and panels are this old."""
    longest_hours: int = Field(default=168, ge=1, le=LONGEST_HOURS)
    """In the hours of outage that are reported, none is followed for longer."""

    @model_validator(mode="after")
    def _target_has_hours(self) -> Self:
        if self.hours is None and (self.share_of_outages != 0.95 or self.months or self.age_years):
            raise refusal(
                "hours",
                "target_without_hours",
                "share_of_outages, months and age_years belong to a target; give its hours too",
                text="Enter how many hours the battery must last in a power cut.",
            )
        return self


class GeneratorOffer(GeneratorRunning):
    """A generator that may be bought, or is there already. Fuel is in any one unit, by default litres of
    diesel."""

    power_kw: GeneratorPower | None = None
    """If absent, it is searched. Having no generator is tried too, unless it is `owned`."""
    fuel_price: NonNegative
    """For each unit, delivered. It grows with `finance.price_growth`."""
    owned: bool = False
    """True if it is paid for. It is then in every option, and its price is that of replacing it."""
    price: NonNegative | None = None
    """Installed, whatever the size. If absent, 0 beside `per_kw`, and otherwise 1,000."""
    per_kw: NonNegative | None = None
    """Added for each kW of its power. If absent, 0 beside `price`, and otherwise 500."""
    life_hours: Annotated[float, Field(ge=100, le=1e9, strict=True)] = 15000
    """It is bought again after running this long, or after `years`."""
    years: Life = 20
    upkeep_per_hour: NonNegative | None = None
    """For each hour that it runs. It grows with `finance.price_growth`. If absent, 0.03 for each kW."""

    @model_validator(mode="after")
    def _has_power_if_needed(self) -> Self:
        if self.power_kw is None and (self.owned or self.fuel_per_hour is not None):
            raise refusal(
                "power_kw",
                "generator_power_needed",
                "owned and fuel_per_hour describe one generator; give its power too",
                text="Enter the power of the generator.",
            )
        return self

    def of_power(self, power_kw: float) -> Generator:
        running = {name: getattr(self, name) for name in GeneratorRunning.model_fields}
        return Generator.model_construct(**running, power_kw=power_kw, fuel_price=self.fuel_price)


class OutageReserve(Output):
    """How an option meets the target in `outage`. Shares are of the power cuts that it lasts for `hours`,
    over the years that may come, with the option `age_years` old."""

    meets_target: bool
    """False if it would miss the target even if it were kept full. It is then never the best."""
    reserve_soc: float
    """The least that meets the target, and no less than the request's. It is of all the batteries together.
    Every other figure of the option is with this reserve."""
    share_of_outages: float
    share_if_kept_full: float
    share_at_end_of_life: float | None
    """With the same reserve, in the new battery's last year. Null with no new battery."""
    worst_month: ShareByMonth
    cost_per_year: float
    """How much higher the bill is than with no reserve."""


class OffGridFigures(Output):
    """What it takes to supply a site with no grid for `finance.project_years`."""

    lifetime_cost: float
    """The present value of buying, running and replacing everything, less the share of each part's price that
    its unused life is worth at the end. What is owned is not paid for again, but for a generator that wears
    out."""
    lifetime_cost_lines: dict[str, float]
    """Its parts: `capital`, `subsidy`, `tax_credit`, `loan`, `fuel`, `upkeep`, `replacement` and
    `residual`."""
    cost_per_kwh: float | None
    """The one price, paid for every kWh served in every year, that has the same present value. Null if
    nothing is served."""
    unserved_share: float
    """Of the load, in the recorded year with everything new."""
    unserved_share_high: float
    """In a poor year, with the new battery and panels at their oldest. `max_unserved_share` limits this
    one."""
    generator: GeneratorUse | None
    """In the first year."""
    generator_high: GeneratorUse | None
    """In that poor year."""
