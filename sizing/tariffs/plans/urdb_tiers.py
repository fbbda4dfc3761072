"""The tiers of a URDB rate's period: in kWh, in kWh for each kW of the peak, or one kind inside the other."""

from itertools import pairwise
from typing import Any

from sizing.core.errors import InputError
from sizing.core.messages import refusal
from sizing.tariffs.plans.reading import Amount, PlanPart, PlanReading, Quantity, joined

Fields = dict[str, Any]
_SCALES = {
    "kwh": (),
    "kwh daily": ("times_days",),
    "kwh/kw": ("times_peak_kw",),
    "kwh/kw daily": ("times_days", "times_peak_kw"),
}
_UNLIMITED = 1e12
"""A `max` this large is a rate's way of saying that there is no limit."""
_ENDLESS_BLOCK_KWH_PER_KW = 1e6


class UrdbTier(PlanPart):
    rate: Amount | None = None
    adj: Amount = 0.0
    sell: Amount | None = None
    max: Quantity | None = None
    unit: str | None = None

    @property
    def price(self) -> float:
        return round((self.rate or 0.0) + self.adj, 12)

    @property
    def limit(self) -> float | None:
        return self.max if self.max and self.max < _UNLIMITED else None


def tier_limits(tiers: list[UrdbTier], path: str, reading: PlanReading) -> list[float]:
    """Where each tier after the first starts."""
    limits = [0.0]
    for index, tier in enumerate(tiers[:-1]):
        if tier.max is None or tier.max <= limits[-1]:
            raise _out_of_order(joined(path, index, "max"))
        limits.append(tier.max)
    _note_a_last_limit(tiers[-1], reading)
    return [limit for limit in limits[1:] if limit < _UNLIMITED]


def _note_a_last_limit(last: UrdbTier, reading: PlanReading) -> None:
    if last.limit:
        reading.assume("The last tier has a limit, and its price was kept beyond it.")


def _out_of_order(path: str) -> InputError:
    return refusal(
        path,
        "plan_tier_limits",
        "each tier but the last needs a max above the one before, since they are cumulative",
        text="The limits of the plan's tiers are missing or out of order. Enter its prices yourself.",
    )


def tiered_price(tiers: list[UrdbTier], prices: list[float], path: str, reading: PlanReading) -> Fields:
    """Give a period's first price and its tiers. `prices` are those of import or of export, by tier."""
    if len(set(prices)) == 1:
        return {"per_kwh": prices[0]}
    units = [(tier.unit or tiers[0].unit or "kWh").strip().lower() for tier in tiers]
    limited = {unit for unit, tier in zip(units, tiers, strict=True) if tier.limit}
    if limited in ({"kwh", "kwh/kw"}, {"kwh daily", "kwh/kw daily"}):
        first, steps = _nested_steps(tiers, ["/kw" in unit for unit in units], prices, path, reading)
        scales = _SCALES[max(limited, key=len)]
        return {"per_kwh": first, "tiers": {"steps": steps} | dict.fromkeys(scales, True)}
    steps = [
        {"above_kwh": limit, "per_kwh": price}
        for limit, price in zip(tier_limits(tiers, path, reading), prices[1:], strict=False)
    ]
    if all(step["per_kwh"] == prices[0] for step in steps):
        return {"per_kwh": prices[0]}
    for index, unit in enumerate(units[: len(steps)]):
        if unit not in _SCALES or unit != units[0]:
            raise refusal(
                joined(path, index, "unit"),
                "plan_unit_unknown",
                "a period's tiers must be in kWh or kWh/kW, all daily or none; "
                "enter this tariff in our own fields",
                text="The plan's tiers are in units that cannot be read. Enter its prices yourself.",
            )
    return {"per_kwh": prices[0], "tiers": {"steps": steps} | dict.fromkeys(_SCALES[units[0]], True)}


def _nested_steps(
    tiers: list[UrdbTier], is_block: list[bool], prices: list[float], path: str, reading: PlanReading
) -> tuple[float, list[Fields]]:
    """Steps in kWh lie inside blocks of kWh/kW, and end with their block at the latest.

    A rate that opens with a block writes each block before its steps, as NREL's System Advisor Model reads
    it. One that opens with steps writes the block after them, with the price of what is left of it.
    """
    blocks_lead, ends = is_block[0], list[tuple[float | None, float | None, float]]()
    blocks = [tier.limit for tier, own in zip(tiers, is_block, strict=True) if own]
    place = -1 if blocks_lead else 0
    for index, (tier, price) in enumerate(zip(tiers, prices, strict=True)):
        is_last = index == len(tiers) - 1
        place += is_block[index] and blocks_lead
        block = blocks[place] if place < len(blocks) else None
        has_steps = (
            not is_last and not is_block[index + 1] and (tiers[index + 1].limit or index + 2 < len(tiers))
        )
        if is_block[index] and blocks_lead and has_steps:
            continue  # only a heading for the steps that follow
        cap = None if is_block[index] else tier.limit
        if not is_last and block is None and cap is None:
            raise _out_of_order(joined(path, index, "max"))
        ends.append((block, cap, price))
        if not blocks_lead and cap is None:
            place += 1
            if not is_block[index] and not is_last:
                reading.doubt(
                    path,
                    "A step in kWh has no limit, so it was ended with the first block of kWh for each kW, "
                    "and each later price was taken to start at its own limit.",
                    ("import_per_kwh",),
                )
    reading.assume("Steps in kWh were read as lying inside the blocks of kWh for each kW of the peak.")
    steps = [
        {"above_kwh": block or _ENDLESS_BLOCK_KWH_PER_KW, "per_kwh": price}
        | ({"at_most_kwh": cap} if cap else {})
        for (block, cap, _), (*_, price) in pairwise(ends)
    ]
    return ends[0][2], steps
