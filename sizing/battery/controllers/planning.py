"""Planning: what one more kWh in store is worth over the next day, at each level of charge.

The day is cut into blocks of one price. Going backwards, each block offers the six uses on each forecast day,
and `worth.py` carries the worth through them. The plan keeps the worth at the end of each block.
"""

from typing import NamedTuple

import numpy as np

from sizing.battery.controllers.caps import Caps, Peak, set_caps
from sizing.battery.controllers.cells import CELLS, count_above, filled, load, store, where_above
from sizing.battery.controllers.outlook import Calendar, Slot
from sizing.battery.controllers.uses import ABSORB, BUY, SELL, SERVE, SHAVE, STORE, USES, Moved, Rules
from sizing.battery.controllers.worth import Offer, Recursion, take_mean, take_use
from sizing.core.arrays import Floats, Ints
from sizing.core.compiled import inner_subroutine
from sizing.core.kernel_records import Matrix, Record, SingleRows, Singles, Table, zeroed

_DAYS_OF_NEED = 1.5
"""The cells cover this many of the heaviest forecast day's deficit: a day's, and the next morning's."""
_TIE = 2e-5
"""Of the day's highest price. In a tie the battery serves, stores and sells, and does not buy."""


class History(NamedTuple):
    """By slot of the history, in which the forecast days lie."""

    deficit_kwh: Floats
    totals: Matrix[Moved]
    """For each slot and use, what all earlier slots offered."""


class Days(NamedTuple):
    """One plan's forecast."""

    first_slots: Ints
    weights: Floats
    heaviest_day_kwh: float


class Scale(Record):
    span_kwh: float
    """The levels that the cells cover: of a vast store, what a day can use. Zero before the first plan."""
    tie_per_kwh: float
    blocks: int


class WorthPlan(NamedTuple):
    """The hours to be followed, as blocks that are numbered from the last."""

    worth: SingleRows
    """For each block, at its end, and each cell."""
    bounds: Ints
    """Block b runs from the slot `bounds[b + 1]` up to `bounds[b]`."""
    scale: Table[Scale]
    """One row."""


def new_plan(day_slots: int) -> WorthPlan:
    worth = np.zeros((day_slots, CELLS), np.float32)
    return WorthPlan(worth, np.zeros(day_slots + 1, np.int64), zeroed(Scale, 1))


class Stops(NamedTuple):
    """The levels in kWh at which each use stops paying."""

    serve: float
    sell: float
    store: float
    buy: float


@inner_subroutine
def _favour(use: int, tie: float, rules: Rules) -> float:
    return -tie if use == BUY else tie * rules.tie_for_sale if use == SELL else tie


@inner_subroutine
def _level_worth(curve: Singles, per_kwh: float, cell_kwh: float, beyond_kwh: float) -> float:
    """The level at which a stored kWh's worth falls to this price."""
    cells = count_above(load(curve, 0), filled(per_kwh))
    return beyond_kwh if cells == CELLS else cells * cell_kwh


@inner_subroutine
def stops_at(curve: Singles, scale: Scale, buy: float, sell: float, rules: Rules) -> Stops:
    tie, cell_kwh, full_kwh = scale.tie_per_kwh, scale.span_kwh / CELLS, rules.capacity_kwh
    served = (buy + _favour(SERVE, tie, rules) - rules.wear_per_kwh) * rules.out_of_store
    sold = (sell + _favour(SELL, tie, rules) - rules.wear_per_kwh) * rules.out_of_store
    stored = (sell - _favour(STORE, tie, rules)) / rules.into_store
    bought = (buy - _favour(BUY, tie, rules)) / rules.into_store
    return Stops(
        _level_worth(curve, served, cell_kwh, full_kwh),
        _level_worth(curve, sold, cell_kwh, full_kwh),
        _level_worth(curve, stored, cell_kwh, full_kwh),
        _level_worth(curve, bought, cell_kwh, scale.span_kwh),
    )


@inner_subroutine
def _survey_day(slots: Table[Slot], now: int, rules: Rules, need_kwh: float) -> tuple[float, float, float]:
    """The day's highest and lowest price, and the span of the cells."""
    into, out, hours = rules.into_store, rules.out_of_store, rules.slot_hours
    dearest, cheapest, day = 1e-9, np.inf, range(now, now + rules.day_slots)
    for slot in day:
        buy, sell = slots[slot].import_per_kwh, slots[slot].export_per_kwh
        dearest, cheapest = max(dearest, abs(buy), abs(sell)), min(cheapest, sell, buy)
    span_kwh = _DAYS_OF_NEED * need_kwh / out
    for slot in day:
        if rules.may_sell and (slots[slot].export_per_kwh - rules.wear_per_kwh) * out > cheapest / into:
            span_kwh += min(rules.power_kw, rules.export_limit_kw) * hours / out
        if rules.may_buy and slots[slot].import_per_kwh < 0:
            span_kwh += min(rules.power_kw, rules.import_limit_kw) * hours
    return dearest, cheapest, min(span_kwh, rules.capacity_kwh) if span_kwh > 0 else rules.capacity_kwh


@inner_subroutine
def _set_terminal_worth(
    last_plan: WorthPlan, span_kwh: float, lowest: float, highest: float, end_kwh: float, recursion: Recursion
) -> None:
    """Terminal value: reuse the previous plan's value function for this time of day."""
    mean, last_span_kwh = recursion.mean, last_plan.scale[0].span_kwh
    for cell in range(CELLS):
        if end_kwh >= 0:
            mean[cell] = 10 * highest if cell * span_kwh / CELLS < end_kwh else 0.0
        elif last_span_kwh == 0:
            mean[cell] = min(lowest, highest)
        else:
            same_level = min(int((cell + 0.5) * span_kwh / last_span_kwh), CELLS - 1)
            mean[cell] = min(last_plan.worth[0, same_level], highest)
    for day in range(recursion.worth.shape[0]):
        store(recursion.worth, day * CELLS, load(mean, 0))


@inner_subroutine
def _is_ever_offered(totals: Matrix[Moved], use: int) -> bool:
    return totals[len(totals) - 1, use].in_store_kwh > 0


@inner_subroutine
def _block_offers(
    totals: Matrix[Moved], starts: Ints, first: int, last: int, slot: Slot, wear: float, offers: Matrix[Offer]
) -> None:
    buy, sell = slot.import_per_kwh, slot.export_per_kwh
    for use in range(SERVE, USES):
        if not _is_ever_offered(totals, use):
            continue
        price = buy - wear if use == SERVE else sell - wear if use == SELL else sell if use == STORE else buy
        price = 0.0 if use == ABSORB else price
        share = slot.export_share if use == SELL else 1.0
        for day in range(starts.size):
            begin, end = (
                totals[np.uint64(starts[day] + first), use],
                totals[np.uint64(starts[day] + last), use],
            )
            in_store, at_meter = end.in_store_kwh - begin.in_store_kwh, end.at_meter_kwh - begin.at_meter_kwh
            offers[use, day].kwh = in_store * share if in_store > 1e-9 else 0.0
            offers[use, day].per_kwh = price * at_meter / in_store if in_store > 1e-9 else 0.0
    for day in range(starts.size):
        offers[SHAVE, day].kwh = 0.0


@inner_subroutine
def _cap_offers(
    history: History, starts: Ints, first: int, last: int, cap_kwh: float, price: float, offers: Matrix[Offer]
) -> None:
    """Under a cap on each slot's import, part of serving is shaving, and there is less room to buy."""
    totals = history.totals
    for day in range(starts.size):
        served = shaved = offered = bought = 0.0
        for slot in range(starts[day] + first, starts[day] + last):
            serves = totals[slot + 1, SERVE].at_meter_kwh - totals[slot, SERVE].at_meter_kwh
            buys = totals[slot + 1, BUY].at_meter_kwh - totals[slot, BUY].at_meter_kwh
            room = cap_kwh - max(history.deficit_kwh[slot], 0.0)
            served, shaved = served + serves, shaved + min(max(-room, 0.0), serves)
            offered, bought = offered + buys, bought + min(max(room, 0.0), buys)
        if shaved > 0:
            shave, serve = offers[SHAVE, day], offers[SERVE, day]
            shave.kwh, shave.per_kwh = serve.kwh * shaved / served, serve.per_kwh + price
            serve.kwh -= shave.kwh
        if offered > 0:
            offers[BUY, day].kwh *= bought / offered


@inner_subroutine
def _pool(offers: Matrix[Offer], first_use: int, next_use: int, days: int) -> None:
    """Where a use is better than the one that must come before it, offer both at their mean price.

    A sale above the import price, say, begins only once the load is served. Running at full power for part of
    the block earns that mean, and the worth then falls with the level, as the thresholds need.
    """
    sign = -1.0 if first_use >= ABSORB else 1.0
    for day in range(days):
        first, then = offers[first_use, day], offers[next_use, day]
        if (
            first.kwh > 0
            and then.kwh > 0
            and sign * (then.per_kwh - first.per_kwh) > _TIE * abs(first.per_kwh)
        ):
            kwh = first.kwh + then.kwh
            then.per_kwh = (first.kwh * first.per_kwh + then.kwh * then.per_kwh) / kwh
            first.kwh, then.kwh = 0.0, kwh


@inner_subroutine
def _add_premiums(caps: Caps, first: int, last: int, most: float, worth: SingleRows) -> None:
    """No kWh is worth more than one that is sure to be needed."""
    premium, ceiling = filled(0.0), filled(most)
    for slot in range(first, last):
        premium = premium + load(caps.premiums, slot * CELLS)
    for day in range(worth.shape[0]):
        was = load(worth, day * CELLS)
        raised = where_above(was + premium, ceiling, ceiling, was + premium)
        store(worth, day * CELLS, where_above(was, raised, was, raised))


@inner_subroutine
def make_plan(
    calendar: Calendar,
    history: History,
    forecast: Days,
    now: int,
    followed: int,
    rules: Rules,
    peaks: Table[Peak],
    recursion: Recursion,
    caps: Caps,
    plan: WorthPlan,
) -> None:
    """Replace the last plan with one for the day from the slot `now`, to be followed for so many slots."""
    slots, starts, days, offers = (
        calendar.slots,
        forecast.first_slots,
        forecast.weights.size,
        recursion.offers,
    )
    while forecast.weights[days - 1] == 0:
        days -= 1
    dearest, cheapest, span_kwh = _survey_day(slots, now, rules, forecast.heaviest_day_kwh)
    last, end_kwh, tie, cell_kwh = rules.day_slots, -1.0, _TIE * dearest, span_kwh / CELLS
    if rules.end_level_kwh >= 0 and now + last >= calendar.record_slots:
        last, end_kwh = calendar.record_slots - now, rules.end_level_kwh
    lowest, highest = cheapest / rules.into_store, dearest * rules.out_of_store
    is_capped = len(peaks) > 0 or rules.import_limit_kw < np.inf
    if is_capped and set_caps(calendar, history.deficit_kwh, now, peaks, rules, dearest, cell_kwh, caps):
        # What is kept in reserve is worth what it would cost to replace.
        lowest = highest = dearest / rules.into_store
    _set_terminal_worth(plan, span_kwh, lowest, highest, end_kwh, recursion)
    blocks = 0
    while True:
        first = last - 1
        while first > 0 and first != followed:
            if (
                slots[now + first].opens_near_block
                if last <= followed
                else slots[now + first].opens_far_block
            ):
                break
            first -= 1
        if last <= followed:
            store(plan.worth, blocks * CELLS, load(recursion.mean, 0))
            plan.bounds[blocks], plan.bounds[blocks + 1], blocks = now + last, now + first, blocks + 1
        if first == 0:
            break
        _block_offers(history.totals, starts, first, last, slots[now + first], rules.wear_per_kwh, offers)
        cap_kwh, price = caps.of_slot[first].kwh if is_capped else np.inf, caps.of_slot[first].per_kwh
        if cap_kwh < np.inf:
            _cap_offers(history, starts, first, last, cap_kwh, price, offers)
        for use in (SERVE, ABSORB, STORE):
            if _is_ever_offered(history.totals, use) and _is_ever_offered(history.totals, use + 1):
                _pool(offers, use, use + 1, days)
        for use in range(USES - 1, -1, -1):
            if _is_ever_offered(history.totals, use) or (use == SHAVE and cap_kwh < np.inf):
                take_use(recursion, use, days, cell_kwh, _favour(use, tie, rules))
        if cap_kwh < np.inf:
            _add_premiums(caps, first, last, dearest + price, recursion.worth)
        take_mean(recursion, forecast.weights, days)
        last = first
    scale = plan.scale[0]
    scale.span_kwh, scale.tie_per_kwh, scale.blocks = span_kwh, tie, blocks
