"""The predictive controller's loop: plan the next day, follow the plan for some hours, and plan again."""

import numpy as np

from sizing.battery.controllers import outlook, planning, uses
from sizing.battery.controllers.acting import MONTH_NOW, PEAKS, SPAN, WORTH, follow_block
from sizing.battery.controllers.cells import CELLS, load, store
from sizing.battery.controllers.outlook import MONTH
from sizing.battery.controllers.planning import PADDED_CELLS, TIE, Singles
from sizing.battery.controllers.uses import END_LEVEL, RULES, SLOT_HOURS, RuleTerms
from sizing.battery.inner_loops import inner_subroutine
from sizing.battery.step import TERMS, Terms
from sizing.core.arrays import Floats, Ints
from sizing.core.compiled import kernel

Tables = tuple[Floats, Floats, Ints, Floats, Floats]
"""The outlook's steps, slots, first steps and deficit by slot, and the totals of each use."""
_TABLES = "Tuple((f8[:, ::1], f8[:, ::1], i8[::1], f8[::1], f8[:, :, ::1]))"
_SPIKE_DAYS = 28
_FORECAST = "Tuple((i8[:, ::1], f8[:, ::1], f8[::1]))"


@inner_subroutine
def _set_last_worth(
    state: Floats,
    span_kwh: float,
    lowest: float,
    highest: float,
    end_kwh: float,
    mean: Singles,
    worth: Singles,
) -> None:
    """A day from now is this time of day again, so the last plan's worth for now stands for it."""
    for cell in range(mean.size):
        if end_kwh >= 0:
            mean[cell] = 10 * highest if cell * span_kwh / CELLS < end_kwh else 0.0
        elif state[SPAN] == 0:
            mean[cell] = min(lowest, highest)
        else:
            same_level = min(int((cell + 0.5) * span_kwh / state[SPAN]), CELLS - 1)
            mean[cell] = min(state[WORTH + same_level], highest)
    for day in range(worth.shape[0]):
        store(worth, day * CELLS, load(mean, 0))


@kernel(
    f"void({_TABLES}, i8[::1], {_FORECAST}, {TERMS}, {RULES}, f8[::1], f8[::1], f8[:, ::1])",
    error_model="numpy",
)
def follow_plans(
    tables: Tables,
    plan_slots: Ints,
    forecast: tuple[Ints, Floats, Floats],
    terms: Terms,
    rules: RuleTerms,
    targets_kw: Floats,
    state: Floats,
    run: Floats,
) -> None:
    """Run from the first of `plan_slots` to the last. The rows of `run` are flow, level and standby."""
    steps, slots, first_steps, deficit_kwh, totals = tables
    day_slots, most_days, charges = round(24 / rules[SLOT_HOURS]), forecast[0].shape[1], targets_kw.size
    worth, moved = np.zeros((most_days, CELLS), np.float32), np.zeros((most_days, PADDED_CELLS), np.float32)
    curves, mean = np.zeros((day_slots, CELLS), np.float32), np.zeros(CELLS, np.float32)
    bounds, offers = np.zeros(day_slots + 1, np.int64), np.zeros((uses.USES, 2, most_days))
    caps_kw, scratch = np.zeros(charges), (np.zeros(CELLS), np.zeros(uses.USES), np.zeros(charges))
    chances = np.zeros(CELLS, np.float32)
    trading = planning.trading_efficiencies(terms, rules)
    for plan in range(plan_slots.size - 1):
        now, followed = plan_slots[plan], plan_slots[plan + 1] - plan_slots[plan]
        starts, weights, days = forecast[0][plan], forecast[1][plan], most_days
        while weights[days - 1] == 0:
            days -= 1
        for charge in range(charges):
            peak_kw = state[PEAKS + charge] if slots[now, MONTH] == state[MONTH_NOW] else 0.0
            caps_kw[charge] = max(targets_kw[charge], peak_kw)
        dearest, cheapest, span_kwh = planning.survey_day(
            slots, now, terms, rules, trading, forecast[2][plan]
        )
        last, end_kwh, tie = day_slots, -1.0, TIE * dearest
        if rules[END_LEVEL] >= 0 and now + day_slots >= first_steps.size - 1:
            last, end_kwh = first_steps.size - 1 - now, rules[END_LEVEL]
        _set_last_worth(state, span_kwh, cheapest / trading[0], dearest * trading[1], end_kwh, mean, worth)

        blocks, counted_kwh, state[SPAN] = 0, -1.0, span_kwh
        while True:  # backwards, keeping the worth at the end of each block that will be followed
            first, opens = last - 1, outlook.OPENS_NEAR_BLOCK if last <= followed else outlook.OPENS_FAR_BLOCK
            while first > 0 and first != followed and not slots[now + first, opens]:
                first -= 1
            if last <= followed:
                store(curves, blocks * CELLS, load(mean, 0))
                bounds[blocks], bounds[blocks + 1], blocks = now + last, now + first, blocks + 1
            if first == 0:
                break
            planning.block_offers(totals, starts, first, last, slots, now, rules[uses.WEAR], offers)
            cap_kwh, price = planning.slot_cap(slots, now, first, targets_kw, caps_kw, rules, dearest)
            if cap_kwh < np.inf:
                planning.cap_offers(totals, deficit_kwh, starts, first, last, cap_kwh, price, offers)
            for use in range(uses.USES - 1, -1, -1):
                if planning.is_ever_offered(totals, use) or (use == uses.SHAVE and cap_kwh < np.inf):
                    favour = planning.favour_of(use, tie, rules)
                    planning.take_use(worth, mean, offers, use, days, span_kwh / CELLS, favour, moved)
            if cap_kwh < np.inf:
                if cap_kwh != counted_kwh:
                    past_kwh = deficit_kwh[max(now - (_SPIKE_DAYS - 1) * day_slots, 0) : now + day_slots]
                    planning.spike_chances(past_kwh, cap_kwh, span_kwh / CELLS, chances)
                planning.add_spike_premium(worth, chances, price * (last - first))
                counted_kwh = cap_kwh
            planning.mean_worth(worth, weights, days, mean)
            last = first

        for cell in range(CELLS):
            state[WORTH + cell] = curves[0, cell]
        for block in range(blocks - 1, -1, -1):
            begin, end = bounds[block + 1], bounds[block]
            stretch = first_steps[begin], first_steps[end], end * rules[SLOT_HOURS]
            follow_block(
                steps, stretch, curves[block], terms, rules, trading, tie, targets_kw, state, scratch, run
            )
