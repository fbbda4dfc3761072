"""The first CDR plans gave their prices in cents, where the standard asks for dollars."""

from collections.abc import Iterator
from statistics import median

from sizing.tariffs.plans.cdr_schema import Contract, Rate
from sizing.tariffs.plans.reading import PlanReading

# Australian usage rates lie between about 10 and 80 cents, far from this on either reading.
_MOST_DOLLARS_PER_KWH = 4.0


def convert_cents(contract: Contract, reading: PlanReading) -> None:
    """Turn the contract's rates into dollars, in place, if they are in cents. Fees were always in dollars."""
    usage = [rate for period in contract.tariff_period for rate in period.every_rate]
    prices = [step.unit_price for rate in usage for step in rate.rates if step.unit_price > 0]
    if not prices or median(prices) <= _MOST_DOLLARS_PER_KWH:
        return
    reading.assume(
        f"The plan's usage price of {median(prices):g} can only be cents, so all its rates were read so."
    )
    for rate in (*usage, *_other_rates(contract)):
        rate.daily_supply_charge = rate.daily_supply_charge and _dollars(rate.daily_supply_charge)
        for step in rate.rates:
            step.unit_price = _dollars(step.unit_price)
    for period in contract.tariff_period:
        period.daily_supply_charge = period.daily_supply_charge and _dollars(period.daily_supply_charge)
        for demand in period.demand_charges:
            demand.amount = _dollars(demand.amount)


def _other_rates(contract: Contract) -> Iterator[Rate]:
    for block in contract.controlled_load:
        yield from block.every_rate
    for entry in contract.solar_feed_in_tariff:
        yield from filter(None, (entry.single_tariff, *entry.time_varying_tariffs))


def _dollars(cents: float) -> float:
    return round(cents / 100, 12)
