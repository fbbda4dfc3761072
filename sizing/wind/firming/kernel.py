"""Many batteries run side by side through the errors beyond the band (equations 9 to 12).

Under the filter each takes what it can of an excess, or gives what it can of a lack. A restoring battery
also acts within the band, so it is run through every error. The inner loops are over batteries
and compile to SIMD instructions.
"""

from typing import NamedTuple

import numpy as np

from sizing.core.arrays import Floats, Ints
from sizing.core.compiled import kernel, subroutine
from sizing.core.kernel_records import BoolRows, FloatRows, annotated_kernel
from sizing.wind.battery import wanted_discharge_kw

_LANES = 8  # batteries are padded to a multiple of this, so that no loop ends in single steps
# A battery that exactly covers an error must not fail it by a rounding.
_ROUNDING = 1 - 1e-12
_POWER, _CAPACITY, _STORE, _SAVED, _DRAWN = range(5)


class FirmingTerms(NamedTuple):
    """What all the batteries of a run have in common."""

    gain_hours: float
    """The kWh that charging at one kW for a step adds to the store."""
    drain_hours: float
    """The kWh that discharging at one kW for a step takes from the store."""
    over_price: float
    """The penalty for output above the band: for an event if `by_events`, or else for one kW for a step."""
    under_price: float
    by_events: bool
    band_kw: float
    restore_per_hour: float
    """How fast the charge is steered back to half. Zero under the filter, which does not restore it."""


class Batteries(NamedTuple):
    """Tables with a row for each draw and a column for each battery."""

    power_kw: FloatRows
    energy_kwh: FloatRows
    opening_kwh: FloatRows
    wanted: BoolRows
    """Which of them to simulate."""


class Trial(NamedTuple):
    """What the batteries did, in tables of the same shape."""

    saved: FloatRows
    """The penalties avoided."""
    drawn_kwh: FloatRows
    closing_kwh: FloatRows


@subroutine
def _run_filter(excess_kw: Floats, lanes: Floats, terms: FirmingTerms) -> None:
    """Run the paper's controller. `lanes` has a column for each battery, and is updated in place."""
    gain, drain, over, under = terms.gain_hours, terms.drain_hours, terms.over_price, terms.under_price
    power, capacity, store = lanes[_POWER], lanes[_CAPACITY], lanes[_STORE]
    saved, drawn = lanes[_SAVED], lanes[_DRAWN]
    per_kwh_in, per_kwh_out = (0.0, 0.0) if terms.by_events else (over / gain, under / drain)
    per_event_in, per_event_out = (over, under) if terms.by_events else (0.0, 0.0)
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
def _run_restoring(errors_kw: Floats, lanes: Floats, terms: FirmingTerms) -> None:
    """Run the restoring controller likewise. It sees only errors, so it assumes wind to charge from."""
    gain, drain, over, under = terms.gain_hours, terms.drain_hours, terms.over_price, terms.under_price
    band_kw = terms.band_kw
    power, capacity, store = lanes[_POWER], lanes[_CAPACITY], lanes[_STORE]
    saved, drawn = lanes[_SAVED], lanes[_DRAWN]
    per_gain, per_drain = 1 / gain, 1 / drain
    for error in errors_kw:
        excess = max(abs(error) - band_kw, 0.0)
        price = (over if error > 0 else under) * (excess > (1 - _ROUNDING) * band_kw)
        per_kw, per_event = (0.0, price) if terms.by_events else (price, 0.0)
        helping_sign = -1.0 if error > 0 else 1.0
        for lane in range(store.size):
            restoring_kw = (store[lane] - capacity[lane] / 2) * terms.restore_per_hour
            wanted_kw = wanted_discharge_kw(error, restoring_kw, -band_kw, band_kw)
            out_kw = max(min(wanted_kw, min(power[lane], store[lane] * per_drain)), 0.0)
            in_kw = max(min(-wanted_kw, min(power[lane], (capacity[lane] - store[lane]) * per_gain)), 0.0)
            store[lane] += in_kw * gain - out_kw * drain
            drawn[lane] += out_kw * drain
            cleared_kw = min((out_kw - in_kw) * helping_sign, excess)
            saved[lane] += cleared_kw * per_kw + (per_event if cleared_kw >= excess * _ROUNDING else 0.0)


@annotated_kernel
def run_batteries(
    excess_kw: Floats, bounds: Ints, terms: FirmingTerms, batteries: Batteries, trial: Trial
) -> None:
    """Fill the wanted cells of `trial`. Row `d` of each table runs on `excess_kw[bounds[d] : bounds[d + 1]]`.

    For a restoring battery `excess_kw` holds whole errors, those within the band too.
    """
    for row in range(batteries.wanted.shape[0]):
        chosen = np.nonzero(batteries.wanted[row])[0]
        if not chosen.size:
            continue
        lanes = np.zeros((5, (chosen.size + _LANES - 1) // _LANES * _LANES))
        for lane in range(chosen.size):
            lanes[_POWER, lane] = batteries.power_kw[row, chosen[lane]]
            lanes[_CAPACITY, lane] = batteries.energy_kwh[row, chosen[lane]]
            lanes[_STORE, lane] = batteries.opening_kwh[row, chosen[lane]]
        errors = excess_kw[bounds[row] : bounds[row + 1]]
        if terms.restore_per_hour:
            _run_restoring(errors, lanes, terms)
        else:
            _run_filter(errors, lanes, terms)
        for lane in range(chosen.size):
            trial.closing_kwh[row, chosen[lane]] = lanes[_STORE, lane]
            trial.saved[row, chosen[lane]] = lanes[_SAVED, lane]
            trial.drawn_kwh[row, chosen[lane]] = lanes[_DRAWN, lane]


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
    """Sum what each power would move into or out of an unlimited battery, in each spell of one sign.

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
