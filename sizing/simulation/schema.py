"""The request and result of the `simulation` job."""

from typing import Literal, Self

from pydantic import model_validator

from sizing.battery.generator import Generator
from sizing.battery.schema import Dispatch, SimulatedBattery
from sizing.core.messages import refusal
from sizing.core.schema import Model, Output, Result
from sizing.simulation.timer.schema import SetupTimer, Strategy, Timer, check_timer, strategy_of
from sizing.site import Coverage, Site
from sizing.site.connection import GridConnection
from sizing.tariffs.itemise import MonthlyBills
from sizing.tariffs.schema import Tariff
from sizing.timeseries.seasons import Hemisphere


class HomeRequest(Model):
    site: Site
    tariff: Tariff = Tariff()
    dispatch: Dispatch = "self_consumption"
    """`self_consumption` stores surplus and serves deficits. `predictive` knows the next 24 hours of prices
    and otherwise only the past: it also buys, holds, sells and shaves peaks. `time_of_use` is the same, but
    never sells from the battery. `optimal` has perfect foresight, so it bounds any real controller.
    `timer` follows the `timer`."""
    timer: Timer | None = None
    grid: GridConnection = GridConnection()

    @model_validator(mode="after")
    def _timer_fits(self) -> Self:
        check_timer(self.dispatch, self.timer, self.grid)
        return self

    @property
    def strategy(self) -> Strategy:
        return strategy_of(self.dispatch, self.timer)


class SimulationRequest(HomeRequest):
    battery: SimulatedBattery
    hemisphere: Hemisphere | None = None
    """Says which typical day is summer's. Worked out from the site if absent."""
    generator: Generator | None = None
    """For a site with `grid.connected` false."""

    @model_validator(mode="after")
    def _suits_the_grid(self) -> Self:
        check_off_grid(self.grid, bool(self.generator), self.dispatch, [self.tariff], "tariff")
        return self


def check_off_grid(
    grid: GridConnection, has_generator: bool, dispatch: Dispatch, tariffs: list[Tariff], tariff_field: str
) -> None:
    if has_generator and grid.connected:
        raise refusal(
            "generator",
            "generator_on_grid",
            "it runs only with no grid; set grid.connected to false, or for power cuts use the `outage` job",
            text="A generator is run only for a site with no grid, or in a power cut.",
        )
    unusable = {
        "dispatch": dispatch != "self_consumption",
        tariff_field: not grid.connected
        and [each.model_dump() for each in tariffs] != [Tariff().model_dump()],
    }
    for field in (name for name, is_given in unusable.items() if is_given and not grid.connected):
        raise refusal(
            field,
            "prices_without_grid",
            "a site that is not connected has no prices to pay or to follow; leave it out",
            text="A site with no grid has no electricity prices to pay or to follow. Leave them out.",
        )


class GeneratorUse(Output):
    kwh: float
    hours: float
    fuel: float
    starts: float


class BatteryLosses(Output):
    cells_kwh: float
    """Lost through the two efficiencies. With no converter modelled, they stand for it too."""
    converter_kwh: float
    standby_kwh: float
    self_discharge_kwh: float


class EnergyAndBill(Output):
    days: float
    """The time measured, without gaps."""
    load_kwh: float
    pv_kwh: float
    import_kwh: float
    export_kwh: float
    charge_kwh: float
    """Into the battery, at the AC side, with its standby."""
    discharge_kwh: float
    loss_kwh: float
    """PV − curtailed + import = load − unserved + export + loss + the rise in stored energy."""
    losses: BatteryLosses | None = None
    """`loss_kwh` by kind."""
    curtailed_kwh: float
    """PV lost to the export limit, or stopped at a negative price."""
    unserved_kwh: float
    """Load lost to the import limit, or with no grid."""
    peak_import_kw: float
    """The highest over one demand interval, within the demand windows if there are any."""
    cost: float
    """The bill: import, standing, demand and other costs, less export revenue."""
    import_cost: float
    export_revenue: float
    standing_cost: float
    demand_cost: float
    other_cost: float = 0.0
    """A controlled load, export fees, top-ups to a minimum, credit carried, the true-up, and fuel."""
    generator: GeneratorUse | None = None
    service_level: float | None
    """The share of intervals that needed nothing from the grid."""
    self_sufficiency: float | None
    """1 − (import + unserved load + any generator's output) / load, and at least 0. Null with no load."""
    self_consumption: float | None
    """1 − (export + curtailed PV) / PV, and at least 0. Null with no PV."""
    cycles: float
    """Equivalent full cycles of the usable capacity."""


class SimulatedMonth(EnergyAndBill):
    month: str
    """Such as 2025-01."""
    cost_without_battery: float


class TypicalDay(Output):
    """The mean over a season's days, by time of day."""

    season: Literal["summer", "winter"]
    around_month: int
    """6 or 12: the season is the quarter of the year around that month's solstice."""
    days: int
    hours: list[float]
    """The start of each point on the local clock."""
    load_kw: list[float]
    pv_kw: list[float]
    import_kw: list[float]
    export_kw: list[float]
    battery_kw: list[float]
    """Charging is positive."""
    stored_kwh: list[float]


class SimulationResult(Result, EnergyAndBill):
    perfect_foresight: bool
    """True for optimal dispatch, which no real controller can match."""
    saving: float
    """The bill with no battery less this one, over the record."""
    setup: str | None = None
    """How to set a real battery up to run like this. Null with no battery, or with foresight."""
    setup_timer: SetupTimer | None = None
    """The best timer found, with its saving over the record. Null where a timer will not do."""
    without_battery: EnergyAndBill
    initial_stored_kwh: float
    final_stored_kwh: float
    months: list[SimulatedMonth]
    bills: list[MonthlyBills] = []
    """The itemised bill of each month, with and without the battery."""
    typical_days: list[TypicalDay]
    """Summer and winter, where the record has a whole day of them."""
    coverage: Coverage
