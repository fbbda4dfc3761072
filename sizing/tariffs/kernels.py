"""The loops of a bill."""

import numpy as np

from sizing.core.arrays import Bools, Floats, Ints
from sizing.core.compiled import kernel

SPANS = ("day", "month", "quarter", "year")
_SPAN_COUNT = len(SPANS)


@kernel("void(f8[::1], f8[::1], i8[::1], f8[::1], f8[::1], f8[::1], i8[::1], f8[:, ::1])")
def sum_runs(
    import_kwh: Floats,
    export_kwh: Floats,
    interval: Ints,
    share: Floats,
    import_price: Floats,
    export_price: Floats,
    stops: Ints,
    sums: Floats,
) -> None:
    """Add up each run of pieces. `RunSums` names the rows of `sums`."""
    start = 0
    for run in range(stops.size):
        bought = cost = sold = revenue = retail = 0.0
        for piece in range(start, stops[run]):
            taken = import_kwh[interval[piece]] * share[piece]
            given = export_kwh[interval[piece]] * share[piece]
            bought += taken
            cost += taken * import_price[piece]
            sold += given
            revenue += given * export_price[piece]
            retail += given * import_price[piece]
        sums[0, run], sums[1, run], sums[2, run] = bought, cost, sold
        sums[3, run], sums[4, run] = revenue, retail
        start = stops[run]


@kernel("void(f8[::1], i8[::1], i8[:, ::1], i8[::1], b1[::1], f8[::1])")
def running_totals(
    kwh: Floats, period: Ints, span_number: Ints, span: Ints, counts_own: Bools, before_kwh: Floats
) -> None:
    """The total that each run's tiers have reached when it starts."""
    shared, own = np.zeros(_SPAN_COUNT), np.zeros(span.size)
    own_number = np.zeros(span.size, np.int64)
    for run in range(kwh.size):
        for each in range(_SPAN_COUNT):
            if run and span_number[run, each] != span_number[run - 1, each]:
                shared[each] = 0.0
        here = period[run]
        if own_number[here] != span_number[run, span[here]]:
            own[here], own_number[here] = 0.0, span_number[run, span[here]]
        before_kwh[run] = own[here] if counts_own[here] else shared[span[here]]
        own[here] += kwh[run]
        for each in range(_SPAN_COUNT):
            shared[each] += kwh[run]


@kernel(
    "void(f8[::1], f8[::1], f8[::1], f8[::1], f8[::1], i8[::1], i8[::1], f8[:, ::1], f8[:, ::1], f8[:, :, "
    ":, ::1])"
)
def split_into_tiers(
    kwh: Floats,
    first_tier_value: Floats,
    low_kwh: Floats,
    high_kwh: Floats,
    limit_scale: Floats,
    month: Ints,
    period: Ints,
    above_kwh: Floats,
    per_kwh: Floats,
    totals: Floats,
) -> None:
    """Share each amount among the tiers as they share the running total from `low_kwh` to `high_kwh`.

    `totals` gains the energy and its value, each by month, period and tier.
    """
    for row in range(kwh.size):
        here, width, higher = period[row], high_kwh[row] - low_kwh[row], 0.0
        for tier in range(above_kwh.shape[1] - 1, 0, -1):
            if width > 0 and above_kwh[here, tier] < np.inf:
                over = (high_kwh[row] - above_kwh[here, tier] * limit_scale[row]) / width
                part = min(max(over, 0.0), 1.0) - higher
                totals[0, month[row], here, tier] += part * kwh[row]
                totals[1, month[row], here, tier] += part * kwh[row] * per_kwh[here, tier]
                higher += part
        totals[0, month[row], here, 0] += (1 - higher) * kwh[row]
        totals[1, month[row], here, 0] += (1 - higher) * first_tier_value[row]


@kernel("void(f8[:, ::1], i8[::1], b1[::1], i8[:, ::1], f8[:, ::1], f8[::1])")
def carry_surplus(net: Floats, order: Ints, closes: Bools, heirs: Ints, owed: Floats, banked: Floats) -> None:
    """Bank each period's surplus against its later months, in kWh or in money.

    `banked` is the total at each month's end, before a true-up empties the bank.
    """
    bank, passed = np.zeros(net.shape[1]), np.zeros(net.shape[1])
    for turn in range(order.size):
        month = order[turn]
        for period in range(bank.size):
            passed[heirs[turn, period]] += bank[period]
        banked[month] = 0.0
        for period in range(bank.size):
            due = net[month, period] - passed[period]
            owed[month, period] = max(due, 0.0)
            banked[month] += max(-due, 0.0)
            bank[period], passed[period] = 0.0 if closes[turn] else max(-due, 0.0), 0.0


@kernel("void(f8[::1], i8[::1], i8[::1], i8[::1], f8[:, ::1])")
def highest_sums(import_kwh: Floats, stops: Ints, month: Ints, group: Ints, highest: Floats) -> None:
    """The largest import of one demand interval, by month and by the group of charges that it counts for."""
    start = 0
    for stretch in range(stops.size):
        total = 0.0
        for interval in range(start, stops[stretch]):
            total += import_kwh[interval]
        if total > highest[month[stretch], group[stretch]]:
            highest[month[stretch], group[stretch]] = total
        start = stops[stretch]
