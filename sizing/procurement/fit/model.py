"""Fit the whole market model once, and bring it up to any later morning as a `Market` to plan on.

It follows section 3 of Philpott and Pritchard. The reservoir's moves come from `hydro.py`, the chance that a
demand counts as a peak from `peaks.py` and `peak_years.py`, each state's duration curve from `prices.py`, and
the moves between price states from `states.py`. `level_model.py` adds a price level, which the paper lacks.

The curves are fitted to the adjusted price: the net price plus the peak charge times that chance. For a past
day the chance is centred on that year's own Nth-highest demand.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from sizing.core.arrays import Floats, Ints
from sizing.core.context import Context, Progress
from sizing.procurement.fit.calendar import PricingYear
from sizing.procurement.fit.checks import first_price_day
from sizing.procurement.fit.history import History, HydroRecord
from sizing.procurement.fit.hydro import InflowModel, ReleaseModel, Weeks, storage_levels
from sizing.procurement.fit.level_model import mean_price_errors
from sizing.procurement.fit.peak_years import PeakForecast, highest_seen_mw
from sizing.procurement.fit.peaks import HalfDays, PeakModel
from sizing.procurement.fit.prices import Conditions, Design, PriceDays, PriceModel
from sizing.procurement.fit.regression import last_known
from sizing.procurement.fit.schema import MarketHistory
from sizing.procurement.fit.states import background_belief, count_transitions, typical_state
from sizing.procurement.level import RECENT_DAYS
from sizing.procurement.market import WEEK_DAYS, Market, peak_probability


def stage(progress: Progress, low: float, high: float) -> Progress:
    return Context(on_progress=progress).progress_between(low, high)


@dataclass(frozen=True)
class PeakOutlook:
    forecast: PeakForecast
    years: list[PricingYear]
    """From the one that holds yesterday to the end of the horizon."""
    samples_mw: Floats
    """[year, sample]."""

    @classmethod
    def of(cls, forecast: PeakForecast, horizon_days: int, seed: int, progress: Progress) -> Self:
        today = forecast.history.today
        years = PricingYear.covering(today - 1, today + horizon_days, forecast.tariff)
        samples = [
            forecast.simulate(year, seed, stage(progress, at / len(years), (at + 1) / len(years)))
            for at, year in enumerate(years)
        ]
        return cls(forecast, years, np.array(samples))

    def year_index(self, days: Ints) -> Ints:
        return np.searchsorted([year.stop_day for year in self.years], days, side="right")

    def past_probabilities(self, spread_mw: Floats) -> Floats:
        """G for each past period: weather's spread, centred on its own year's Nth-highest load."""
        history, tariff = self.forecast.history, self.forecast.tariff
        assert history.demand_mw is not None
        probabilities, centre = np.empty(history.demand_mw.size), float(np.median(self.samples_mw[0]))
        for year in reversed(PricingYear.covering(int(history.days[0]), history.today, tariff)):
            if year != self.years[0] and self.forecast.covers(year):  # else the next year's stands in
                centre = highest_seen_mw(history, year, tariff.count)[0]
            periods = history.periods_of(year.first_day, year.stop_day)
            probabilities[periods] = peak_probability(spread_mw + centre, history.demand_mw[periods])
        return np.where(np.isnan(history.demand_mw), np.nan, probabilities)


@dataclass(frozen=True)
class HydroOutlook:
    storage_gwh: float
    levels_gwh: Floats
    scenarios_gwh: Floats
    """[past year, week]."""
    transitions: Floats


@dataclass(frozen=True)
class Outlook:
    """What the model makes of one morning."""

    market: Market
    observed: PriceDays
    hydro: HydroOutlook | None
    peaks: PeakOutlook | None


@dataclass(frozen=True)
class MarketModel:
    request: MarketHistory
    prices: PriceModel
    price_transition: Floats
    hydro: tuple[InflowModel, ReleaseModel] | None
    peaks: PeakModel | None
    peak_spread_mw: Floats | None

    @classmethod
    def fit(
        cls, history: History, request: MarketHistory, horizon_days: int, progress: Progress
    ) -> tuple[Self, Outlook]:
        """The model, and its outlook on the morning after the history."""
        peak_model = peaks = spread = hydro = None
        is_published = request.method == "published"
        if history.demand_mw is not None:
            peak_model = PeakModel.fit(
                HalfDays.of(history, request.peaks.count), history.calendar, is_published
            )
            forecast = PeakForecast.of(peak_model, history, request.peaks)
            peaks = PeakOutlook.of(forecast, horizon_days, request.seed, stage(progress, 0, 0.3))
            spread = forecast.weather_spread_mw(request.seed, stage(progress, 0.3, 0.4))
        if history.hydro is not None:
            weeks = Weeks.of(history.hydro)
            hydro = InflowModel.fit(weeks), ReleaseModel.fit(weeks)
        observed = _observe(history, request, peaks, spread)
        design = Design.of(observed, is_published)
        observed = design.with_levels(observed)
        prices = PriceModel.fit(design, observed, request.price_states, stage(progress, 0.4, 1))
        transition = count_transitions(
            observed.conditions.days, prices.classify(observed), request.price_states
        )
        model = cls(
            request=request,
            prices=prices,
            price_transition=transition,
            hydro=hydro,
            peaks=peak_model,
            peak_spread_mw=spread,
        )
        return model, model._outlook(history, horizon_days, observed, peaks)

    def outlook(self, history: History, horizon_days: int, progress: Progress) -> Outlook:
        """With the same coefficients, from a later history's storage, inflow, price level and peaks."""
        peaks = None
        if self.peaks is not None:
            forecast = PeakForecast.of(self.peaks, history, self.request.peaks)
            peaks = PeakOutlook.of(forecast, horizon_days, self.request.seed, progress)
        observed = self.prices.design.with_levels(_observe(history, self.request, peaks, self.peak_spread_mw))
        return self._outlook(history, horizon_days, observed, peaks)

    def _outlook(
        self, history: History, horizon: int, observed: PriceDays, peaks: PeakOutlook | None
    ) -> Outlook:
        request, days = self.request, history.today + np.arange(-1, horizon)
        hydro = self._hydro_outlook(history.hydro, history.today, horizon) if history.hydro else None
        states = self.prices.classify(observed)
        belief = background_belief(states, self.price_transition, request.stickiness)
        reservoir = int(np.abs(hydro.levels_gwh - hydro.storage_gwh).argmin()) if hydro else 0
        market = Market(
            covariates=self._covariates(history, days, hydro),
            curve_coefficients=self.prices.curve_coefficients,
            periods=history.calendar.periods(days[1:]),
            reservoir_transitions=hydro.transitions if hydro else np.ones((1, 1, 1)),
            days_per_move=WEEK_DAYS,
            price_transition=self.price_transition,
            stickiness=request.stickiness,
            initial_state=(reservoir, int(states[-1]), typical_state(belief)),
            peak_charge_per_mwh=request.peaks.charge_per_mwh,
            peak_samples_mw=peaks.samples_mw if peaks else None,
            pricing_year=peaks.year_index(days) if peaks else None,
            first_day=history.today,
            price_scale=request.price_scale_per_mwh,
            price_range=np.array([observed.compressed.min(axis=0), observed.compressed.max(axis=0)]),
            boundary_coefficients=self.prices.boundary_coefficients,
            storage_levels_gwh=hydro.levels_gwh if hydro else None,
            belief=belief,
        )
        if (level := self.prices.design.level) is not None:
            market = replace(
                market,
                level=float(observed.levels[-1]),
                usual_coefficients=level.usual_coefficients,
                recent_per_mwh=observed.adjusted_per_mwh[-RECENT_DAYS:],
                mean_price_errors=mean_price_errors(observed.typical_per_mwh, horizon),
            )
        return Outlook(market, observed, hydro, peaks)

    def _hydro_outlook(self, record: HydroRecord, today: int, horizon_days: int) -> HydroOutlook:
        assert self.hydro is not None
        inflow, release = self.hydro
        weeks_behind = round((today - record.first_day - last_known(record.inflow_gwh) - 1) / WEEK_DAYS)
        scenarios = inflow.scenarios(record, weeks_behind - (-horizon_days // WEEK_DAYS))[:, weeks_behind:]
        levels = storage_levels(record, self.request.reservoir_states)
        storage_gwh = float(record.storage_gwh[last_known(record.storage_gwh)])
        return HydroOutlook(storage_gwh, levels, scenarios, release.transitions(levels, scenarios, today))

    def _covariates(self, history: History, days: Ints, hydro: HydroOutlook | None) -> Floats:
        """[day, reservoir, covariate], with each week's median inflow."""
        water = None
        if hydro is not None:
            inflow = np.median(hydro.scenarios_gwh, axis=0)[np.maximum(days - history.today, 0) // WEEK_DAYS]
            water = np.stack(np.broadcast_arrays(hydro.levels_gwh, inflow[:, None]), axis=-1)
        is_day_off = history.calendar.is_day_off(days).astype(np.float64)
        return self.prices.design.covariates(Conditions(days[:, None], is_day_off[:, None], water))


def _observe(
    history: History, request: MarketHistory, peaks: PeakOutlook | None, spread_mw: Floats | None
) -> PriceDays:
    adjusted = history.net_price_per_mwh
    if peaks is not None and spread_mw is not None and request.peaks.charge_per_mwh:
        adjusted = adjusted + request.peaks.charge_per_mwh * peaks.past_probabilities(spread_mw)
    return PriceDays.of(history, adjusted, first_price_day(request, history), request.price_scale_per_mwh)
