"""Add PV or load to a record, also to one that shows only import and export."""

from dataclasses import replace

import numpy as np

from sizing.core.arrays import Floats
from sizing.site.record import Basis, SiteRecord


def with_added_pv(record: SiteRecord, pv_kwh: Floats) -> SiteRecord:
    """Behind a meter of import and export, new PV first lowers the import and then adds to the export."""
    if record.basis == "import_and_export":
        used = np.minimum(pv_kwh, record.load_kwh)
        return replace(record, load_kwh=record.load_kwh - used, pv_kwh=record.pv_kwh + (pv_kwh - used))
    basis: Basis = "load_and_pv" if np.nansum(pv_kwh) > 0 else record.basis
    return replace(record, pv_kwh=record.pv_kwh + pv_kwh, basis=basis)


def add_loads(record: SiteRecord, import_price: Floats | None = None) -> SiteRecord:
    """Put in the site's added loads, once its PV is final and its import price for each interval is known."""
    for load in record.pending_loads:
        has_load = record.basis != "import_and_export"
        surplus_kwh = np.maximum(np.nan_to_num(record.pv_kwh - has_load * record.load_kwh), 0)
        record = _with_added_load(record, load.energy_kwh(surplus_kwh, import_price))
        new = [warning for warning in load.warnings(import_price) if warning not in record.warnings]
        record = replace(record, warnings=record.warnings + new, pending_loads=record.pending_loads[1:])
    return record


def _with_added_load(record: SiteRecord, load_kwh: Floats) -> SiteRecord:
    """Behind a meter of import and export, new load first lowers the export and then adds to the import."""
    if record.basis == "import_and_export":
        met = np.minimum(load_kwh, record.pv_kwh)
        return replace(record, load_kwh=record.load_kwh + (load_kwh - met), pv_kwh=record.pv_kwh - met)
    return replace(record, load_kwh=record.load_kwh + load_kwh)
