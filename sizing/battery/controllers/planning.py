"""What one more kWh in store is worth over the next day, at each level of charge.

For each forecast day d, w_d(level) is carried backwards through blocks of time under one policy for all
days: a use is taken wherever its price beats the weighted mean of w. So no day is run with foresight.
A discharge of A kWh at price p, down to the level c at which the mean passes p, gives

    w(s) ← w(s) below c,   p from c to c + A,   w(s − A) above

and a charge mirrors it. With w held as means over equal cells, that is a masked shift, which is done for
all cells at once in float32. Working with worth rather than cost keeps that precision enough.
"""

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros
from numpy.typing import NDArray

from sizing.battery.controllers import outlook, uses
from sizing.battery.controllers.cells import CELLS, filled, load, running_minimum, store, where_above
from sizing.battery.controllers.outlook import EXPORT_ROOM, MONTH, SLOT_RATES
from sizing.battery.controllers.uses import ABSORB, AT_METER, IN_STORE, SELL, SERVE, SHAVE, STORE, RuleTerms
from sizing.battery.inner_loops import inner_subroutine
from sizing.battery.step import POWER_KW, Terms, store_change_kwh
from sizing.core.arrays import Floats, Ints

Singles = NDArray[np.float32]

MARGIN = CELLS + 16
"""Zeros on each side of a row of cells, so that a shift needs no bounds."""
PADDED_CELLS = CELLS + 2 * MARGIN
_DAYS_OF_NEED = 1.5
_SPIKE_WEIGHT = 0.5
_PEAK_SPREAD_HOURS = 2.0
"""A shortfall against a cap is taken to spread over this long, when it is priced in advance."""
UNSERVED_PRICE_RATIO = 20.0
TIE = 2e-5
"""Of the day's highest price. In a tie the battery serves, stores and sells, and does not buy."""


@inner_subroutine
def trading_efficiencies(terms: Terms, rules: RuleTerms) -> tuple[float, float]:
    """Into the store and out of it, at full power."""
    power_kw = min(terms[POWER_KW], max(rules[uses.CAPACITY], 1.0))
    into = max(store_change_kwh(terms, power_kw, 1.0) / power_kw, 1e-3)
    return into, -power_kw / store_change_kwh(terms, -power_kw, 1.0)


@inner_subroutine
def survey_day(
    slots: Floats, now: int, terms: Terms, rules: RuleTerms, trading: tuple[float, float], need_kwh: float
) -> tuple[float, float, float]:
    """The day's highest and lowest price, and the span of the cells: of a vast store, what a day can use."""
    (into, out), hours, capacity_kwh = trading, rules[uses.SLOT_HOURS], rules[uses.CAPACITY]
    dearest, cheapest, day = 1e-9, np.inf, range(now, now + round(24 / hours))
    for slot in day:
        dearest = max(dearest, abs(slots[slot, outlook.BUY]), abs(slots[slot, outlook.SELL]))
        cheapest = min(cheapest, slots[slot, outlook.SELL], slots[slot, outlook.BUY])
    span_kwh = _DAYS_OF_NEED * need_kwh / out
    for slot in day:
        if rules[uses.MAY_SELL] and (slots[slot, outlook.SELL] - rules[uses.WEAR]) * out > cheapest / into:
            span_kwh += min(terms[POWER_KW], rules[uses.EXPORT_LIMIT]) * hours / out
        if rules[uses.MAY_BUY] and slots[slot, outlook.BUY] < 0:
            span_kwh += min(terms[POWER_KW], rules[uses.IMPORT_LIMIT]) * hours
    return dearest, cheapest, min(span_kwh, capacity_kwh) if span_kwh > 0 else capacity_kwh


@inner_subroutine
def is_ever_offered(totals: Floats, use: int) -> bool:
    return totals[len(totals) - 1, use, IN_STORE] > 0


@inner_subroutine
def block_offers(
    totals: Floats, starts: Ints, first: int, last: int, slots: Floats, now: int, wear: float, offers: Floats
) -> None:
    """Fill `offers[use, day]` with the kWh of store that the block offers, and the price of each."""
    buy, sell = slots[now + first, outlook.BUY], slots[now + first, outlook.SELL]
    for use in range(SERVE, uses.USES):
        if not is_ever_offered(totals, use):
            continue
        price = buy - wear if use == SERVE else sell - wear if use == SELL else sell if use == STORE else buy
        price = 0.0 if use == ABSORB else price
        share = slots[now + first, EXPORT_ROOM] if use == SELL else 1.0
        for day in range(starts.size):
            begin, end = np.uint64(starts[day] + first), np.uint64(starts[day] + last)
            in_store = totals[end, use, IN_STORE] - totals[begin, use, IN_STORE]
            at_meter = totals[end, use, AT_METER] - totals[begin, use, AT_METER]
            offers[use, 0, day] = in_store * share if in_store > 1e-9 else 0.0
            offers[use, 1, day] = price * at_meter / in_store if in_store > 1e-9 else 0.0
    for day in range(starts.size):
        offers[SHAVE, 0, day] = 0.0


@inner_subroutine
def slot_cap(
    slots: Floats, now: int, ahead: int, targets_kw: Floats, caps_kw: Floats, rules: RuleTerms, dearest: float
) -> tuple[float, float]:
    """The import to stay under in a slot, and the price of a kWh above it."""
    cap_kw, price, slot = rules[uses.IMPORT_LIMIT], UNSERVED_PRICE_RATIO * dearest, now + ahead
    for charge in range(targets_kw.size):
        own_kw = caps_kw[charge] if slots[slot, MONTH] == slots[now, MONTH] else targets_kw[charge]
        if slots[slot, SLOT_RATES + charge] > 0 and own_kw < cap_kw:
            cap_kw, price = own_kw, slots[slot, SLOT_RATES + charge] / _PEAK_SPREAD_HOURS
    return cap_kw * rules[uses.SLOT_HOURS], price


@inner_subroutine
def cap_offers(
    totals: Floats,
    deficit_kwh: Floats,
    starts: Ints,
    first: int,
    last: int,
    cap_kwh: float,
    price: float,
    offers: Floats,
) -> None:
    """Under a cap on each slot's import, part of serving is shaving, and there is less room to buy."""
    for day in range(starts.size):
        served = shaved = offered = bought = 0.0
        for slot in range(starts[day] + first, starts[day] + last):
            serves = totals[slot + 1, SERVE, AT_METER] - totals[slot, SERVE, AT_METER]
            buys = totals[slot + 1, uses.BUY, AT_METER] - totals[slot, uses.BUY, AT_METER]
            room = cap_kwh - max(deficit_kwh[slot], 0.0)
            served, shaved = served + serves, shaved + min(max(-room, 0.0), serves)
            offered, bought = offered + buys, bought + min(max(room, 0.0), buys)
        if shaved > 0:
            offers[SHAVE, 0, day] = offers[SERVE, 0, day] * shaved / served
            offers[SHAVE, 1, day] = offers[SERVE, 1, day] + price
            offers[SERVE, 0, day] -= offers[SHAVE, 0, day]
        if offered > 0:
            offers[uses.BUY, 0, day] *= bought / offered


@inner_subroutine
def spike_chances(past_kwh: Floats, cap_kwh: float, cell_kwh: float, chances: Singles) -> None:
    """For each cell, the share of past slots, at any hour, whose excess over the cap reached it."""
    for cell in range(chances.size):
        chances[cell] = 0
    for deficit in past_kwh:
        if deficit > cap_kwh:
            chances[int(min((deficit - cap_kwh) / cell_kwh, CELLS - 1))] += 1 / past_kwh.size
    for cell in range(chances.size - 2, -1, -1):
        chances[cell] += chances[cell + 1]


@inner_subroutine
def add_spike_premium(worth: Singles, chances: Singles, price: float) -> None:
    """A dozen days seldom show a rare spike at this very hour, yet an empty battery would miss it."""
    premium = filled(_SPIKE_WEIGHT * price) * load(chances, 0)
    for day in range(worth.shape[0]):
        store(worth, day * CELLS, load(worth, day * CELLS) + premium)


@inner_subroutine
def favour_of(use: int, tie: float, rules: RuleTerms) -> float:
    return -tie if use == uses.BUY else tie * rules[uses.TIE_FOR_SALE] if use == SELL else tie


@inner_subroutine
def take_use(
    worth: Singles,
    mean: Singles,
    offers: Floats,
    use: int,
    days: int,
    cell_kwh: float,
    favour: float,
    moved: Singles,
) -> None:
    """Carry each day's worth back through one use, whose price is bettered by `favour` to settle a tie."""
    is_charge = use >= ABSORB
    sign = np.float32(1.0 if is_charge else -1.0)
    best, signed_mean = sign * mean[0 if is_charge else CELLS - 1], filled(sign) * load(mean, 0)
    taken = 0  # a bit for each day, since a branch on each would often be mispredicted
    for day in range(days):
        bar = sign * np.float32(offers[use, 1, day]) - np.float32(favour)
        taken |= ((offers[use, 0, day] > 0) & (best > bar)) << day
    left = taken
    while left:
        day, left = trailing_zeros(left), left & (left - 1)
        price, was = np.float32(offers[use, 1, day]), load(worth, day * CELLS)
        now = where_above(signed_mean, filled(sign * price - np.float32(favour)), filled(price), was)
        store(worth, day * CELLS, now)
        store(moved, day * PADDED_CELLS + MARGIN, was - now)
    while taken:
        day, taken = trailing_zeros(taken), taken & (taken - 1)
        shift = min(offers[use, 0, day] / cell_kwh, CELLS)
        position = MARGIN + shift if is_charge else MARGIN - shift
        upper, low = np.float32(position - int(position)), day * PADDED_CELLS + int(position)
        shifted = filled(np.float32(1) - upper) * load(moved, low) + filled(upper) * load(moved, low + 1)
        store(worth, day * CELLS, load(worth, day * CELLS) + shifted)


@inner_subroutine
def mean_worth(worth: Singles, weights: Floats, days: int, mean: Singles) -> None:
    """Made to fall with the level, so that each use has one threshold."""
    total = filled(0.0)
    for day in range(days):
        total = total + filled(weights[day]) * load(worth, day * CELLS)
    store(mean, 0, running_minimum(total))
