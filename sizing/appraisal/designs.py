"""A design: a tariff and the assets bought for it, each with its own price."""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

from sizing.appraisal.results import Part
from sizing.battery.model import BatteryModel


@dataclass(frozen=True)
class Asset:
    price: float
    """Installed."""
    subsidy: float

    @property
    def capital_cost(self) -> float:
        return self.price - self.subsidy


@dataclass(frozen=True)
class NewPanels(Asset):
    rating_kw: float


@dataclass(frozen=True)
class NewBattery(Asset):
    model: BatteryModel
    years: int | None = None
    """Its life, if its quote gives one."""


@dataclass(frozen=True)
class Design:
    tariff_index: int = 0
    pv: NewPanels | None = None
    battery: NewBattery | None = None
    quote_indexes: tuple[int, ...] = ()
    """The quote that it is, or the two that it joins."""

    @property
    def assets(self) -> dict[Part, Asset]:
        both: dict[Part, Asset | None] = {"pv": self.pv, "battery": self.battery}
        return {part: asset for part, asset in both.items() if asset}

    @property
    def added_pv_kw(self) -> float:
        return self.pv.rating_kw if self.pv else 0.0

    @property
    def capacity_kwh(self) -> float:
        return self.battery.model.capacity_kwh if self.battery else 0.0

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
        return self.tariff_index, len(quotes), quotes, self.added_pv_kw, self.capacity_kwh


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
