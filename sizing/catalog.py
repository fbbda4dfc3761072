"""Every kind of job and every generated sample. Routes, tasks, the schema and the command line follow."""

import functools
from collections.abc import Callable
from typing import Any

from sizing.core.context import Context
from sizing.core.job_kind import JobKind
from sizing.core.schema import Model, Result
from sizing.economics.job import ECONOMICS
from sizing.newsvendor.job import solve_newsvendor
from sizing.newsvendor.schema import NewsvendorRequest
from sizing.newsvendor.sensitivity import sweep_newsvendor
from sizing.newsvendor.sensitivity_schema import NewsvendorSensitivityRequest
from sizing.procurement.backtest.job import PROCUREMENT_BACKTEST
from sizing.procurement.fit.job import MARKET_FIT
from sizing.procurement.fit.sample import sample_market
from sizing.procurement.job import PROCUREMENT
from sizing.pv.flexibility.job import PV_FLEXIBILITY
from sizing.pv.forecast.job import PV_FORECAST
from sizing.pv.sample import sample_plant
from sizing.pv.schedule.job import plan_schedule
from sizing.pv.schedule.schema import ScheduleRequest
from sizing.shortfall.job import SHORTFALL
from sizing.simulation.job import SIMULATION
from sizing.site.sample import sample_home
from sizing.system.job import SYSTEM
from sizing.timeseries.dataset import Dataset
from sizing.wind.backtest.job import WIND_BACKTEST
from sizing.wind.firming.job import WIND_FIRMING
from sizing.wind.sample import sample_wind_farm

_KINDS: list[JobKind[Any, Any]] = [
    SHORTFALL,
    SIMULATION,
    ECONOMICS,
    SYSTEM,
    PV_FORECAST,
    PV_FLEXIBILITY,
    WIND_FIRMING,
    WIND_BACKTEST,
    MARKET_FIT,
    PROCUREMENT,
    PROCUREMENT_BACKTEST,
]
KINDS = {kind.name: kind for kind in _KINDS}

# Methods quick enough to answer inline, by the path of their route.
INLINE: dict[str, tuple[type[Model], Callable[[Any, Context], Result]]] = {
    "newsvendor": (NewsvendorRequest, solve_newsvendor),
    "newsvendor/sensitivity": (NewsvendorSensitivityRequest, sweep_newsvendor),
    "schedule": (ScheduleRequest, lambda request, _: plan_schedule(request)),
}

SAMPLES: dict[str, Callable[[], Dataset]] = {
    "sample": sample_home,
    "sample-pv": sample_plant,
    "sample-wind": sample_wind_farm,
    "sample-market": sample_market,
}


@functools.cache
def sample_dataset(dataset_id: str) -> Dataset:
    return SAMPLES[dataset_id]()
