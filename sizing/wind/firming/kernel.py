"""Many batteries run side by side through the errors beyond the band (equations 9 to 12).

Under the filter each takes what it can of an excess, or gives what it can of a lack. A restoring battery
also acts within the band, so it is run through every error. The inner loops are over batteries
and compile to SIMD instructions.
"""

import numpy as np

from sizing.core.arrays import Bools, Floats, Ints
from sizing.core.compiled import kernel, subroutine
from sizing.wind.control import wanted_discharge_kw

_LANES = 8
# A battery that exactly covers an error must not fail it by a rounding.
_ROUNDING = 1 - 1e-12
_POWER, _CAPACITY, _STORE, _SAVED, _DRAWN = range(5)


@subroutine
def _run(
    excess_kw: Floats, lanes: Floats, gain: float, drain: float, over: float, under: float, by_events: bool
) -> None:
    power, capacity, store = lanes[_POWER], lanes[_CAPACITY], lanes[_STORE]
    saved, drawn = lanes[_SAVED], lanes[_DRAWN]
    per_kwh_in, per_kwh_out = (0.0, 0.0) if by_events else (over / gain, under / drain)
    per_event_in, per_event_out = (over, under) if by_events else (0.0, 0.0)
    for excess in excess_kw:
        if excess > 0:
            enough = excess * gain * _ROUNDING
            for lane in range(store.size):
                moved = min(min(excess, power[lane]) * gain, capacity[lane] - store[lane])
                store[lane] += moved
                saved[lane] += moved * per_kwh_in + (per_event_in if moved >= enough else 0.0)
        else:
            enough = -excess * drain * _ROUNDING
            for lane in range(store.size):
                moved = min(min(-excess, power[lane]) * drain, store[lane])
                store[lane] -= moved
                drawn[lane] += moved
                saved[lane] += moved * per_kwh_out + (per_event_out if moved >= enough else 0.0)


@subroutine
def _run_restoring(
    errors_kw: Floats,
    lanes: Floats,
    gain: float,
    drain: float,
    over: float,
    under: float,
    by_events: bool,
    band_kw: float,
    restore_per_hour: float,
) -> None:
    power, capacity, store = lanes[_POWER], lanes[_CAPACITY], lanes[_STORE]
    saved, drawn = lanes[_SAVED], lanes[_DRAWN]
    per_gain, per_drain = 1 / gain, 1 / drain
    for error in errors_kw:
        excess = max(abs(error) - band_kw, 0.0)
        price = (over if error > 0 else under) * (excess > (1 - _ROUNDING) * band_kw)
        per_kw, per_event = (0.0, price) if by_events else (price, 0.0)
        helping_sign = -1.0 if error > 0 else 1.0
        for lane in range(store.size):
            restoring_kw = (store[lane] - capacity[lane] / 2) * restore_per_hour
            wanted_kw = wanted_discharge_kw(error, restoring_kw, -band_kw, band_kw)
            out_kw = max(min(wanted_kw, min(power[lane], store[lane] * per_drain)), 0.0)
            in_kw = max(min(-wanted_kw, min(power[lane], (capacity[lane] - store[lane]) * per_gain)), 0.0)
            store[lane] += in_kw * gain - out_kw * drain
            drawn[lane] += out_kw * drain
            cleared_kw = min((out_kw - in_kw) * helping_sign, excess)
            saved[lane] += cleared_kw * per_kw + (per_event if cleared_kw >= excess * _ROUNDING else 0.0)


@kernel(
    "void(f8[::1], i8[::1], f8[:, ::1], f8[:, ::1], b1[:, ::1], f8, f8, f8, f8, b1, f8, f8,"
    " f8[:, ::1], f8[:, ::1], f8[:, ::1])"
)
def run_batteries(
    excess_kw: Floats,
    bounds: Ints,
    power_kw: Floats,
    energy_kwh: Floats,
    wanted: Bools,
    gain_hours: float,
    drain_hours: float,
    over_price: float,
    under_price: float,
    by_events: bool,
    band_kw: float,
    restore_per_hour: float,
    store_kwh: Floats,
    saved: Floats,
    drawn_kwh: Floats,
) -> None:
    """Advance `store_kwh`, and write the penalties saved and the energy drawn from each wanted store.

    Row `d` of each table runs on `excess_kw[bounds[d] : bounds[d + 1]]`. One kW for a step adds
    `gain_hours` kWh to the store, or takes `drain_hours` from it. Prices are by event, or by kW a step.
    With `restore_per_hour` above 0, `excess_kw` holds whole errors, those within the band too.
    """
    for row in range(wanted.shape[0]):
        chosen = np.nonzero(wanted[row])[0]
        if not chosen.size:
            continue
        lanes = np.zeros((5, (chosen.size + _LANES - 1) // _LANES * _LANES))
        for lane in range(chosen.size):
            lanes[_POWER, lane] = power_kw[row, chosen[lane]]
            lanes[_CAPACITY, lane] = energy_kwh[row, chosen[lane]]
            lanes[_STORE, lane] = store_kwh[row, chosen[lane]]
        errors = excess_kw[bounds[row] : bounds[row + 1]]
        terms = gain_hours, drain_hours, over_price, under_price, by_events
        if restore_per_hour:
            _run_restoring(errors, lanes, *terms, band_kw, restore_per_hour)
        else:
            _run(errors, lanes, *terms)
        for lane in range(chosen.size):
            store_kwh[row, chosen[lane]] = lanes[_STORE, lane]
            saved[row, chosen[lane]] = lanes[_SAVED, lane]
            drawn_kwh[row, chosen[lane]] = lanes[_DRAWN, lane]


@kernel("i8(f8[::1], f8, f8, f8, f8[::1])")
def beyond_band(errors_kw: Floats, load_kw: float, band_kw: float, noise_kw: float, excess_kw: Floats) -> int:
    """Write the part beyond the band of each error, less `load_kw`, that has one. Returns how many."""
    count = 0
    for error in errors_kw:
        excess = error - load_kw - min(max(error - load_kw, -band_kw), band_kw)
        excess_kw[count] = excess
        count += abs(excess) > noise_kw
    return count


@kernel("f8[:, ::1](f8[::1], f8[::1], f8, f8)")
def sum_spells(excess_kw: Floats, power_kw: Floats, gain_hours: float, drain_hours: float) -> Floats:
    """What each power would move into or out of a store without limit, in each spell of one sign.

    Even rows charge and odd rows discharge. Within a spell a store only fills or only drains, so these sums
    are all that the energy avoided depends on.
    """
    spell = 0
    for excess in excess_kw:
        spell += (excess < 0) != (spell & 1)
    asked_kwh = np.zeros(((spell | 1) + 1, power_kw.size))
    spell = 0
    for excess in excess_kw:
        spell += (excess < 0) != (spell & 1)
        hours, size_kw = (drain_hours if excess < 0 else gain_hours), abs(excess)
        for lane in range(power_kw.size):
            asked_kwh[spell, lane] += min(size_kw, power_kw[lane]) * hours
    return asked_kwh


@kernel("void(f8[:, ::1], f8[::1], f8[::1], f8[::1], f8[::1])")
def run_spells(
    asked_kwh: Floats, capacity_kwh: Floats, store_kwh: Floats, stored_kwh: Floats, drawn_kwh: Floats
) -> None:
    """Advance `store_kwh` through the spells, adding up the energy put in and the energy drawn."""
    for spell in range(0, asked_kwh.shape[0], 2):
        for lane in range(store_kwh.size):
            held = store_kwh[lane]
            gained = min(asked_kwh[spell, lane], capacity_kwh[lane] - held)
            given = min(asked_kwh[spell + 1, lane], held + gained)
            store_kwh[lane] = held + gained - given
            stored_kwh[lane] += gained
            drawn_kwh[lane] += given
