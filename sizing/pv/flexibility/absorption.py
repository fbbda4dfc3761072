"""What a forecast asks of the battery (equations 10 and 11), and what absorbing it is expected to save."""

from sizing.core.arrays import Floats
from sizing.core.compiled import kernel


@kernel("void(f8[:, ::1], f8, f8, f8, f8, f8[::1])")
def largest_scales(
    least_kw: Floats, room_kwh: float, first_room_kwh: float, eta_in: float, eta_out: float, scales: Floats
) -> None:
    """For each row of hourly least powers, lower its scale until the charging in that row fits.

    Any run of hours may store the room it starts with plus what it may discharge on the way. That room is
    `first_room_kwh` at the start of the day, and never more than `room_kwh`.
    """
    for row in range(least_kw.shape[0]):
        for start in range(least_kw.shape[1]):
            stored, room = 0.0, room_kwh if start else first_room_kwh
            for hour in range(start, least_kw.shape[1]):
                if least_kw[row, hour] > 0:
                    stored += least_kw[row, hour] * eta_in
                    if stored * scales[row] > room:
                        scales[row] = room / stored
                else:
                    room -= least_kw[row, hour] / eta_out


@kernel("void(f8[:, ::1], f8[::1], f8[:, ::1], f8[:, ::1])")
def expected_savings(excess_kw: Floats, levels: Floats, charge_kw: Floats, saved_kwh: Floats) -> None:
    """For each plan and hour, the mean of `clip(excess, 0, charge)` over the forecast distribution.

    `excess_kw[level, hour]` is a quantile less the export limit. The distribution runs straight between
    the quantiles, and what lies beyond the outer two is placed on them.
    """
    for plan in range(charge_kw.shape[0]):
        for hour in range(charge_kw.shape[1]):
            charge, mean = charge_kw[plan, hour], 0.0
            for piece in range(levels.size + 1 if charge > 0 else 0):
                low, high = excess_kw[max(piece - 1, 0), hour], excess_kw[min(piece, levels.size - 1), hour]
                chance = (levels[piece] if piece < levels.size else 1.0) - (
                    levels[piece - 1] if piece else 0.0
                )
                bottom, top = min(max(low, 0.0), charge), min(max(high, 0.0), charge)
                if top > bottom:
                    top = ((top - bottom) * (top + bottom) / 2 + (high - top) * top) / (high - low)
                mean += chance * top
            saved_kwh[plan, hour] = mean
