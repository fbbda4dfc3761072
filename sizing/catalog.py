"""Every kind of job and every generated sample. Routes, tasks, the schema and the command line follow.

A row is imported when it is first asked for, so a command loads only the method that it runs.
"""

import functools
import importlib
import pkgutil
from collections.abc import Callable, Iterator, Mapping
from typing import Any, TypeVar

import sizing
from sizing.core.job_kind import InlineMethod, JobKind
from sizing.timeseries.dataset import Dataset

Row = TypeVar("Row")


class _LazyTable(Mapping[str, Row]):
    def __init__(self, locations: dict[str, str]) -> None:
        self.locations = locations

    def __getitem__(self, name: str) -> Row:
        return pkgutil.resolve_name(self.locations[name])

    def __iter__(self) -> Iterator[str]:
        return iter(self.locations)

    def __len__(self) -> int:
        return len(self.locations)


KINDS: _LazyTable[JobKind[Any, Any]] = _LazyTable(
    {
        "shortfall": "sizing.shortfall.job:SHORTFALL",
        "simulation": "sizing.simulation.job:SIMULATION",
        "economics": "sizing.economics.job:ECONOMICS",
        "investment": "sizing.investment.job:INVESTMENT",
        "system": "sizing.system.job:SYSTEM",
        "outage": "sizing.outage.job:OUTAGE",
        "pv-forecast": "sizing.pv.forecast.job:PV_FORECAST",
        "pv-flexibility": "sizing.pv.flexibility.job:PV_FLEXIBILITY",
        "wind-firming": "sizing.wind.firming.job:WIND_FIRMING",
        "wind-backtest": "sizing.wind.backtest.job:WIND_BACKTEST",
        "market-fit": "sizing.procurement.fit.job:MARKET_FIT",
        "procurement": "sizing.procurement.job:PROCUREMENT",
        "procurement-backtest": "sizing.procurement.backtest.job:PROCUREMENT_BACKTEST",
    }
)

# Methods quick enough to answer inline, by the path of their route.
INLINE: _LazyTable[InlineMethod] = _LazyTable(
    {
        "newsvendor": "sizing.newsvendor.job:NEWSVENDOR",
        "newsvendor/sensitivity": "sizing.newsvendor.sensitivity:NEWSVENDOR_SENSITIVITY",
        "schedule": "sizing.pv.schedule.job:SCHEDULE",
        "dispatch": "sizing.dispatch.job:DISPATCH",
        "tariffs/read": "sizing.tariffs.describe:READ_TARIFF",
    }
)

SAMPLES: _LazyTable[Callable[[], Dataset]] = _LazyTable(
    {
        "sample": "sizing.site.sample:sample_home",
        "sample-pv": "sizing.pv.sample:sample_plant",
        "sample-wind": "sizing.wind.sample:sample_wind_farm",
        "sample-market": "sizing.procurement.fit.sample:sample_market",
    }
)


@functools.cache
def sample_dataset(dataset_id: str) -> Dataset:
    return SAMPLES[dataset_id]()


def import_everything() -> None:
    """Import all of `sizing`, so that no request waits for an import. This also declares every kernel."""
    for module in pkgutil.walk_packages(sizing.__path__, "sizing."):
        importlib.import_module(module.name)
