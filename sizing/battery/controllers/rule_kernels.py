"""The two causal rules. Flows are at the AC side, charging positive; levels exclude the reserve."""

import numpy as np

from sizing.battery.step import DISCHARGE_EFFICIENCY, TERMS, Terms, battery_step
from sizing.core.arrays import Floats, Ints
from sizing.core.compiled import kernel, subroutine

REMEMBERED_DAYS = 7


@kernel(f"void(f8[::1], f8[::1], {TERMS}, f8, f8, f8[:, ::1])")
def follow_surplus(
    deficit_kwh: Floats, hours: Floats, terms: Terms, capacity_kwh: float, level: float, run: Floats
) -> None:
    """Take what fits of each surplus, and give what is there to each deficit. Rows: flow, level, standby."""
    for step in range(deficit_kwh.size):
        flow, level, standby = battery_step(terms, capacity_kwh, level, -deficit_kwh[step], hours[step])
        run[0, step], run[1, step], run[2, step] = flow, level, standby


@subroutine
def _fractile_of_needs(
    drawn_kwh: Floats,
    price: Floats,
    now: int,
    run_end: int,
    horizon: int,
    day_steps: int,
    worthwhile_price: float,
    refill_kwh: float,
    capacity_kwh: float,
    fractile: float,
    needs: Floats,
) -> float:
    """The level needed now for the dear intervals ahead, had they gone as on each of the last days."""
    days = min(now // day_steps, REMEMBERED_DAYS)
    for day in range(days):
        need = 0.0
        for ahead in range(horizon - 1, now - 1, -1):
            drawn = drawn_kwh[ahead - (day + 1) * day_steps]
            if drawn < 0 or price[ahead] > worthwhile_price:
                need += drawn
            if ahead >= run_end and price[ahead] <= price[now]:
                need -= refill_kwh
            need = min(max(need, 0.0), capacity_kwh)
        place = day
        while place > 0 and needs[place - 1] > need:
            needs[place] = needs[place - 1]
            place -= 1
        needs[place] = need
    return needs[min(int(fractile * days), days - 1)] if days else 0.0


@subroutine
def _fractile(cost: float, dear_price: float, worth_if_spare: float) -> float:
    """The newsvendor's balance between a kWh too few and a kWh too many."""
    return (dear_price - cost) / (dear_price - min(worth_if_spare, cost))


@kernel("void(f8[::1], f8[::1], f8[::1], i8[::1], i8[::1], i8, f8, f8, f8, f8[::1], f8[::1])")
def plan_levels(
    drawn_kwh: Floats,
    import_price: Floats,
    export_price: Floats,
    moments: Ints,
    run_ends: Ints,
    day_steps: int,
    round_trip: float,
    refill_kwh: float,
    capacity_kwh: float,
    hold_kwh: Floats,
    buy_kwh: Floats,
) -> None:
    """At each moment, the level not to fall below and the level to buy up to, from past days alone.

    `drawn_kwh` is what self-consumption would take from an endless store. Energy in store is worth
    keeping for any dearer interval; buying it must also pay for the round trip.
    """
    needs = np.zeros(REMEMBERED_DAYS)
    for index in range(moments.size):
        now = moments[index]
        horizon = min(now + day_steps, drawn_kwh.size)
        for buying in range(2):
            cost = import_price[now] / round_trip if buying else import_price[now]
            cost = max(cost, import_price[now])
            dear_sum, dear_count, spare = 0.0, 0, export_price[now]
            for ahead in range(now, horizon):
                spare = min(spare, export_price[ahead])
                if import_price[ahead] > cost:
                    dear_sum += import_price[ahead]
                    dear_count += 1
            level = 0.0
            if dear_count and dear_sum / dear_count > cost:
                fractile = _fractile(cost, dear_sum / dear_count, spare / round_trip)
                level = _fractile_of_needs(
                    drawn_kwh,
                    import_price,
                    now,
                    run_ends[index],
                    horizon,
                    day_steps,
                    cost,
                    refill_kwh,
                    capacity_kwh,
                    fractile,
                    needs,
                )
            if buying:
                buy_kwh[index] = level
            else:
                hold_kwh[index] = level


@kernel(f"void(f8[::1], f8[::1], f8[::1], f8[::1], f8[::1], f8[::1], f8[::1], {TERMS}, f8, f8, f8[:, ::1])")
def follow_levels(
    deficit_kwh: Floats,
    hours: Floats,
    import_room_kwh: Floats,
    buying_room_kwh: Floats,
    hold_kwh: Floats,
    buy_kwh: Floats,
    pace: Floats,
    terms: Terms,
    capacity_kwh: float,
    level: float,
    run: Floats,
) -> None:
    """Self-consumption above the level to hold; below the level to buy, close `pace` of the gap."""
    for step in range(deficit_kwh.size):
        deficit = deficit_kwh[step]
        kept = max(hold_kwh[step], buy_kwh[step])
        flow = max(-deficit, -max(level - kept, 0.0) * terms[DISCHARGE_EFFICIENCY]) if kept else -deficit
        if level < buy_kwh[step]:
            wanted = (buy_kwh[step] - level) * pace[step] / terms[1]
            flow = max(flow, min(wanted, buying_room_kwh[step] - deficit))
        flow = min(flow, import_room_kwh[step] - deficit)
        flow, level, standby = battery_step(terms, capacity_kwh, level, flow, hours[step])
        run[0, step], run[1, step], run[2, step] = flow, level, standby
