"""The `market-fit` job: from request to result."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from sizing.core.charts import Chart, Line
from sizing.core.context import Context
from sizing.core.job_kind import JobKind
from sizing.core.messages import caution, note
from sizing.core.schema import Notice, echo_inputs
from sizing.procurement.fit.checks import check_history, known_on, require_price_days
from sizing.procurement.fit.history import History, resolve_history
from sizing.procurement.fit.hydro import Weeks
from sizing.procurement.fit.model import MarketModel, Outlook
from sizing.procurement.fit.outside_model import outside_model_warnings
from sizing.procurement.fit.prices import state_quantiles
from sizing.procurement.fit.sample import SAMPLE_HISTORY
from sizing.procurement.fit.schema import (
    HydroFit,
    MarketFitRequest,
    MarketFitResult,
    MarketHistory,
    PeakFit,
    PriceFit,
)
from sizing.procurement.fit.states import autocorrelations
from sizing.procurement.market import ATTACHMENT
from sizing.procurement.resolve import starting_state
from sizing.timeseries.clock import YEAR_DAYS, date_of, day_number


def fit_market(request: MarketFitRequest, context: Context | None = None) -> MarketFitResult:
    """Fit the model, and attach it to `context`."""
    context = context or Context()
    history, history_warnings = _prepare(request, context)
    model, outlook = MarketModel.fit(history, request, request.horizon_days, context.progress)
    peaks = _peak_summary(outlook, history.today)
    warnings = [*history.warnings, *history_warnings, *_fit_warnings(model, outlook, peaks)]
    # Plans repeat these warnings, and their requests have none of this one's fields.
    kept = tuple(warning.with_fields_moved("") for warning in warnings)
    context.attach(ATTACHMENT, replace(outlook.market, warnings=kept).to_bytes())
    return MarketFitResult(
        first_day=date_of(history.today),
        horizon_days=request.horizon_days,
        initial_state=starting_state(outlook.market),
        prices=_price_summary(model, outlook),
        hydro=_hydro_summary(model, outlook, history),
        peaks=peaks,
        warnings=warnings,
        inputs=echo_inputs(request) | {"last_day": date_of(history.today - 1).isoformat()},
    )


def _prepare(request: MarketFitRequest, context: Context) -> tuple[History, list[Notice]]:
    history = resolve_history(request, context)
    require_price_days(history)
    last_day = int(history.price_days[-1]) if request.last_day is None else day_number(request.last_day)
    history = known_on(history, last_day + 1, "last_day", with_forecast=True)
    return history, check_history(history, request)


def _price_summary(model: MarketModel, outlook: Outlook) -> PriceFit:
    observed, market = outlook.observed, outlook.market
    days, states = observed.conditions.days, model.prices.classify(observed)
    return PriceFit(
        days=days.size,
        periods_per_day=market.usual_periods,
        clock_change_days=observed.clock_change_days,
        quantiles=state_quantiles(market.price_states).tolist(),
        share_below=model.prices.share_below(observed).tolist(),
        state_shares=(np.bincount(states, minlength=market.price_states) / states.size).tolist(),
        transition=market.price_transition.tolist(),
        autocorrelation=autocorrelations(days, states, market.price_transition, market.stickiness),
        first_day_curves_per_mwh=market.curves(0)[market.initial_state[0]].tolist(),
    )


def _hydro_summary(model: MarketModel, outlook: Outlook, history: History) -> HydroFit | None:
    if model.hydro is None or outlook.hydro is None or history.hydro is None:
        return None
    (inflow, release), hydro, weeks = model.hydro, outlook.hydro, Weeks.of(history.hydro)
    chances, expected = np.eye(hydro.levels_gwh.size)[outlook.market.initial_state[0]], []
    for transition in hydro.transitions:
        expected.append(float(chances @ hydro.levels_gwh))
        chances = chances @ transition
    return HydroFit(
        inflow=inflow.summary(weeks, len(hydro.scenarios_gwh)),
        release=release.summary(weeks),
        storage_gwh=hydro.storage_gwh,
        storage_levels_gwh=hydro.levels_gwh.tolist(),
        expected_storage_gwh=expected,
    )


def _peak_summary(outlook: Outlook, today: int) -> PeakFit | None:
    if outlook.peaks is None:
        return None
    index = int(outlook.peaks.year_index(np.array([today]))[0])
    return outlook.peaks.forecast.summary(outlook.peaks.years[index], outlook.peaks.samples_mw[index])


def _fit_warnings(model: MarketModel, outlook: Outlook, peaks: PeakFit | None) -> Iterator[Notice]:
    yield from outside_model_warnings(model.prices, outlook.observed)
    if model.request.method == "tracking" and model.prices.design.level is None:
        yield caution(
            "no_price_level",
            "Net prices are too often zero or negative to have a level, so plans take the market to stay as "
            "it was, and their cost has no range. Check the prices, and fit again often.",
            fields=["price_per_mwh", "reserve_price_per_mwh"],
        )
    seen = model.prices.design.hydro_range
    if outlook.hydro and seen is not None and not seen[0, 0] <= outlook.hydro.storage_gwh <= seen[1, 0]:
        yield caution(
            "storage_outside_history",
            "Storage is outside the range seen with these prices; the curves are those of the nearest level.",
            storage_gwh=outlook.hydro.storage_gwh,
            lowest_gwh=seen[0, 0],
            highest_gwh=seen[1, 0],
        )
    if model.request.temperature_c and not (peaks and peaks.used_temperature):
        yield note(
            "temperature_unused",
            "Temperature was not used:",
            message="it needs demand_mw, 120 days beside it, and a reading for the last.",
            text="it must share 120 days with the region's demand, including the last of them.",
            fields=["temperature_c", "demand_mw"],
        )


def peak_seconds(request: MarketHistory, horizon_days: int) -> float:
    """Each pricing year in the horizon is simulated from today to its end."""
    years = 2 + horizon_days // YEAR_DAYS
    per_sample = 6e-8 * YEAR_DAYS * years * (years + 1) / 2 + 4e-7 * request.peaks.count * years
    return request.peaks.simulated_years * per_sample if request.demand_mw else 0


def fit_seconds(request: MarketHistory, history: History, horizon_days: int) -> float:
    prices = history.price_days.size * history.calendar.usual_periods
    return 0.3 + 3e-6 * prices * request.price_states + 1.3 * peak_seconds(request, horizon_days)


def _estimate_seconds(request: MarketFitRequest, context: Context) -> float:
    return fit_seconds(request, _prepare(request, context)[0], request.horizon_days)


def _chart(result: MarketFitResult) -> Chart:
    lines = [
        Line(f"{quantile:.0%} quantile", list(range(1, len(curve) + 1)), curve)
        for quantile, curve in zip(
            result.prices.quantiles, result.prices.first_day_curves_per_mwh, strict=True
        )
    ]
    title = f"Price duration curves for {result.first_day}"
    return Chart(title, "Periods, cheapest first", "Peak-adjusted price per MWh", lines)


MARKET_FIT = JobKind(
    name="market-fit",
    summary="Fit a market's prices, hydrology and peaks for procurement",
    request=MarketFitRequest,
    result=MarketFitResult,
    check=_estimate_seconds,
    run=fit_market,
    chart=_chart,
    example=SAMPLE_HISTORY,
)
