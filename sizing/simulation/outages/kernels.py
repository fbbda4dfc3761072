"""When a battery would fail in an outage, for every starting step at once.

Let D be the running sum of what the load draws from an endless store. From step t with level s the
battery fails at the first of three things: D rises above D[t] + s; D rises by more than the capacity
from any later step; or a deficit passes the power limit. Going backwards, a stack of D's running maxima
finds each first rise by a search, so the work does not grow with the length of the outages.

A generator's fuel depends on the whole path, so with one each outage is followed step by step.
"""

import numpy as np

from sizing.battery.generator import GENERATOR_TERMS, NEGLIGIBLE_KWH, islanded_step
from sizing.battery.step import POWER_KW, TERMS, Terms, store_change_kwh
from sizing.core.arrays import Floats, Ints
from sizing.core.compiled import kernel, subroutine

_SLACK_KWH = 1e-9
_NO_GENERATOR = (0.0, 0.0, 0.0, 0.0, 0.0)


@subroutine
def _drawn_kwh(terms: Terms, deficit_kwh: float, hours: float) -> float:
    """The converter runs throughout an outage, since it forms the home's grid."""
    return -store_change_kwh(terms, min(-deficit_kwh, terms[POWER_KW] * hours), max(hours, 1e-12))


@kernel(f"void(f8[::1], f8[::1], f8[::1], f8, {TERMS}, f8[:, ::1], f8[::1])", error_model="numpy")
def ride_through(
    deficit_kwh: Floats,
    hours: Floats,
    stored_kwh: Floats,
    capacity_kwh: float,
    terms: Terms,
    stack: Floats,
    lasts_hours: Floats,
) -> None:
    """`hours` bounds the steps. A row of `stack` is a maximum of D, with the D and hours of its step."""
    stack[0, 0], stack[0, 1], stack[0, 2], stack[0, 3] = np.inf, 0.0, np.inf, 0.0
    size, found, drawn, fails_anyway, power_kw = 1, 0, 0.0, np.inf, terms[POWER_KW]
    next_draw = _drawn_kwh(terms, deficit_kwh[-1], hours[-1] - hours[-2])
    for step in range(deficit_kwh.size - 1, -1, -1):
        deficit, length, after = deficit_kwh[step], hours[step + 1] - hours[step], drawn
        draw = next_draw
        next_draw = _drawn_kwh(terms, deficit_kwh[step - 1], hours[step] - hours[step - 1]) if step else 0.0
        drawn -= draw
        while stack[size - 1, 0] <= after:
            size -= 1
        stack[size, 0], stack[size, 1], stack[size, 2], stack[size, 3] = after, drawn, hours[step], length
        size += 1
        if deficit > power_kw * length + _SLACK_KWH:
            fails_anyway = hours[step]
        # A rise by the whole capacity comes soonest from where the drawing starts.
        starts_drawing = draw > 0 >= next_draw
        for from_now in range(0 if starts_drawing else 1, 2 if step < stored_kwh.size else 1):
            level = drawn + (stored_kwh[step] if from_now else capacity_kwh) + _SLACK_KWH
            # The answer is most often the last one or this very step, so the search widens from there.
            low = size - 1 if stack[size - 1, 0] > level else min(found, size - 1)
            high, stride = low + 1, 1
            while stack[low, 0] <= level:
                low, high, stride = max(low - stride, 0), low, 2 * stride
            while high < size and stack[high, 0] > level:
                low, high, stride = high, min(high + stride, size), 2 * stride
            while high - low > 1:
                middle = (low + high) >> 1
                low, high = (middle, high) if stack[middle, 0] > level else (low, middle)
            found, rise = low, max(stack[low, 0] - stack[low, 1], 1e-300)
            empty = stack[low, 2] + stack[low, 3] * max(level - stack[low, 1], 0.0) / rise
            if from_now:
                lasts_hours[step] = min(empty, fails_anyway) - hours[step]
            else:
                fails_anyway = min(fails_anyway, empty)


@kernel(f"void(f8[::1], f8[::1], i8[::1], f8, {TERMS}, f8[::1])", error_model="numpy")
def charge_to_last(
    deficit_kwh: Floats, hours: Floats, starts: Ints, length_hours: float, terms: Terms, needed_kwh: Floats
) -> None:
    """The first way to fail, solved for s: from each start, the highest rise of D within so many hours."""
    drawn = np.zeros(hours.size)
    for step in range(deficit_kwh.size):
        drawn[step + 1] = drawn[step] + _drawn_kwh(terms, deficit_kwh[step], hours[step + 1] - hours[step])
    # From `first` to before `after`, the queue holds the window's bounds that no later one's D exceeds.
    queue, first, after, end = np.empty(hours.size, np.int64), 0, 0, 0
    for index, start in enumerate(starts):
        until = hours[start] + length_hours
        while end < hours.size - 1 and hours[end] <= until:
            while after > first and drawn[queue[after - 1]] <= drawn[end]:
                after -= 1
            queue[after], after, end = end, after + 1, end + 1
        while queue[first] < start:
            first += 1
        share_of_step = (until - hours[end - 1]) / max(hours[end] - hours[end - 1], 1e-12)
        at_the_end = drawn[end - 1] + share_of_step * (drawn[end] - drawn[end - 1])
        needed_kwh[index] = max(drawn[queue[first]], at_the_end) - drawn[start] - _SLACK_KWH


@kernel(
    f"void(f8[::1], f8[::1], i8[::1], f8[::1], f8, {TERMS}, {GENERATOR_TERMS}, f8, f8, f8[::1])",
    error_model="numpy",
)
def follow_with_generator(
    deficit_kwh: Floats,
    hours: Floats,
    starts: Ints,
    stored_kwh: Floats,
    capacity_kwh: float,
    terms: Terms,
    generator: tuple[float, float, float, float, float],
    tank_fuel: float,
    longest_hours: float,
    lasts_hours: Floats,
) -> None:
    """`stored_kwh` and `lasts_hours` are for each start. A step that runs short lasts in part."""
    _, _, fuel_per_hour, fuel_per_kwh, _ = generator
    for index, start in enumerate(starts):
        level_kwh, fuel_left, made_kwh, step = stored_kwh[index], tank_fuel, 0.0, start
        lasts_hours[index] = longest_hours
        while hours[step] - hours[start] < longest_hours:
            deficit, length, before_kwh = deficit_kwh[step], hours[step + 1] - hours[step], level_kwh
            flow_kwh, level_kwh, made_kwh = islanded_step(
                terms, capacity_kwh, before_kwh, deficit, length, generator, made_kwh > 0
            )
            fuel = fuel_per_hour * length + fuel_per_kwh * made_kwh if made_kwh > 0 else 0.0
            if fuel > fuel_left:  # it runs dry within the step, and the battery does what it can
                made_kwh, fuel = made_kwh * fuel_left / fuel, fuel_left
                flow_kwh, level_kwh, _ = islanded_step(
                    terms, capacity_kwh, before_kwh, deficit - made_kwh, length, _NO_GENERATOR, False
                )
            fuel_left -= fuel
            if deficit + flow_kwh - made_kwh > NEGLIGIBLE_KWH:
                is_overloaded = deficit > (generator[0] + terms[POWER_KW] * (level_kwh > 0)) * length
                served = 0.0 if is_overloaded else (made_kwh - flow_kwh) / deficit
                lasts_hours[index] = min(hours[step] - hours[start] + served * length, longest_hours)
                break
            step += 1
