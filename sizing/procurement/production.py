"""What the plant must make and can make, whatever the prices: shipments, the risk zone, sure shortages."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from sizing.core.arrays import Floats, Ints
from sizing.core.messages import refusal
from sizing.procurement.schema import ProcurementPlant, ProductionTerms, UnmetShipment

# As a share of one period's output: less than this is rounding, not stock.
TOLERANCE = 1e-7
_MOST_PERIOD_MWH = 10**9  # keeps every cost within the single precision that policies are stored in


@dataclass(frozen=True)
class Production:
    """Days count from 0."""

    plant: ProcurementPlant
    shipped_tonnes: Floats
    periods: Ints
    period_tonnes: float
    discount_per_day: float

    @classmethod
    def of(cls, terms: ProductionTerms, periods: Ints, usual_periods: int) -> Self:
        plant, shipped = terms.plant, np.zeros(terms.days)
        if plant.max_stock_tonnes is not None and plant.initial_stock_tonnes > plant.max_stock_tonnes:
            raise refusal(
                "plant.initial_stock_tonnes",
                "stock_above_store",
                "it is above max_stock_tonnes; correct one of them",
                text="The starting stock is above the most that the plant may keep. Correct one of them.",
            )
        for index, shipment in enumerate(terms.shipments):
            if shipment.day > terms.days:
                raise refusal(
                    f"shipments.{index}.day",
                    "shipment_after_plan",
                    "the plan ends on day {days}; raise days or drop it",
                    text="A shipment is due on day {day}, but the plan ends on day {days}. Lengthen the "
                    "plan, or drop the shipment.",
                    day=shipment.day,
                    days=terms.days,
                )
            shipped[shipment.day - 1] += shipment.tonnes
        period_tonnes = plant.tonnes_per_day / usual_periods
        if period_tonnes / plant.tonnes_per_mwh > _MOST_PERIOD_MWH:
            raise refusal(
                "plant.tonnes_per_mwh",
                "plant_too_large",
                "the plant would use over {most_period_mwh:,} MWh in one period; check this and "
                "tonnes_per_day",
                text="The plant would use over {most_period_mwh:,} MWh in one trading period. Check its "
                "daily output and its output for each MWh.",
                most_period_mwh=_MOST_PERIOD_MWH,
            )
        return cls(plant, shipped, periods[: terms.days], period_tonnes, terms.discount_per_day)

    def remainder(self, day: int, stock_tonnes: float) -> Self:
        """The same task from the morning of a later day."""
        plant = self.plant.model_copy(update={"initial_stock_tonnes": stock_tonnes})
        return replace(
            self, plant=plant, shipped_tonnes=self.shipped_tonnes[day:], periods=self.periods[day:]
        )

    @property
    def days(self) -> int:
        return self.periods.size

    @property
    def period_mwh(self) -> float:
        return self.period_tonnes / self.plant.tonnes_per_mwh

    @property
    def store_tonnes(self) -> float:
        return np.inf if self.plant.max_stock_tonnes is None else self.plant.max_stock_tonnes

    @cached_property
    def ceiling_tonnes(self) -> float:
        """The most stock that is modelled: the store, unless no plan could come near filling it."""
        return min(self.store_tonnes, self._ample_tonnes(self.days))

    def most_opening_tonnes(self, day: int) -> float:
        """The most opening stock from which no plan would meet a ceiling that is not the real store."""
        return self.store_tonnes if self.ceiling_tonnes == self.store_tonnes else self._ample_tonnes(day)

    def _ample_tonnes(self, day: int) -> float:
        worth_making = min(float(self.shipped_tonnes.sum()), self.period_tonnes * int(self.periods.sum()))
        base = max(self.plant.initial_stock_tonnes, worth_making)
        return base + self.period_tonnes * int(self.periods[:day].sum())

    def room_periods(self, day: int, stock_tonnes: float) -> int:
        """How many of the day's periods can be run before the closing stock would pass the maximum."""
        room = (self.store_tonnes + self.shipped_tonnes[day] - stock_tonnes) / self.period_tonnes
        return int(np.clip(room + TOLERANCE, 0, self.periods[day]))

    def ship(self, day: int, stock_tonnes: float, periods_run: int) -> tuple[float, float]:
        """The closing stock and the shortage."""
        left = stock_tonnes + periods_run * self.period_tonnes - float(self.shipped_tonnes[day])
        return max(left, 0.0), -left if left < -TOLERANCE * self.period_tonnes else 0.0

    @cached_property
    def risk_zone_tonnes(self) -> Floats:
        """The least opening stock that meets every later shipment, for each day and the one after."""
        least = np.zeros(self.days + 1)
        for day in reversed(range(self.days)):
            needed = min(least[day + 1], self.store_tonnes) + self.shipped_tonnes[day]
            least[day] = max(needed - self.periods[day] * self.period_tonnes, 0)
        return least

    def unmet_shipments(self) -> list[UnmetShipment]:
        stock, unmet = self.plant.initial_stock_tonnes, []
        for day, tonnes in enumerate(self.shipped_tonnes):
            stock, shortage = self.ship(day, stock, self.room_periods(day, stock))
            if shortage:
                unmet.append(UnmetShipment(day=day + 1, tonnes=tonnes, shortage_tonnes=shortage))
        return unmet
