"""The request and result of the daily plan."""

from datetime import datetime
from typing import Annotated, Literal

from pydantic import Field

from sizing.battery.schema import LARGEST_CAPACITY_KWH, HomeBattery
from sizing.core.schema import Model, NonNegative, Output, Result, Share
from sizing.site import Site
from sizing.site.connection import GridConnection
from sizing.tariffs.schema import Tariff
from sizing.timeseries.series import Series

_MOST_PEAKS = 100


class RunningBattery(HomeBattery):
    capacity_kwh: Annotated[float, Field(ge=0.001, le=LARGEST_CAPACITY_KWH, strict=True)]
    """Usable capacity."""
    initial_soc: Share
    """Its charge now, as a share of the usable capacity."""


class DispatchRequest(Model):
    site: Site
    """The recent load and PV, ideally six weeks, as they would be with no battery. The plan starts where they
    end."""
    tariff: Tariff
    """A series of prices need only cover the next 24 hours. `changes` apply from their dates, and another
    year's prices are never used."""
    battery: RunningBattery
    grid: GridConnection = GridConnection()
    load_forecast_kwh: Series | None = None
    """For the next 24 hours. Where it is absent, similar days of the record stand in."""
    pv_forecast_kwh: Series | None = None
    """For the next 24 hours, like the load's. It is not multiplied by `site.pv_scale`."""
    peak_so_far_kw: NonNegative | Annotated[list[NonNegative], Field(max_length=_MOST_PEAKS)] | None = None
    """The demand that the plan's first month is already billed on, so 0 as a monthly peak starts afresh. It
    is the highest metered import so far in the charge's hours, the year's under a yearly charge, or a
    ratchet's floor if that is higher. Under `mean_of_days`, it is the lowest of the days that count. A list
    has one for each charge: `demand_per_kw_month`, then `demand_charges`."""


class DispatchStep(Output):
    """The settings are shares of the usable capacity. What is expected is null without enough history."""

    start: datetime = Field(json_schema_extra={"format": "iso-8601"})
    grid_charge_to_soc: float
    """Charge at full power up to this, from the grid if need be."""
    solar_charge_to_soc: float
    """Store surplus up to this."""
    serve_down_to_soc: float
    """Supply the load down to this."""
    sell_down_to_soc: float
    """Discharge at full power down to this."""
    import_target_kw: float | None
    """Before all of those, hold the import to this: charge less, or discharge. Null if there is none."""
    import_per_kwh: float
    """What one more kWh of import adds to the bill."""
    export_per_kwh: float
    """What one more kWh of export takes off the bill."""
    expected_load_kwh: float | None
    """The mean forecast of the load, or of grid import with no battery if the record is of import and
    export."""
    expected_pv_kwh: float | None
    """The mean forecast of the PV, or of grid export with no battery if the record is of import and
    export."""
    expected_battery_kw: float | None
    """The battery's power if that load and PV come true. Charging is positive."""
    expected_grid_kw: float | None
    """Import is positive."""
    expected_soc: float | None
    """The state of charge at the step's end."""


class DispatchResult(Result):
    dispatch: Literal["predictive", "self_consumption"]
    """`self_consumption` if there is too little history to plan on."""
    interval_minutes: int
    history_days: float
    """The time measured in the record's last six weeks, on which the forecast rests."""
    steps: list[DispatchStep]
    """The 24 hours from the record's end. Call again within 12, so that each step has a day's outlook."""
