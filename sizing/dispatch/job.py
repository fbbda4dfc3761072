"""The daily plan: the simulated controller's next 24 hours, as settings that an inverter can follow.

Nothing is kept between calls. `coming_day.py` appends the next 24 hours to the record and lays the prices on
both. `battery/controllers/day_plan.py` then finds the worth of stored energy, and each setting is the level
at which that worth crosses the price of one use. `battery/settings.py` says how an inverter follows them.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from sizing.battery.controllers.day_plan import plan_day
from sizing.battery.controllers.forecast import DAYS_SEARCHED
from sizing.battery.model import BatteryModel, battery_model
from sizing.battery.settings import IMPORT_TARGET_KW, Duty, follow_settings, self_consumption_settings
from sizing.core.arrays import Floats
from sizing.core.context import Context
from sizing.core.job_kind import InlineMethod
from sizing.core.messages import caution, note, refusal
from sizing.core.schema import Notice, echo_inputs
from sizing.dispatch.coming_day import ComingDay, coming_day, forecast_kwh
from sizing.dispatch.giving_way import lowest_targets_kw
from sizing.dispatch.schema import DispatchRequest, DispatchResult, DispatchStep, RunningBattery
from sizing.simulation.flows import without_battery
from sizing.simulation.warnings import default_price_warnings

_FEWEST_DAYS, _ENOUGH_DAYS = 2, 7
"""The days of history that are needed to plan at all (chosen by judgement), and to have met each day of the
week."""
_SETTINGS = ("grid_charge_to_soc", "solar_charge_to_soc", "serve_down_to_soc", "sell_down_to_soc")
_EXPECTED = ("load_kwh", "pv_kwh", "battery_kw", "grid_kw", "soc")
_PLACES = 4

DISPATCH_EXAMPLE = {
    "site": {"dataset_id": "sample", "first_day": "2025-05-01", "last_day": "2025-06-11"},
    "tariff": {
        "import_per_kwh": 0.32,
        "export_per_kwh": 0.05,
        "import_windows": [{"start": "00:00", "end": "06:00", "per_kwh": 0.12}],
    },
    "battery": {"capacity_kwh": 10, "power_kw": 5, "initial_soc": 0.2},
}


def plan_dispatch(request: DispatchRequest, context: Context | None = None) -> DispatchResult:
    context, battery = context or Context(), _battery(request)
    request.grid.require_grid()
    day = coming_day(request, context)
    home, now, grid = day.home, day.now, day.grid
    load_kwh, of_load = forecast_kwh(request.load_forecast_kwh, "load_forecast_kwh", day, context)
    pv_kwh, of_pv = forecast_kwh(request.pv_forecast_kwh, "pv_forecast_kwh", day, context)
    peaks_kw, of_peaks = _peaks_so_far_kw(request, day)
    history_days = int(home.measured[max(now - DAYS_SEARCHED * grid.count, 0) : now].sum()) / grid.count
    is_foretold = _is_whole(load_kwh) and (_is_whole(pv_kwh) or home.record.basis == "load_only")
    level_kwh = max(request.battery.initial_soc * battery.capacity_kwh - battery.reserve_kwh, 0.0)
    warnings = [*day.warnings, *default_price_warnings(without_battery(home)), *of_load, *of_pv]
    warnings += _reserve_warnings(request.battery)
    if not is_foretold:
        warnings += _history_warnings(history_days)
    expected: list[Any] = [[None] * grid.count] * len(_EXPECTED)
    if is_planned := is_foretold or history_days >= _FEWEST_DAYS:
        plan = plan_day(
            home,
            battery,
            now,
            level_kwh,
            load_forecast_kwh=load_kwh,
            pv_forecast_kwh=pv_kwh,
            peaks_so_far_kw=lowest_targets_kw(day, battery, level_kwh, peaks_kw),
        )
        levels = plan.grid_charge_to_kwh, plan.solar_charge_to_kwh, plan.serve_down_to_kwh
        settings = np.column_stack(
            [*levels, _selling_late(plan.sell_down_to_kwh, day, battery), plan.import_target_kw]
        )
        expected = _expected(day, battery, settings, level_kwh, plan.expected_load_kwh, plan.expected_pv_kwh)
        warnings += of_peaks
    else:
        settings = np.tile(self_consumption_settings(battery), (grid.count, 1))
        if request.grid.import_limit_kw is not None:
            settings[:, IMPORT_TARGET_KW] = request.grid.import_limit_kw
    return DispatchResult(
        dispatch="predictive" if is_planned else "self_consumption",
        interval_minutes=grid.interval_minutes,
        history_days=round(history_days, 3),
        steps=_steps(day, battery, settings, expected),
        warnings=warnings,
        inputs=echo_inputs(request),
    )


def _battery(request: DispatchRequest) -> BatteryModel:
    given = request.battery
    if given.reserve_soc == 1:
        raise refusal(
            "battery.reserve_soc",
            "all_in_reserve",
            "the whole battery is in reserve, so there is nothing to plan; give a share below 1",
            text="The whole battery is kept for outages, so there is nothing to plan. Lower its reserve.",
        )
    return battery_model(given, given.capacity_kwh, given.power_kw)


def _reserve_warnings(given: RunningBattery) -> Iterator[Notice]:
    missing_kwh = round((given.reserve_soc - given.initial_soc) * given.capacity_kwh, 2)
    if missing_kwh > 0:
        yield note(
            "below_reserve",
            "The battery is {missing_kwh:size} kWh below its reserve. The expected flows and charge start "
            "from the reserve, so they leave out that refill.",
            fields=["battery.initial_soc", "battery.reserve_soc"],
            missing_kwh=missing_kwh,
        )


def _selling_late(stops_kwh: Floats, day: ComingDay, battery: BatteryModel) -> Floats:
    """Raise the levels to sell down to, so that a sale falls in the last steps of its price.

    The simulation spreads a sale over its hours. An inverter sells at full power, and selling at once would
    leave it empty for the rest of them. Under an export limit the sale is not put off, since the limit may
    fill.
    """
    home, stops = day.home, stops_kwh.tolist()
    if home.limits_export:
        return stops_kwh
    prices = np.array([home.prices.import_per_kwh, home.prices.export_per_kwh])[:, day.now :]
    goes_on = ~np.diff(prices).any(axis=0) & (np.diff(stops_kwh) <= 0)
    step_kwh = battery.finite_power_kw * day.grid.interval_hours / battery.discharge_efficiency
    for at in np.flatnonzero(goes_on)[::-1].tolist():
        stops[at] = min(max(stops[at], stops[at + 1] + step_kwh), battery.working_kwh)
    return np.array(stops)


def _is_whole(forecast: Floats | None) -> bool:
    return forecast is not None and not np.isnan(forecast).any()


def _history_warnings(days: float) -> Iterator[Notice]:
    if days < _FEWEST_DAYS:
        yield caution(
            "too_little_history",
            "The last six weeks have {hours:count hour} of readings, and a plan needs {least_days} days. "
            "So these settings are self-consumption, which ignores prices and peaks.",
            message="Give a longer record, or forecasts of load and PV for all 24 hours.",
            text="Add more readings.",
            fields=["site"],
            hours=round(24 * days, 2),
            least_days=_FEWEST_DAYS,
        )
    elif days < _ENOUGH_DAYS:
        yield note(
            "short_history",
            "The forecast rests on only {days:count day} of readings. It draws on up to six weeks.",
            fields=["site"],
            days=round(days, 1),
        )


def _peaks_so_far_kw(request: DispatchRequest, day: ComingDay) -> tuple[Floats, list[Notice]]:
    """Give the request's peak for each demand charge. The record cannot supply it, since it does not show
    what the battery did."""
    given, charges = request.peak_so_far_kw, len(day.home.prices.demand)
    if isinstance(given, list) and len(given) != charges:
        raise refusal(
            "peak_so_far_kw",
            "peaks_miscounted",
            "it has {values:count value} for {charges:count demand charge}; give one for each in the "
            "tariff's order, or one number for all",
            text="There are {values:count peak} for {charges:count demand charge}. Give one for each.",
            values=len(given),
            charges=charges,
        )
    if given is None and charges:
        return np.zeros(charges), [
            caution(
                "peak_so_far_unknown",
                "The peak that this month is already billed on is not known, so the import target may be "
                "lower than it need be, and the battery may run out defending it.",
                message="Give `peak_so_far_kw`.",
                text="Enter that peak.",
                fields=["peak_so_far_kw"],
            )
        ]
    if given is not None and not charges:
        return np.zeros(charges), [
            note(
                "unused_input",
                "",
                message="The plan ignores peak_so_far_kw, since the tariff has no demand charge.",
                text="The peak so far is not used, since the tariff has no charge on peaks.",
                fields=["peak_so_far_kw"],
            )
        ]
    return np.zeros(charges) + (given or 0.0), []


def _expected(
    day: ComingDay,
    battery: BatteryModel,
    settings: Floats,
    level_kwh: float,
    load_kwh: Floats,
    pv_kwh: Floats,
) -> list[Any]:
    """The columns of `_EXPECTED`, from following the settings through the expected load and PV."""
    home, count, hours = day.home, day.grid.count, day.grid.interval_hours
    rooms = home.import_room_kwh[-count:], home.export_room_kwh[-count:]
    duty = Duty(load_kwh - pv_kwh, np.full(count, hours), *rooms)
    run = follow_settings(duty, battery, settings, np.arange(count), level_kwh)
    grid_kwh = np.clip(duty.deficit_kwh + run.flow_kwh, -duty.export_room_kwh, duty.import_room_kwh)
    columns = load_kwh, pv_kwh, run.flow_kwh / hours, grid_kwh / hours, _soc(run.level_kwh, battery)
    return [_listed(each) for each in columns]


def _soc(level_kwh: Floats, battery: BatteryModel) -> Floats:
    return np.minimum((level_kwh + battery.reserve_kwh) / battery.capacity_kwh, 1.0)


def _listed(values: Floats, places: int = _PLACES) -> list[float]:
    return list((values.round(places) + 0.0).tolist())


def _steps(
    day: ComingDay, battery: BatteryModel, settings: Floats, expected: list[Any]
) -> list[DispatchStep]:
    prices, socs = day.home.prices, _soc(settings[:, :IMPORT_TARGET_KW], battery)
    if not day.home.connection.allow_grid_charging:
        socs[:, 0] = 0.0  # a battery that is under its reserve must not buy its way back
    targets_kw = [None if each == np.inf else each for each in _listed(settings[:, IMPORT_TARGET_KW])]
    columns: dict[str, Any] = {
        "start": day.grid.stamp_texts(),
        **dict(zip(_SETTINGS, map(_listed, socs.T), strict=True)),
        "import_target_kw": targets_kw,
        "import_per_kwh": _listed(prices.import_per_kwh[day.now :], 6),
        "export_per_kwh": _listed(prices.export_per_kwh[day.now :], 6),
        **{f"expected_{name}": values for name, values in zip(_EXPECTED, expected, strict=True)},
    }
    return [
        DispatchStep(**dict(zip(columns, row, strict=True))) for row in zip(*columns.values(), strict=True)
    ]


DISPATCH = InlineMethod(DispatchRequest, plan_dispatch)
