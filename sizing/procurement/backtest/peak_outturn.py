"""Which periods turned out to be peaks, and whether the peak model's intervals held."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from sizing.core.arrays import Floats
from sizing.core.context import Progress
from sizing.core.messages import note
from sizing.core.schema import Notice
from sizing.procurement.backtest.schema import PeakCheck
from sizing.procurement.fit.calendar import PricingYear
from sizing.procurement.fit.history import History
from sizing.procurement.fit.model import MarketModel
from sizing.procurement.fit.peak_years import PeakForecast, highest_seen_mw, interval_of
from sizing.procurement.fit.schema import PeakTariff
from sizing.procurement.market import peak_probability
from sizing.timeseries.clock import date_of


@dataclass(frozen=True)
class PeakOutturn:
    tariff: PeakTariff
    shares: Floats
    """For each period of the history."""
    actual_mw: dict[PricingYear, float]
    """The Nth-highest demand of each year that the history covers."""
    warnings: list[Notice]

    @classmethod
    def of(
        cls, model: MarketModel, history: History, first_day: int, stop_day: int, progress: Progress
    ) -> Self:
        tariff = model.request.peaks
        outturn = cls(tariff, np.zeros(history.net_price_per_mwh.size), {}, [])
        if model.peaks is None or history.demand_mw is None:
            return outturn
        forecast = PeakForecast.of(model.peaks, history, tariff)
        for year in PricingYear.covering(first_day, stop_day, tariff):
            periods = history.periods_of(year.first_day, year.stop_day)
            loads = history.demand_mw[periods]
            if forecast.first_day >= year.stop_day and forecast.covers(year):
                outturn.actual_mw[year] = highest_seen_mw(history, year, tariff.count)[0]
                outturn.shares[periods][np.argsort(-loads, kind="stable")[: tariff.count]] = 1
                continue
            samples = forecast.simulate(year, model.request.seed, progress)
            outturn.shares[periods] = np.where(np.isnan(loads), 0, peak_probability(samples, loads))
            outturn.warnings.append(
                note(
                    "peak_year_unfinished",
                    "Demand does not cover the pricing year that ends on {last_day}, so its peak charges are "
                    "expected values.",
                    fields=["demand_mw"],
                    last_day=date_of(year.stop_day - 1),
                )
            )
        return outturn

    def checks(self, samples_mw: dict[int, Floats]) -> list[PeakCheck]:
        return [
            PeakCheck(
                **dict(interval_of(samples)),
                day=date_of(day),
                actual_mw=self.actual_mw.get(PricingYear.holding(day, self.tariff)),
            )
            for day, samples in samples_mw.items()
        ]


def coverage(checks: list[PeakCheck]) -> float | None:
    held = [each.p5_mw <= each.actual_mw <= each.p95_mw for each in checks if each.actual_mw is not None]
    return sum(held) / len(held) if held else None
