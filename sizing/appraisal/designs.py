"""A design: a tariff and the assets bought for it, each with its own price."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import ClassVar, NamedTuple, Self

from sizing.appraisal.money.schema import AnyPart
from sizing.battery.model import BatteryModel


class SubsidyTerms(NamedTuple):
    flat: float = 0.0
    share: float = 0.0
    """The share of the installed price that is subsidised."""
    limit: float = math.inf

    def on(self, price: float) -> float:
        return min(self.flat + self.share * price, price, self.limit)

    def price_leaving(self, capital_cost: float) -> float:
        return min((capital_cost + self.flat) / (1 - self.share), capital_cost + self.limit)


@dataclass(frozen=True)
class Asset:
    part: ClassVar[AnyPart]
    price: float
    """The installed price, before subsidy."""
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
class NewGenerator(Asset):
    part = "generator"
    power_kw: float


@dataclass(frozen=True)
class Design:
    tariff_index: int = 0
    pv: NewPanels | None = None
    battery: NewBattery | None = None
    quote_indexes: tuple[int, ...] = ()
    """The quote that it is, or the two that it joins."""
    generator: NewGenerator | None = None

    @property
    def assets(self) -> dict[AnyPart, Asset]:
        return {asset.part: asset for asset in (self.generator, self.pv, self.battery) if asset}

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
    def generator_kw(self) -> float:
        return self.generator.power_kw if self.generator else 0.0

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
        sizes = self.generator_kw, self.added_pv_kw, self.capacity_kwh, self.power_kw or 0
        return self.tariff_index, len(self.quote_indexes), self.quote_indexes, *sizes


TODAY = Design()


class Limits(NamedTuple):
    """What the best design must keep to. The budget and the room are infinite where none is given."""

    budget: float
    room_kw: float
    """For new panels."""
    shortfall: Callable[[Design], float]
    """The share by which a design misses the target for power cuts or unserved load. At most 0 if it meets
    it."""

    def affords(self, design: Design) -> bool:
        return design.capital_cost <= self.budget + 0.005

    def has_room_for(self, design: Design) -> bool:
        return design.added_pv_kw <= self.room_kw + 1e-9

    def fits(self, design: Design) -> bool:
        """Whether it is small enough, which takes no simulation to tell."""
        return self.affords(design) and self.has_room_for(design)

    def meets_target(self, design: Design) -> bool:
        return self.shortfall(design) <= 1e-9

    def allow_at_any_price(self, design: Design) -> bool:
        return self.has_room_for(design) and self.meets_target(design)

    def allow(self, design: Design) -> bool:
        return self.fits(design) and self.meets_target(design)
