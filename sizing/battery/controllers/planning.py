"""Planning: find w(s), the worth of one more stored kWh at each level s, over the next 24 hours.

`predictive.py` states the problem and defines the terms. One plan is one backward pass:

1. Survey the day's prices, and choose the range of levels that the cells cover.
2. Under a demand charge or an import limit, set each slot's cap and reserve premium (`caps.py`).
3. Set the terminal value: w at the end of the 24 hours.
4. Take the blocks from the last to the first. In each, every forecast day offers some energy to each of the
   six uses (`uses.py`) at some price. `worth.py` carries each day's w back through those offers, and then
   takes the weighted mean over the days.
5. Keep that mean at the end of each block that will be followed. Acting reads it.

Offers are counted in the store. One that moves m kWh at the meter at price p, and A kWh in the store, has the
price p·m/A, so the losses are already in it.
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
"""The cells cover this many times the heaviest forecast day's deficit: a day's need and the next morning's.
Chosen by judgement: more would make the cells coarser, and less would cap what a large battery buys."""
_END_LEVEL_PRICE_RATIO = 10
"""With foresight, energy short of the final level is worth this many times the day's highest price. Any
figure that outbids every use would do."""
_TIE = 2e-5
"""Prices within this share of the day's highest are a tie, in which the battery serves, stores and sells, but
does not buy. It must be well above float32's rounding and well below any real spread of prices."""


class History(NamedTuple):
    """The record by slot, after one assumed day. The forecast days are stretches of it."""

    deficit_kwh: Floats
    totals: Matrix[Moved]
    """For each slot and use, the energy that all earlier slots offered. A block's offer is a difference of
    two rows."""


class Known(NamedTuple):
    """All that planning may read: the prices ahead, and the load and PV of the forecast days."""

    calendar: Calendar
    history: History


class Days(NamedTuple):
    """One plan's forecast: a row of `Forecast`."""

    first_slots: Ints
    weights: Floats
    heaviest_day_kwh: float


class Horizon(NamedTuple):
    """The 24 hours that one plan covers."""

    now: int
    """Its first slot."""
    followed: int
    """How many of its slots will be acted on before the next plan replaces it."""
    days: Days


class Block(NamedTuple):
    """A run of slots at one price, as it lies in each forecast day."""

    day_starts: Ints
    """The slot of the history at which each forecast day starts."""
    first: int
    """Counted from the start of the day."""
    stop: int


class PlanningScratch(NamedTuple):
    recursion: Recursion
    caps: Caps


class Scale(Record):
    """What is needed to read a plan's cells."""

    span_kwh: float
    """The range of levels that the cells cover: the capacity, or what a day can use if that is less. Zero
    before the first plan."""
    tie_per_kwh: float
    """`_TIE` as a price."""
    blocks: int


class WorthPlan(NamedTuple):
    """The worth over the hours that will be followed. Block 0 is the last of them."""

    worth: SingleRows
    """w at the end of each block, by cell."""
    bounds: Ints
    """Block b runs from the slot `bounds[b + 1]` up to `bounds[b]`."""
    scale: Table[Scale]
    """One row."""


def new_plan(day_slots: int) -> WorthPlan:
    worth = np.zeros((day_slots, CELLS), np.float32)
    return WorthPlan(worth, np.zeros(day_slots + 1, np.int64), zeroed(Scale, 1))


class Stops(NamedTuple):
    """The policy's thresholds: the level in kWh at which each use stops paying."""

    serve: float
    sell: float
    store: float
    buy: float


@inner_subroutine
def _favour(use: int, tie: float, rules: Rules) -> float:
    """Give the amount by which a use's price is improved, so that a tie is settled as `_TIE` says."""
    return -tie if use == BUY else tie * rules.tie_for_sale if use == SELL else tie


@inner_subroutine
def _level_worth(curve: Singles, per_kwh: float, cell_kwh: float, beyond_kwh: float) -> float:
    """Find the level at which w falls to this price, or `beyond_kwh` if it never does."""
    cells = count_above(load(curve, 0), filled(per_kwh))
    return beyond_kwh if cells == CELLS else cells * cell_kwh


@inner_subroutine
def stops_at(curve: Singles, scale: Scale, buy: float, sell: float, rules: Rules) -> Stops:
    """Find the thresholds under this curve of w, at these import and export prices."""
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
    """Give the day's highest price in magnitude, its lowest price, and the span of the cells.

    The span is what the load may need, plus what could be sold at a gain or bought at a negative price.
    """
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
    """Set the terminal value: reuse the previous plan's value function for this time of day.

    It is held to `highest`, so that a worth cannot outlast the prices that made it. The first plan takes
    `lowest`. An `end_kwh` that is not negative is the level at which a run with foresight must end.
    """
    mean, last_span_kwh = recursion.mean, last_plan.scale[0].span_kwh
    for cell in range(CELLS):
        if end_kwh >= 0:
            mean[cell] = _END_LEVEL_PRICE_RATIO * highest if cell * span_kwh / CELLS < end_kwh else 0.0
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
    totals: Matrix[Moved], block: Block, slot: Slot, wear: float, offers: Matrix[Offer]
) -> None:
    """Fill `offers` with each forecast day's energy and price for each use, as if there were no cap."""
    starts, first, last = block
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
def _cap_offers(history: History, block: Block, cap_kwh: float, price: float, offers: Matrix[Offer]) -> None:
    """Correct the offers for a cap on each slot's import. Serving the load above the cap becomes shaving,
    which earns `price` more, and buying is limited to the room under the cap."""
    totals, (starts, first, last) = history.totals, block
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
    """Where a use pays better than the one that must come before it, offer both at their mean price.

    For example, a sale above the import price begins only once the load is served. Running at full power for
    part of the block earns the mean of the two, and w then still falls with the level.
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
    """Add the reserve premium of these slots to each day's w, but raise none past `most`, the worth of a kWh
    that is sure to be needed."""
    premium, ceiling = filled(0.0), filled(most)
    for slot in range(first, last):
        premium = premium + load(caps.premiums, slot * CELLS)
    for day in range(worth.shape[0]):
        was = load(worth, day * CELLS)
        raised = where_above(was + premium, ceiling, ceiling, was + premium)
        store(worth, day * CELLS, where_above(was, raised, was, raised))


@inner_subroutine
def _block_start(slots: Table[Slot], horizon: Horizon, stop: int) -> int:
    """Find the first slot of the block that ends at `stop`. None straddles the end of the followed hours."""
    first = stop - 1
    while first > 0 and first != horizon.followed:
        slot = slots[horizon.now + first]
        if slot.opens_near_block if stop <= horizon.followed else slot.opens_far_block:
            break
        first -= 1
    return first


@inner_subroutine
def _take_uses(
    totals: Matrix[Moved], is_capped: bool, days: int, scale: Scale, rules: Rules, recursion: Recursion
) -> None:
    """Carry each day's worth back through one block's offers, from the last use to the first."""
    for use in (SERVE, ABSORB, STORE):
        if _is_ever_offered(totals, use) and _is_ever_offered(totals, use + 1):
            _pool(recursion.offers, use, use + 1, days)
    for use in range(USES - 1, -1, -1):
        if _is_ever_offered(totals, use) or (use == SHAVE and is_capped):
            take_use(recursion, use, days, scale.span_kwh / CELLS, _favour(use, scale.tie_per_kwh, rules))


@inner_subroutine
def make_plan(
    known: Known,
    horizon: Horizon,
    rules: Rules,
    peaks: Table[Peak],
    scratch: PlanningScratch,
    plan: WorthPlan,
) -> None:
    """Replace the last plan with one for this horizon, by one backward pass over its blocks."""
    (calendar, history), (now, followed, forecast), (recursion, caps) = known, horizon, scratch
    days = forecast.weights.size
    while forecast.weights[days - 1] == 0:  # the days are in falling order of weight
        days -= 1
    dearest, cheapest, span_kwh = _survey_day(calendar.slots, now, rules, forecast.heaviest_day_kwh)
    stop, end_kwh = rules.day_slots, -1.0
    if rules.has_foresight and now + stop >= calendar.record_slots:
        stop, end_kwh = calendar.record_slots - now, rules.end_level_kwh
    lowest, highest = cheapest / rules.into_store, dearest * rules.out_of_store
    has_caps = len(peaks) > 0 or rules.import_limit_kw < np.inf
    if has_caps and set_caps(
        calendar,
        history.deficit_kwh,
        now,
        peaks,
        rules,
        dearest=dearest,
        cell_kwh=span_kwh / CELLS,
        caps=caps,
    ):
        # What is kept in reserve is worth what it would cost to replace.
        lowest = highest = dearest / rules.into_store
    # This reads the last plan, so it comes before that is overwritten.
    _set_terminal_worth(plan, span_kwh, lowest, highest, end_kwh, recursion)
    scale = plan.scale[0]
    scale.span_kwh, scale.tie_per_kwh, scale.blocks = span_kwh, _TIE * dearest, 0
    while True:
        first = _block_start(calendar.slots, horizon, stop)
        if stop <= followed:
            store(plan.worth, scale.blocks * CELLS, load(recursion.mean, 0))
            plan.bounds[scale.blocks], plan.bounds[scale.blocks + 1] = now + stop, now + first
            scale.blocks += 1
        if first == 0:  # acting needs the worth only at each block's end
            break
        block, slot = Block(forecast.first_slots, first, stop), calendar.slots[now + first]
        _block_offers(history.totals, block, slot, rules.wear_per_kwh, recursion.offers)
        cap = caps.of_slot[first]
        is_capped = has_caps and cap.kwh < np.inf
        if is_capped:
            _cap_offers(history, block, cap.kwh, cap.per_kwh, recursion.offers)
        _take_uses(history.totals, is_capped, days, scale, rules, recursion)
        if is_capped:
            _add_premiums(caps, first, stop, dearest + cap.per_kwh, recursion.worth)
        take_mean(recursion, forecast.weights, days)
        stop = first
