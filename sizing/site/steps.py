"""A site's load and PV in the steps that a battery acts on.

A step is an interval of the record, except that an interval with both import and export is two steps:
the meter saw a deficit and a surplus at different moments of it, and netting them would lower the bill.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sizing.core.arrays import Floats, Ints, interned
from sizing.site.record import SiteRecord


@dataclass(frozen=True)
class Steps:
    interval: Ints
    """The interval of the record that each step lies in."""
    share: Floats
    """Its part of that interval's length. Zero in a gap, where nothing happens."""
    load_kwh: Floats
    pv_kwh: Floats

    @cached_property
    def deficit_kwh(self) -> Floats:
        """The net load: load less PV, so negative in a surplus."""
        return self.load_kwh - self.pv_kwh


def steps_of(record: SiteRecord) -> Steps:
    load, pv = (
        np.nan_to_num(kwh) if np.isnan(kwh).any() else kwh for kwh in (record.load_kwh, record.pv_kwh)
    )
    measured = ~np.isnan(record.load_kwh)
    whole = Steps(interned(np.arange(load.size)), interned(measured.astype(np.float64)), load, pv)
    return whole if record.two_way_kwh is None else _split_two_way(whole, *record.grid_flows_kwh())


def count_steps(record: SiteRecord) -> int:
    """Count the steps without making them."""
    return record.grid.count + (
        0 if record.two_way_kwh is None else int(np.count_nonzero(record.two_way_kwh))
    )


def _split_two_way(whole: Steps, import_kwh: Floats, export_kwh: Floats) -> Steps:
    """The two parts last in proportion to their energy, and the first goes on as the last interval did.

    PV that was used on the spot is spread evenly over both.
    """
    two_way = (import_kwh > 0) & (export_kwh > 0)
    interval = np.repeat(whole.interval, 1 + two_way)
    is_second = np.diff(interval, prepend=-1) == 0
    import_first = np.append(True, whole.deficit_kwh[:-1] >= 0)[interval]
    split, is_import = two_way[interval], import_first != is_second
    imported, exported = import_kwh[interval] * is_import, export_kwh[interval] * ~is_import
    share = whole.share[interval]
    np.divide(imported + exported, (import_kwh + export_kwh)[interval], out=share, where=split)
    used_kwh = np.maximum(whole.load_kwh - import_kwh, 0)[interval] * share
    load = np.where(split, imported + used_kwh, whole.load_kwh[interval])
    pv = np.where(split, exported + used_kwh, whole.pv_kwh[interval])
    return Steps(interval, share, load, pv)
