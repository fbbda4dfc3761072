"""A flexibility request as arrays: its days, prices, export limit and source of forecasts."""

from dataclasses import dataclass, field
from typing import TypeVar

import numpy as np

from sizing.core.arrays import Bools, Floats, Ints, ranges
from sizing.core.context import Context, Progress
from sizing.core.messages import caution, note, refusal
from sizing.core.schema import Notice
from sizing.pv.flexibility.offers import PlanningDay
from sizing.pv.flexibility.own_forecast import OwnForecast, read_own_forecast
from sizing.pv.flexibility.schema import PvFlexibilityRequest
from sizing.pv.forecast.forecaster import Forecaster
from sizing.pv.forecast.history import History, choose_days, read_history
from sizing.pv.forecast.predict import check_size
from sizing.pv.hours import HOUR_MINUTES, Calendar, dated_trace
from sizing.pv.schedule.battery_problem import arbitrage_problem, planning_warnings
from sizing.timeseries.align import check_same_anchoring, onto
from sizing.timeseries.series import Series

Item = TypeVar("Item", int, float)
_FEW_QUANTILES = 9  # chosen by judgement: with fewer than the deciles, a warning is given


@dataclass
class Study:
    request: PvFlexibilityRequest
    source: History | OwnForecast
    levels: Floats
    days: Ints
    """The days to plan, as indices into the calendar."""
    prices_per_kwh: Floats
    export_limit_kw: float
    warnings: list[Notice]
    measured_kw: Floats = field(init=False)
    is_measured: Bools = field(init=False)
    """Whether each of `days` has its output. A dark hour needs no reading, since it has no excess."""

    def __post_init__(self) -> None:
        power_kw, by_day = self.source.power_kw, self.calendar.any_by_day
        self.measured_kw = np.where(np.isnan(power_kw) & ~self.source.is_daylight, 0, power_kw)
        self.is_measured = (by_day(~np.isnan(power_kw)) & ~by_day(np.isnan(self.measured_kw)))[self.days]

    @property
    def calendar(self) -> Calendar:
        return self.source.calendar

    @property
    def training_lengths(self) -> list[int | None]:
        has_window = isinstance(self.source, History) and self.request.method != "pooled"
        return [*_each_once(self.request.training_days)] if has_window else [None]

    @property
    def battery_costs_per_kwh(self) -> list[float]:
        return _each_once(self.request.ageing.battery_cost_per_kwh) if self.request.ageing else [0.0]

    def hours(self, days: Ints) -> Ints:
        return ranges(self.calendar.starts[days], np.diff(self.calendar.starts)[days])

    def forecast_kw(self, training_days: int | None, progress: Progress) -> Floats:
        """A row of quantiles for each hour of `days`."""
        hours = self.hours(self.days)
        if isinstance(self.source, OwnForecast):
            return self.source.quantiles_kw[hours]
        return Forecaster(self.source, self.request, training_days).quantiles_kw(hours, progress)

    def planning_day(self, day: int, battery_cost_per_kwh: float) -> PlanningDay:
        request, prices = self.request, self.prices_per_kwh[self.calendar.hours_of(day, day)]
        problem = arbitrage_problem(request, prices, HOUR_MINUTES, request.ageing, battery_cost_per_kwh)
        incentive = request.saved_pv_per_kwh
        saved_per_kwh = np.maximum(prices, 0) if incentive is None else np.full(prices.size, incentive)
        return PlanningDay(problem, saved_per_kwh, self.export_limit_kw, request.method == "published")


def prepare_study(request: PvFlexibilityRequest, context: Context) -> Study:
    if not request.min_soc <= request.battery.initial_soc <= request.max_soc:
        raise refusal(
            "battery.initial_soc",
            "initial_soc_outside_limits",
            "every day starts here, so give it between min_soc and max_soc",
            text="Every day begins at the battery's starting charge, so that must lie between the lowest "
            "and highest charge allowed.",
        )
    source, levels = _source(request, context)
    calendar = source.calendar
    prices, warnings = _prices(request, calendar, context)
    longest = max(_each_once(request.training_days))
    days, left_out = _days(request, source, ~calendar.any_by_day(np.isnan(prices)), longest)
    check_size(int(np.diff(calendar.starts)[days].sum()), levels.size)
    export_limit_kw, assumed = _export_limit(request, source.power_kw)
    warnings = [*source.warnings, *(w for w in warnings if w not in source.warnings), *left_out, *assumed]
    if isinstance(source, History):
        warnings += source.window_warnings(days, longest)
    study = Study(
        request=request,
        source=source,
        levels=levels,
        days=days,
        prices_per_kwh=prices,
        export_limit_kw=export_limit_kw,
        warnings=warnings,
    )
    if isinstance(source, History):
        shortest = min(filter(None, study.training_lengths), default=None)
        study.warnings += Forecaster(source, request, shortest).tail_warnings(days)
    study.warnings += _warnings(study) + planning_warnings(request, request.ageing, HOUR_MINUTES)
    if request.power_kw and _is_finer_than_hourly(request.power_kw, context):
        study.warnings.append(
            note(
                "averaged_to_hours",
                "Output is averaged to hours, which hides short peaks, so the true excess is larger.",
            )
        )
    return study


def _is_finer_than_hourly(series: Series, context: Context) -> bool:
    minutes = series.interval_minutes or context.dataset(str(series.dataset_id)).grid.interval_minutes
    return minutes < HOUR_MINUTES


def _days(
    request: PvFlexibilityRequest, source: History | OwnForecast, is_priced: Bools, training_days: int
) -> tuple[Ints, list[Notice]]:
    calendar, whole = source.calendar, source.whole_days()
    preferred = source.preferred_days(whole, training_days) if isinstance(source, History) else whole
    # To the calendar's end, so that a last day which is only partly covered is reported as left out.
    bounds = request.first_day, request.last_day or calendar.date(-1)
    wanted, _ = choose_days(calendar, whole, preferred, *bounds)
    if not is_priced[wanted].any():
        raise refusal(
            "prices_per_kwh",
            "prices_cover_no_day",
            "it covers no whole day from {first_day} to {last_day}; give prices for those days",
            text="The prices cover no whole day from {first_day} to {last_day}. Give prices for those days.",
            first_day=calendar.date(wanted[0]),
            last_day=calendar.date(wanted[-1]),
        )
    return choose_days(calendar, whole & is_priced, preferred, *bounds)


def _each_once(items: Item | list[Item]) -> list[Item]:
    return list(dict.fromkeys(items)) if isinstance(items, list) else [items]


def _source(request: PvFlexibilityRequest, context: Context) -> tuple[History | OwnForecast, Floats]:
    if request.irradiance_forecast_wm2 is None or request.power_kw is None:
        own = read_own_forecast(request, context)
        return own, own.levels
    series = request.irradiance_forecast_wm2, request.power_kw
    history = read_history(*series, request.timezone, request.pv_scale, context, request.weather)
    return history, np.array(request.quantiles)


def _prices(
    request: PvFlexibilityRequest, calendar: Calendar, context: Context
) -> tuple[Floats, list[Notice]]:
    if isinstance(request.prices_per_kwh, list):
        return np.array(request.prices_per_kwh)[calendar.clock_hours()], []
    trace = dated_trace(request.prices_per_kwh, context, "prices_per_kwh", request.timezone)
    if trace.is_energy:
        raise refusal(
            "prices_per_kwh.channel",
            "energy_given_as_prices",
            "this channel holds energy; name the channel of prices",
            text="The column chosen for the prices holds energy. Choose the column of prices.",
        )
    check_same_anchoring(calendar.grid, trace.grid, "prices_per_kwh", "the PV series")
    return onto(trace, calendar.grid), list(trace.warnings)


def _export_limit(request: PvFlexibilityRequest, power_kw: Floats) -> tuple[float, list[Notice]]:
    """Return the limit that was given, or else half of the plant's peak, as the paper assumes."""
    if request.export_limit_kw is not None:
        return request.export_limit_kw, []
    if request.peak_kw is not None:
        return request.peak_kw / 2, []
    if np.isnan(power_kw).all():
        raise refusal(
            "export_limit_kw",
            "export_limit_missing",
            "no measured output shows the plant's peak; give this or peak_kw",
            text="No measured output shows the plant's peak. Enter the export limit or the plant's peak "
            "power.",
        )
    peak_kw = float(np.nanmax(power_kw))
    return peak_kw / 2, [
        caution(
            "peak_from_record",
            "The export limit is half the highest measured hour ({peak_kw:g} kW).",
            message="Give `peak_kw`.",
            text="Enter the plant's peak power or its real export limit.",
            fields=["peak_kw", "export_limit_kw"],
            peak_kw=peak_kw,
        )
    ]


def _warnings(study: Study) -> list[Notice]:
    warnings = []
    if study.levels.size < _FEW_QUANTILES:
        warnings.append(
            note(
                "few_quantiles",
                "{quantiles:count quantile describes/quantiles describe} the output coarsely, so expected "
                "profits are rough.",
                fields=["forecast" if study.request.forecast else "quantiles"],
                quantiles=study.levels.size,
            )
        )
    if study.is_measured.any() and not study.is_measured.all():
        warnings.append(
            note(
                "days_not_measured",
                "{days:count day lacks measured output. It is/days lack measured output. They are} planned "
                "but not back-tested.",
                fields=["power_kw"],
                days=(~study.is_measured).sum(),
            )
        )
    daylight_kw = study.source.power_kw[study.source.is_daylight & ~np.isnan(study.source.power_kw)]
    limit_kw = study.export_limit_kw
    if daylight_kw.size and 0 < daylight_kw.max() <= 1.02 * limit_kw:
        warnings.append(
            caution(
                "output_within_limit",
                "Measured output peaks at {peak_kw:g} kW against a limit of {limit_kw:g}.",
                message="If it is per unit, give `pv_scale`; if it was measured after curtailment, it hides "
                "the excess.",
                text="If the readings are for each kW of panels, scale them to the plant's size. If they "
                "were measured after curtailment, they hide the excess.",
                fields=["pv_scale", "power_kw", "export_limit_kw"],
                peak_kw=daylight_kw.max(),
                limit_kw=limit_kw,
            )
        )
    return warnings
