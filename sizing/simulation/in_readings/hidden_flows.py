"""Estimate a meter's import and export as they would have been without the battery that ran behind it.

    metered = deficit + flow,    deficit = load − PV,    flow = what the battery drew, less what it gave

Under self-consumption, import means that the battery is empty or at its power limit, export that it is full
or at its limit, and a quiet meter that it is taking or giving all of the difference. So it is known when
the battery passed from full to empty and back, and that this took its capacity. The load seen at other times
and the sun's shape say how the flow was spread, and how far the battery got when it did neither.

The likeliest flows are found for an expected load and PV, which are then refitted to the result, a few times
over. Whatever the flows, the same battery run on the estimate gives back the metered import and export.
"""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from sizing.battery.model import BatteryModel
from sizing.core.arrays import Bools, Floats, Ints
from sizing.simulation.in_readings.likeliest_path import flows_along_kwh, likeliest_levels_kwh
from sizing.site import Site, SiteRecord

if TYPE_CHECKING:
    from sizing.simulation.in_readings.expected_surplus import Daylight, Expected

_REFITS = 2
"""How often the expected load and PV are fitted again. Five would lower the mean error of a yearly saving by
under half a unit of money."""
_CONTROL_ERROR_SHARE = 0.1
"""A real controller lags its load, and leaves up to this share of the usual import on the meter. Chosen by
judgement."""
_ROUNDING_KW = 1e-6


@dataclass(frozen=True)
class HiddenFlows:
    """The estimate for each interval. Zero or false in gaps."""

    metered_kwh: Floats
    flow_kwh: Floats
    is_quiet: Bools
    daylight: "Daylight"
    seen_load_kwh: Floats
    """The load that the import after dark suggests, whatever the battery's size."""
    pv_kwh: Floats

    @property
    def deficit_kwh(self) -> Floats:
        return self.metered_kwh - self.flow_kwh


def estimate_flows(site: Site, record: SiteRecord, battery: BatteryModel) -> HiddenFlows:
    from sizing.simulation.in_readings.expected_surplus import daylight_of  # pvlib is slow to import

    metered_kwh = np.nan_to_num(record.load_kwh - record.pv_kwh)
    measured = ~np.isnan(record.load_kwh)
    state = np.sign(metered_kwh) * (np.abs(metered_kwh) > _quiet_kwh(record, battery))
    daylight = daylight_of(site, record, state > 0)
    edges = _piece_edges(np.where(measured, state, 2), record.grid.interval_minutes)
    pieces = edges, state[edges[:-1]] == 0, battery.terms, battery.working_kwh
    # With no import at all to go by, the battery is taken to be sized for a day's load.
    seen_kwh = daylight.seen_load_kwh(metered_kwh, state > 0, battery.working_kwh / 24)
    expected, end_kwh = daylight.expected(seen_kwh, seen_kwh - metered_kwh), np.nan
    for refit in range(_REFITS + 1):
        table = _table(metered_kwh, daylight, expected)
        # The last pass starts as it ends, as the money jobs run a battery.
        path_kwh = likeliest_levels_kwh(table, *pieces, end_kwh if refit == _REFITS else np.nan)
        flow_kwh, end_kwh = flows_along_kwh(table, *pieces, path_kwh), min(path_kwh[-1], battery.working_kwh)
        deficit_kwh = metered_kwh - flow_kwh
        load_kwh = daylight.refitted_load_kwh(deficit_kwh, expected)
        expected = daylight.expected(load_kwh, (load_kwh - deficit_kwh) * (daylight.sun > 0))
    return HiddenFlows(metered_kwh, flow_kwh, measured & (state == 0), daylight, seen_kwh, expected.pv_kwh)


def record_without(record: SiteRecord, flows: HiddenFlows) -> SiteRecord:
    """Give the record without the battery. What flowed both ways within an interval stays as metered."""
    deficit_kwh = flows.deficit_kwh
    both_kwh = np.minimum(record.load_kwh, record.pv_kwh)
    imported, exported = np.maximum(deficit_kwh, 0) + both_kwh, np.maximum(-deficit_kwh, 0) + both_kwh
    return replace(record, load_kwh=imported, pv_kwh=exported, basis="import_and_export")


def _quiet_kwh(record: SiteRecord, battery: BatteryModel) -> float:
    """The most that the meter shows in an interval while the battery is covering the load."""
    hours, net_kwh = record.grid.interval_hours, record.load_kwh - record.pv_kwh
    idling_kwh = (battery.standby_kw + 1.1 * battery.converter.constant_kw + _ROUNDING_KW) * hours
    imports_kwh = net_kwh[net_kwh > idling_kwh]
    if not imports_kwh.size:
        return idling_kwh
    lag_kwh = _CONTROL_ERROR_SHARE * float(imports_kwh[imports_kwh >= imports_kwh.mean() / 2].mean())
    is_exact = (np.abs(net_kwh) <= _ROUNDING_KW * hours).sum() > 0.7 * (np.abs(net_kwh) <= lag_kwh).sum()
    return idling_kwh if is_exact else max(lag_kwh, idling_kwh)


def _piece_edges(state: Floats, interval_minutes: int) -> Ints:
    """Cut the record wherever the meter's state changes, and at each hour."""
    hour = np.arange(state.size) * interval_minutes // 60
    return np.flatnonzero(np.concatenate([[True], (np.diff(state) != 0) | (np.diff(hour) != 0), [True]]))


def _table(metered_kwh: Floats, daylight: "Daylight", expected: "Expected") -> Floats:
    surplus_kwh = expected.pv_kwh - expected.load_kwh
    return np.array([metered_kwh, daylight.hours, surplus_kwh, expected.spread_kwh, expected.most_pv_kwh])
