"""The batteries to compare, each with its price."""

import math
from dataclasses import dataclass

import numpy as np

from sizing.battery.model import BatteryModel, battery_model
from sizing.battery.schema import LARGEST_CAPACITY_KWH, SimulatedBattery
from sizing.core.errors import InputError, within
from sizing.economics.schema import BatteryCosts, BatteryRange, EconomicsRequest, QuotedProduct
from sizing.simulation.home import Home

_DEFAULT_PER_KWH, _DEFAULT_FIXED = 600.0, 1500.0
_MOST_DEFAULT_SIZES = 20
_ROUND_STEPS_KWH = [digit * 10.0**power for power in range(-1, 6) for digit in (1, 2, 5)]


@dataclass(frozen=True)
class Offer:
    battery: BatteryModel
    price: float
    nameplate_kwh: float | None
    name: str | None = None
    years: int | None = None
    is_product: bool = False


def costs_with_defaults(costs: BatteryCosts) -> BatteryCosts:
    """A price by the kWh that stands alone is taken as the whole price."""
    if costs.per_kwh is None and costs.per_nameplate_kwh is None:
        fixed = _DEFAULT_FIXED if costs.fixed is None else costs.fixed
        return costs.model_copy(update={"per_kwh": _DEFAULT_PER_KWH, "fixed": fixed})
    return costs.model_copy(update={"fixed": costs.fixed or 0.0})


def subsidy_for(offer: Offer, costs: BatteryCosts) -> float:
    offered = _flat_subsidy(offer, costs) + costs.subsidy_share * offer.price
    return min(offered, offer.price, math.inf if costs.subsidy_limit is None else costs.subsidy_limit)


def price_leaving(capital_cost: float, offer: Offer, costs: BatteryCosts) -> float:
    """The price that comes to this capital cost after subsidy."""
    price = (capital_cost + _flat_subsidy(offer, costs)) / (1 - costs.subsidy_share)
    return price if costs.subsidy_limit is None else min(price, capital_cost + costs.subsidy_limit)


def _flat_subsidy(offer: Offer, costs: BatteryCosts) -> float:
    return costs.subsidy + costs.subsidy_per_kwh * offer.battery.capacity_kwh


def check_costs(costs: BatteryCosts, requested: BatteryRange) -> None:
    if costs.per_nameplate_kwh is not None and requested.depth_of_discharge is None:
        raise InputError("costs.per_nameplate_kwh", "give battery.depth_of_discharge too, or use per_kwh")


def existing_battery(owned: SimulatedBattery | None, new: BatteryRange) -> BatteryModel:
    """One of no capacity if there is none. It is modelled as the new one is, unless it says otherwise."""
    if owned is None:
        return battery_model(new, 0.0, None)
    with within("existing_battery"):
        owned = SimulatedBattery.model_validate({"model": new.model} | owned.model_dump(exclude_unset=True))
        try:
            return battery_model(owned, owned.capacity_kwh, owned.power_kw)
        except InputError as error:
            raise InputError(error.field.removeprefix("battery."), error.message) from None


def list_offers(request: EconomicsRequest, home: Home) -> list[Offer]:
    requested, costs = request.battery, costs_with_defaults(request.costs)
    check_costs(costs, requested)
    capacities_kwh = request.capacities_kwh or []
    if not capacities_kwh and not request.products:
        capacities_kwh = (
            [requested.capacity_kwh] if requested.capacity_kwh else sizes_to_suit(home, requested)
        )
    if max(capacities_kwh, default=0) > LARGEST_CAPACITY_KWH:
        raise InputError("battery.capacity_kwh", f"give at most {LARGEST_CAPACITY_KWH:,.0f}")
    if any(0 < size < 0.001 for size in capacities_kwh):
        field = "capacities_kwh" if request.capacities_kwh else "battery.capacity_kwh"
        raise InputError(field, "give sizes of at least 0.001 kWh")
    offers = [sized_offer(size, requested, costs) for size in sorted(set(capacities_kwh) - {0})]
    offers += [
        quoted_offer(product, requested, index) for index, product in enumerate(request.products or [])
    ]
    if not offers:
        raise InputError("capacities_kwh", "give a size above zero, or leave it out for a range")
    return offers


def sizes_to_suit(home: Home, requested: BatteryRange) -> list[float]:
    """Round sizes up to a quarter more than what the site draws from the grid on a heavy day."""
    record = home.record
    drawn_kwh = home.by_interval(np.maximum(home.steps.deficit_kwh, 0))
    by_day = np.add.reduceat(drawn_kwh, record.days.starts)
    heavy_day_kwh = np.quantile(by_day[by_day > 0], 0.9) if by_day.any() else 1.0
    top_kwh = 1.25 * heavy_day_kwh / max(1 - requested.reserve_soc, 0.25)
    step = next((s for s in _ROUND_STEPS_KWH if s * _MOST_DEFAULT_SIZES >= top_kwh), _ROUND_STEPS_KWH[-1])
    count = min(max(math.ceil(top_kwh / step), 5), _MOST_DEFAULT_SIZES)
    # The best size is most often among the smallest, so those lie closer together.
    multiples = np.union1d(np.arange(1, count + 1), np.arange(1, 9) / 2)
    return list(map(float, (step * multiples).round(2)))


def _battery_model(capacity_kwh: float, requested: BatteryRange) -> BatteryModel:
    limits = [requested.power_kw, requested.c_rate and requested.c_rate * capacity_kwh]
    power_kw = min(filter(None, limits), default=None)
    return battery_model(requested, capacity_kwh, power_kw)


def sized_offer(capacity_kwh: float, requested: BatteryRange, costs: BatteryCosts) -> Offer:
    nameplate_kwh = requested.depth_of_discharge and capacity_kwh / requested.depth_of_discharge
    by_size = (costs.per_kwh or 0) * capacity_kwh + (costs.per_nameplate_kwh or 0) * (nameplate_kwh or 0)
    return Offer(_battery_model(capacity_kwh, requested), (costs.fixed or 0) + by_size, nameplate_kwh)


def quoted_offer(product: QuotedProduct, requested: BatteryRange, index: int) -> Offer:
    depth = product.depth_of_discharge or requested.depth_of_discharge
    capacity_kwh = product.capacity_kwh or (product.nameplate_kwh or 0) * (depth or 0)
    if not capacity_kwh:
        raise InputError(
            f"products.{index}.depth_of_discharge",
            "only part of a nameplate capacity is usable; give this, or the usable capacity_kwh",
        )
    own: dict[str, float | None] = {}
    if product.power_kw is not None:
        own |= {"power_kw": product.power_kw, "c_rate": None}
    if product.round_trip_efficiency is not None:
        one_way = math.sqrt(product.round_trip_efficiency)
        own |= {"charge_efficiency": one_way, "discharge_efficiency": one_way}
    battery = _battery_model(capacity_kwh, requested.model_copy(update=own))
    nameplate_kwh = product.nameplate_kwh or (depth and capacity_kwh / depth)
    return Offer(battery, product.price, nameplate_kwh, product.name, product.years, is_product=True)
