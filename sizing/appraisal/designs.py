"""A design: a tariff and the assets bought for it, each with its own price."""

import math
from dataclasses import dataclass, replace
from typing import ClassVar, NamedTuple, Self

from sizing.appraisal.money.schema import Part
from sizing.battery.model import BatteryModel


class SubsidyTerms(NamedTuple):
    flat: float = 0.0
    share: float = 0.0
    """Of the price."""
    limit: float = math.inf

    def on(self, price: float) -> float:
        return min(self.flat + self.share * price, price, self.limit)

    def price_leaving(self, capital_cost: float) -> float:
        return min((capital_cost + self.flat) / (1 - self.share), capital_cost + self.limit)


@dataclass(frozen=True)
class Asset:
    part: ClassVar[Part]
    price: float
    """Installed."""
    subsidy: float
    terms: SubsidyTerms
    """What the subsidy would be at another price."""

    @property
    def capital_cost(self) -> float:
        return self.price - self.subsidy


@dataclass(frozen=True)
class NewPanels(Asset):
    part = "pv"
    rating_kw: float
    upkeep_per_kw_year: float


@dataclass(frozen=True)
class NewBattery(Asset):
    part = "battery"
    model: BatteryModel
    years: int | None = None
    """Its life, if its quote gives one, and likewise its cycles."""
    cycle_life: float | None = None
    throughput_kwh: float = math.inf


@dataclass(frozen=True)
class Design:
    tariff_index: int = 0
    pv: NewPanels | None = None
    battery: NewBattery | None = None
    quote_indexes: tuple[int, ...] = ()
    """The quote that it is, or the two that it joins."""

    @property
    def assets(self) -> dict[Part, Asset]:
        return {asset.part: asset for asset in (self.pv, self.battery) if asset}

    @property
    def added_pv_kw(self) -> float:
        return self.pv.rating_kw if self.pv else 0.0

    @property
    def capacity_kwh(self) -> float:
        return self.battery.model.capacity_kwh if self.battery else 0.0

    @property
    def power_kw(self) -> float | None:
        """None with no battery, or no limit."""
        return self.battery.model.power_kw if self.battery else None

    @property
    def price(self) -> float:
        return sum(asset.price for asset in self.assets.values())

    @property
    def capital_cost(self) -> float:
        return sum(asset.capital_cost for asset in self.assets.values())

    def on(self, tariff_index: int) -> Self:
        return replace(self, tariff_index=tariff_index)

    def place_in_list(self) -> tuple[object, ...]:
        """By tariff: its sizes from the smallest, then its quotes, then its joined quotes."""
        quotes = self.quote_indexes
        return self.tariff_index, len(quotes), quotes, self.added_pv_kw, self.capacity_kwh, self.power_kw or 0


TODAY = Design()


class Limits(NamedTuple):
    """Infinite where there is none."""

    budget: float
    room_kw: float
    """For new panels."""

    def affords(self, design: Design) -> bool:
        return design.capital_cost <= self.budget + 0.005

    def has_room_for(self, design: Design) -> bool:
        return design.added_pv_kw <= self.room_kw + 1e-9

    def allow(self, design: Design) -> bool:
        return self.affords(design) and self.has_room_for(design)
