"""Add PV or load to a record, also to one that shows only import and export."""

from dataclasses import replace

import numpy as np

from sizing.core.arrays import Floats
from sizing.core.context import Context
from sizing.site.added_loads.car import CarCharging
from sizing.site.added_loads.schema import Car
from sizing.site.record import PendingLoad, SiteRecord
from sizing.site.schema import Site


def with_added_pv(record: SiteRecord, pv_kwh: Floats) -> SiteRecord:
    """Add this PV. Behind a meter of import and export, it first lowers the import and then adds to the
    export."""
    if record.basis == "import_and_export":
        used = np.minimum(pv_kwh, record.load_kwh)
        return replace(record, load_kwh=record.load_kwh - used, pv_kwh=record.pv_kwh + (pv_kwh - used))
    is_first = record.basis == "load_only" and np.nansum(pv_kwh) > 0
    return replace(record, pv_kwh=record.pv_kwh + pv_kwh, basis="load_and_pv" if is_first else record.basis)


def prepare_loads(site: Site, record: SiteRecord, context: Context) -> tuple[PendingLoad, ...]:
    """Work out as much of each of `site.loads_in_order` as can be known before the PV and the prices are."""
    loads: list[PendingLoad] = []
    for index, load in site.loads_in_order:
        if isinstance(load, Car):
            loads.append(CarCharging(load, record, index, sum(isinstance(e, CarCharging) for e in loads)))
        else:
            # Imported here because it loads pvlib, which takes a second.
            from sizing.site.added_loads.heat_pump import heat_pump_load

            loads.append(heat_pump_load(load, site, record, context, f"added_loads.{index}"))
    return tuple(loads)


def add_loads(record: SiteRecord, import_price: Floats | None = None) -> SiteRecord:
    """Put in the site's added loads, once its PV is final and its import price for each interval is known."""
    for load in record.pending_loads:
        surplus_kwh = record.grid_flows_kwh()[1]
        record = _with_added_load(record, load.energy_kwh(surplus_kwh, import_price), load.follows_surplus)
        new = [warning for warning in load.warnings(import_price) if warning not in record.warnings]
        record = replace(record, warnings=record.warnings + new, pending_loads=record.pending_loads[1:])
    return record


def _with_added_load(record: SiteRecord, load_kwh: Floats, follows_surplus: bool) -> SiteRecord:
    """Add this load. Behind a meter of import and export, it first lowers the export and then adds to the
    import."""
    if record.basis == "import_and_export":
        met = np.minimum(load_kwh, record.pv_kwh)
        return replace(record, load_kwh=record.load_kwh + (load_kwh - met), pv_kwh=record.pv_kwh - met)
    added = replace(record, load_kwh=np.maximum(record.load_kwh + load_kwh, 0))
    if record.two_way is None or not follows_surplus:
        return added
    # A charger that follows the surplus takes it as it comes, and so evens out the swings.
    import_kwh, export_kwh = record.grid_flows_kwh()
    met = np.minimum(load_kwh, export_kwh)
    both_kwh = np.minimum(import_kwh + load_kwh - met, export_kwh - met)
    flow = replace(record.two_way, load_kwh=added.load_kwh, pv_kwh=added.pv_kwh, kwh=both_kwh)
    return replace(added, two_way=flow)
