"""Pricing years simulated from the peaks seen so far, which give G: the chance that a load is a peak."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from sizing.core.arrays import Floats
from sizing.core.context import Progress
from sizing.procurement.fit.calendar import PricingYear
from sizing.procurement.fit.history import History
from sizing.procurement.fit.peak_kernel import nth_highest_loads
from sizing.procurement.fit.peak_offset import OffsetModel
from sizing.procurement.fit.peaks import HalfDays, PeakModel
from sizing.procurement.fit.regression import correlation, harmonics, lagged, least_squares
from sizing.procurement.fit.schema import PeakFit, PeakInterval, PeakProbability, PeakTariff
from sizing.procurement.market import peak_probability
from sizing.timeseries.clock import YEAR_DAYS, date_of

_YEARS_AT_ONCE = 1000  # bounds the memory
# Chosen by judgement: with fewer days the temperature's seasonal weights would fit noise.
_LEAST_TEMPERATURE_DAYS = 120
# Chosen by judgement: a year's peaks count as known if this share of its likeliest days have demand.
_SEASON_COVERED, _LIKELIEST_DAYS = 0.9, 60


def highest_seen_mw(history: History, year: PricingYear, count: int) -> Floats:
    """The year's `count` highest loads so far, ascending, and −∞ where there have been fewer."""
    assert history.demand_mw is not None
    loads = history.demand_mw[history.periods_of(year.first_day, year.stop_day)]
    return np.sort(np.append(np.full(count, -np.inf), loads[~np.isnan(loads)]))[-count:]


def interval_of(samples_mw: Floats) -> PeakInterval:
    low, middle, high = np.quantile(samples_mw, [0.05, 0.5, 0.95])
    return PeakInterval(p5_mw=low, p50_mw=middle, p95_mw=high)


@dataclass(frozen=True)
class PeakForecast:
    """A peak model, brought up to the end of a history."""

    model: PeakModel
    history: History
    tariff: PeakTariff
    first_day: int
    """The first that is simulated."""
    residuals_mw: Floats
    weather: Floats
    """Of the days seen, as [day, half day]."""
    temperature_effect: Floats | None
    """What temperature adds to the weather of the first morning and evening."""

    @classmethod
    def of(cls, model: PeakModel, history: History, tariff: PeakTariff) -> Self:
        halves = HalfDays.of(history, tariff.count)
        residuals_mw, weather = model.residuals_and_weather(halves)
        effect = _temperature_effect(history, halves, weather, model.memory)
        return cls(
            model=model,
            history=history,
            tariff=tariff,
            first_day=int(halves.days[-1]) + 1,
            residuals_mw=residuals_mw,
            weather=weather,
            temperature_effect=effect,
        )

    def simulate(self, year: PricingYear, seed: int, progress: Progress) -> Floats:
        """Sorted samples of the year's Nth-highest load."""
        seen = highest_seen_mw(self.history.before(self.first_day), year, self.tariff.count)
        if year.stop_day <= self.first_day:
            return np.full(self.tariff.simulated_years, seen[0])
        return self._simulate(year, seen, self.model.offset, seed, progress)

    def weather_spread_mw(self, seed: int, progress: Progress) -> Floats:
        """How a whole year's Nth-highest load scatters about its median from weather alone."""
        year = PricingYear(self.first_day, self.first_day + YEAR_DAYS)
        known_offset = OffsetModel(np.inf, 0, 0)
        samples = self._simulate(year, np.full(self.tariff.count, -np.inf), known_offset, seed, progress)
        return samples - np.median(samples)

    def covers(self, year: PricingYear) -> bool:
        """Whether the history has demand for nearly all the days on which the year's peaks are likely."""
        assert self.history.demand_mw is not None
        days = np.arange(year.first_day, year.stop_day)
        likely = days[np.argsort(self.model.expected_mw(days)[..., 0].max(axis=1))[-_LIKELIEST_DAYS:]]
        known = self.history.days[self.history.is_whole(self.history.demand_mw)]
        return bool(np.isin(likely, known).mean() >= _SEASON_COVERED)

    def _simulate(
        self, year: PricingYear, seen_mw: Floats, offset: OffsetModel, seed: int, progress: Progress
    ) -> Floats:
        random, model = np.random.default_rng([seed, year.stop_day % 2**32]), self.model
        days = np.arange(self.first_day, year.stop_day)
        expected = model.expected_mw(days).reshape(2 * days.size, -1)
        expected += np.repeat(offset.expected_mw(self.residuals_mw, days.size), 2)[:, None]
        response = (model.spread_mw(days)[..., None] * model.rank_response).reshape(expected.shape)
        first_counted = 2 * max(year.first_day - self.first_day, 0)
        samples = np.empty(self.tariff.simulated_years)
        for first in range(0, samples.size, _YEARS_AT_ONCE):
            batch = samples[first : first + _YEARS_AT_ONCE]
            offsets = offset.draw_errors_mw(random, days.size, batch.size)
            weather = self._draw_weather(random, days.size, batch.size)
            nth_highest_loads(
                expected_mw=expected,
                response_mw=response,
                weather=weather,
                offsets_mw=offsets,
                seen_mw=seen_mw,
                first_counted=first_counted,
                result_mw=batch,
            )
            progress(first / samples.size)
        return np.sort(samples)

    def _draw_weather(self, random: np.random.Generator, days: int, years: int) -> Floats:
        """[half day, year]. Past shocks are drawn again, since a normal law would miss their skew."""
        memory, shocks = self.model.memory, self.model.shocks
        weather = np.empty((2 * days + 2, years))
        weather[:2] = self.weather[-1, :, None]
        for half in (0, 1):
            weather[2 + half :: 2] = shocks[half][random.integers(shocks.shape[1], size=(days, years))]
        if self.temperature_effect is not None:
            weather[2:4] += self.temperature_effect[:, None]
        for at in range(2, len(weather)):
            weather[at] += memory[at % 2, 0] * weather[at - 1] + memory[at % 2, 1] * weather[at - 2]
        return weather[2:]

    def summary(self, year: PricingYear, samples_mw: Floats) -> PeakFit:
        loads = np.unique(np.quantile(samples_mw, np.linspace(0, 1, 101), method="inverted_cdf"))
        so_far = highest_seen_mw(self.history, year, self.tariff.count)[0]
        mornings, evenings = self.weather.T
        return PeakFit(
            **dict(interval_of(samples_mw)),
            year_first_day=date_of(year.first_day),
            year_last_day=date_of(year.stop_day - 1),
            distribution=[
                PeakProbability(demand_mw=load, probability=probability)
                for load, probability in zip(loads, peak_probability(samples_mw, loads), strict=True)
            ],
            nth_highest_so_far_mw=so_far if np.isfinite(so_far) else None,
            offset_mw=self.model.offset.expected_mw(self.residuals_mw, 1)[0],
            morning_to_evening_correlation=correlation(mornings, evenings) or 0,
            evening_to_morning_correlation=correlation(lagged(evenings), mornings) or 0,
            used_temperature=self.temperature_effect is not None,
        )


def _temperature_effect(history: History, halves: HalfDays, weather: Floats, memory: Floats) -> Floats | None:
    """Past shocks regressed on yesterday's temperature and loads, and today's forecast if there is one."""
    if history.temperature_c is None:
        return None
    days = np.append(halves.days, halves.days[-1] + 1)
    temperature = np.append(history.temperature_c, np.nan)[days - history.days[0]]
    if (~np.isnan(temperature)).sum() < _LEAST_TEMPERATURE_DAYS:
        return None
    anomaly = least_squares(harmonics(days, 2), temperature)[1]
    known = [each for each in (anomaly, lagged(anomaly)) if not np.isnan(each[-1])]
    if not known:
        return None
    # Cold raises winter's load and lowers summer's, so each weight varies with the season.
    design = np.column_stack(
        [each[:, None] * harmonics(days, 1) for each in known]
        + [lagged(np.append(weather[:, half], np.nan)) for half in (0, 1)]
    )
    morning, evening = design[-1] @ least_squares(design[:-1], weather)[0]
    expected_morning = memory[0] @ weather[-1, ::-1]
    return np.array([morning - expected_morning, evening - memory[1] @ [morning, weather[-1, 1]]])
