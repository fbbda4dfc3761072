"""Use a meter's import and export beside load and PV, where the four balance.

With nothing else behind the meter, load − PV = import − export in every interval. A battery, a second meter
or a clock that differs breaks that, and the meter's flows are then not those that a new battery would see.
"""

from dataclasses import replace

import numpy as np

from sizing.core.arrays import Bools, Floats
from sizing.core.messages import note
from sizing.core.schema import Notice
from sizing.site.record import SiteRecord
from sizing.site.two_way import TwoWayFlow, share_of_closeness

_MOST_IMBALANCE = 0.03
"""The share of a day's load plus PV by which the four may fail to balance. Chosen by judgement: an inverter's
sensors and a meter may each be out by 1 to 2%."""
_LEAST_BALANCED_SHARE_OF_DAYS = 0.9
"""The share of days that must balance. Chosen by judgement: an idle battery lets some days balance, and a
faulty reading keeps a few from it."""
_FEWEST_METERED_DAYS = 7
"""The meter must cover this long, or half of the record."""


def with_meter_flows(record: SiteRecord, import_kwh: Floats, export_kwh: Floats) -> SiteRecord:
    """Take in the meter's flows, if they balance. The record's PV must be as measured. The meter is trusted,
    so the load takes any imbalance."""
    measured = ~np.isnan(record.load_kwh)
    metered = measured & ~np.isnan(import_kwh + export_kwh)
    if metered.sum() < min(_FEWEST_METERED_DAYS * 24 / record.grid.interval_hours, measured.sum() / 2):
        return _noting(record, _too_few_readings(metered.sum() / measured.sum()))
    has_readings, balances = _balanced_days(record, import_kwh, export_kwh, metered)
    if balances.sum() < _LEAST_BALANCED_SHARE_OF_DAYS * has_readings.sum():
        return _noting(record, _unbalanced(int((has_readings & ~balances).sum()), int(has_readings.sum())))
    used = metered & np.repeat(balances, record.days.lengths)
    two_way_kwh = np.where(used, np.minimum(import_kwh, export_kwh), np.nan)
    if not np.nansum(two_way_kwh) > 0:
        return _noting(record, _ALREADY_NETTED)
    pv_kwh = np.where(used, np.maximum(record.pv_kwh, export_kwh), record.pv_kwh)
    load_kwh = np.where(used, pv_kwh - export_kwh + import_kwh, record.load_kwh)
    flow = TwoWayFlow(load_kwh, pv_kwh, two_way_kwh, share_of_closeness(load_kwh, pv_kwh, two_way_kwh))
    balanced = replace(record, load_kwh=load_kwh, pv_kwh=pv_kwh, two_way=flow)
    return _noting(balanced, _used(record, balanced, 1 - used.sum() / measured.sum()))


def _balanced_days(
    record: SiteRecord, import_kwh: Floats, export_kwh: Floats, metered: Bools
) -> tuple[Bools, Bools]:
    """For each day, whether the meter has readings, and whether they balance the load and PV."""
    net_error_kwh = np.abs(record.load_kwh - record.pv_kwh - import_kwh + export_kwh)
    unmade_export_kwh = np.maximum(export_kwh - record.pv_kwh, 0)
    imbalance_kwh, flow_kwh, readings = (
        np.add.reduceat(np.where(metered, each, 0.0), record.days.starts)
        for each in (np.maximum(net_error_kwh, unmade_export_kwh), record.load_kwh + record.pv_kwh, 1.0)
    )
    return readings > 0, (readings > 0) & (imbalance_kwh <= _MOST_IMBALANCE * flow_kwh)


def _noting(record: SiteRecord, warning: Notice) -> SiteRecord:
    return replace(record, warnings=[*record.warnings, warning])


def _used(read: SiteRecord, balanced: SiteRecord, estimated_share: float) -> Notice:
    change = float(np.nansum(balanced.load_kwh) / np.nansum(read.load_kwh) - 1)
    moved = f" To fit the meter, the use was {'raised' if change > 0 else 'lowered'} by {abs(change):.1%}."
    estimated = (
        f" For {estimated_share:.1%} of the time the meter's readings are missing or do not balance, "
        "and were estimated from use and solar."
    )
    return note(
        "meter_flows_used",
        "Use, solar, import and export balance. So the battery and the bill follow the meter's import and "
        "export, which show the swings within each reading.{moved}{estimated}",
        moved=moved * (abs(change) >= 0.0005),
        estimated=estimated * bool(estimated_share >= 0.0005),
        load_change=change,
        estimated_share=estimated_share,
    )


def _unbalanced(days: int, metered_days: int) -> Notice:
    return note(
        "meter_flows_unused",
        "On {days} of {metered_days:count day}, import and export do not balance use and solar. A battery or "
        "a second meter may lie between them, or their clocks may differ. So only use and solar were taken.",
        days=days,
        metered_days=metered_days,
    )


def _too_few_readings(share: float) -> Notice:
    return note(
        "meter_flows_unused",
        "Import and export cover only {share:.1%} of the readings of use and solar, so they were not used.",
        share=share,
    )


_ALREADY_NETTED = note(
    "meter_flows_unused",
    "No reading has both import and export, so they show no more than use and solar do, and were not used.",
)
