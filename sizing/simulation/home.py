"""A home as the money jobs see it: the conditions that its battery runs under, and its tariff."""

from dataclasses import dataclass

from sizing.battery.conditions import Conditions
from sizing.core.context import Context
from sizing.core.schema import Notice
from sizing.simulation.schema import HomeRequest
from sizing.site import resolve_site
from sizing.tariffs.prices import resolve_prices
from sizing.tariffs.schema import Tariff


@dataclass(frozen=True)
class Home(Conditions):
    tariff: Tariff
    price_warnings: list[Notice]


def resolve_home(request: HomeRequest, context: Context) -> Home:
    record = resolve_site(request.site, context)
    prices, warnings = resolve_prices(request.tariff, record, context)
    return Home(record, request.grid, prices, request.tariff, warnings)
