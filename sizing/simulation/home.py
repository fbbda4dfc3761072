"""A home as the money jobs see it: the conditions that its battery runs under, and its tariff."""

from dataclasses import dataclass

from sizing.battery.conditions import Conditions
from sizing.core.schema import Notice
from sizing.tariffs.schema import Tariff


@dataclass(frozen=True)
class Home(Conditions):
    tariff: Tariff
    price_warnings: list[Notice]
