"""The loops of a bill. Indices are made unsigned where numba's test for a negative one would dominate."""

from typing import NamedTuple

import numpy as np

from sizing.core.arrays import Bools, Floats, Ints
from sizing.core.compiled import READ_ONLY, kernel, subroutine

SPANS = ("day", "month", "quarter", "year")
_SPAN_COUNT = len(SPANS)
_LIMIT, _PRICE, _CAP = range(3)
"""The first axis of `tiers`: `above_kwh`, `per_kwh` and `at_most_kwh` of `Periods`."""
_KWH, _AMOUNT = range(2)
"""The first axis of `totals`, as in `TieredEnergy`."""


class _Portion(NamedTuple):
    """Some energy, and the stretch of the running total that decides its tiers."""

    kwh: float
    value: float
    """What it would cost or earn if all of it lay in the first tier."""
    low_kwh: float
    high_kwh: float
    limit_scale: float
    """Multiplies each tier's limit: the share of the span that was measured, or its days or peak."""
    cap_scale: float


@kernel(f"void({READ_ONLY}, {READ_ONLY}, {READ_ONLY}, {READ_ONLY}, i8[::1], i8[::1], f8[:, ::1])")
def sum_runs(
    import_kwh: Floats,
    export_kwh: Floats,
    import_price: Floats,
    export_price: Floats,
    stops: Ints,
    runs: Ints,
    sums: Floats,
) -> None:
    """Add each stretch of pieces to its run. `RunSums` names the rows of `sums`."""
    start = np.uint64(0)
    for stretch in range(stops.size):
        stop, run = np.uint64(stops[stretch]), np.uint64(runs[stretch])
        bought, cost, sold, revenue, retail = (
            sums[0, run],
            sums[1, run],
            sums[2, run],
            sums[3, run],
            sums[4, run],
        )
        for piece in range(start, stop):
            bought += import_kwh[piece]
            cost += import_kwh[piece] * import_price[piece]
            sold += export_kwh[piece]
            revenue += export_kwh[piece] * export_price[piece]
            retail += export_kwh[piece] * import_price[piece]
        sums[0, run], sums[1, run], sums[2, run] = bought, cost, sold
        sums[3, run], sums[4, run] = revenue, retail
        start = stop


@subroutine
def _split(
    portion: _Portion, tiers: Floats, totals: Floats, month: int | np.uint64, period: int | np.uint64
) -> None:
    """Add a portion to `totals`, shared among the tiers as they share its stretch of the running total."""
    kwh, value, low_kwh, high_kwh, scale, cap_scale = portion
    tier, limit_kwh, left = 0, 0.0, 1.0
    while left > 0:
        beyond = 0.0
        if tier + 1 < tiers.shape[2] and tiers[_LIMIT, period, tier + 1] < np.inf:
            own_kwh = tiers[_LIMIT, period, tier + 1] * scale
            if tiers[_CAP, period, tier + 1] < np.inf:
                own_kwh = min(own_kwh, tiers[_CAP, period, tier + 1] * cap_scale)
            limit_kwh = max(limit_kwh, own_kwh)
            if high_kwh > limit_kwh:
                beyond = 1.0 if low_kwh >= limit_kwh else (high_kwh - limit_kwh) / (high_kwh - low_kwh)
        totals[_KWH, month, period, tier] += (left - beyond) * kwh
        amount = kwh * tiers[_PRICE, period, tier] if tier else value
        totals[_AMOUNT, month, period, tier] += (left - beyond) * amount
        tier, left = tier + 1, beyond


@kernel(
    "void(f8[::1], f8[::1], f8[:, ::1], i8[:, ::1], i8[:, ::1], i8[::1], b1[::1], f8[:, :, ::1], f8[:, :, :, "
    "::1])"
)
def fill_in_time_order(
    kwh: Floats,
    value: Floats,
    limit_scale: Floats,
    cells: Ints,
    span_number: Ints,
    span: Ints,
    counts_own: Bools,
    tiers: Floats,
    totals: Floats,
) -> None:
    """Share each run among the tiers, going on from the running total of its day, month, quarter or year."""
    own, own_number = np.zeros(span.size), np.zeros(span.size, np.int64)
    shared = np.zeros(_SPAN_COUNT)
    for run in range(kwh.size):
        if run and span_number[run, 0] != span_number[run - 1, 0]:
            for each in range(_SPAN_COUNT):
                if span_number[run, each] != span_number[run - 1, each]:
                    shared[each] = 0.0
        if kwh[run] == 0:
            continue
        month, period = np.uint64(cells[0, run]), np.uint64(cells[1, run])
        before = shared[span[period]]
        if counts_own[period]:
            if own_number[period] != span_number[run, span[period]]:
                own[period], own_number[period] = 0.0, span_number[run, span[period]]
            before = own[period]
            own[period] += kwh[run]
        scale, cap_scale = limit_scale[0, run], limit_scale[1, run]
        portion = _Portion(kwh[run], value[run], before, before + kwh[run], scale, cap_scale)
        _split(portion, tiers, totals, month, period)
        for each in range(_SPAN_COUNT):
            shared[each] += kwh[run]


@kernel("void(f8[:, ::1], f8[:, ::1], f8[:, :, ::1], b1[::1], f8[:, :, ::1], f8[:, :, :, ::1])")
def fill_pro_rata(
    kwh: Floats, value: Floats, limit_scale: Floats, counts_own: Bools, tiers: Floats, totals: Floats
) -> None:
    """Fill the tiers on each month's sum, and give each period its share of them."""
    for month in range(kwh.shape[0]):
        whole = 0.0
        for period in range(kwh.shape[1]):
            whole += kwh[month, period]
        for period in range(kwh.shape[1]):
            own, scale, cap_scale = (
                kwh[month, period],
                limit_scale[0, month, period],
                limit_scale[1, month, period],
            )
            total = own if counts_own[period] else whole
            _split(
                _Portion(own, value[month, period], 0.0, total, scale, cap_scale),
                tiers,
                totals,
                month,
                period,
            )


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


@kernel("void(f8[::1], i8[::1], i8[::1], b1[:, ::1], f8[:, ::1])")
def highest_by_charge(values: Floats, stops: Ints, month: Ints, counts: Bools, highest: Floats) -> None:
    """Fill `highest` by charge and month, from runs of values that share a month and the charges that they
    count for."""
    start = np.uint64(0)
    for run in range(stops.size):
        stop, most = np.uint64(stops[run]), 0.0
        for index in range(start, stop):
            most = max(most, values[index])
        for charge in range(counts.shape[1]):
            if counts[run, charge]:
                highest[charge, month[run]] = max(highest[charge, month[run]], most)
        start = stop
