"""Work out as much of each added load as can be known before the PV and the prices are."""

from sizing.core.context import Context
from sizing.site.added_loads.car import CarCharging
from sizing.site.added_loads.schema import Car
from sizing.site.record import PendingLoad, SiteRecord
from sizing.site.schema import Site


def prepare_loads(site: Site, record: SiteRecord, context: Context) -> tuple[PendingLoad, ...]:
    """One for each of `site.loads_in_order`."""
    loads: list[PendingLoad] = []
    for index, load in site.loads_in_order:
        if isinstance(load, Car):
            loads.append(CarCharging(load, record, index, sum(isinstance(e, CarCharging) for e in loads)))
        else:
            # Imported here because it loads pvlib, which takes a second.
            from sizing.site.added_loads.heat_pump import heat_pump_load

            loads.append(heat_pump_load(load, site, record, context, f"added_loads.{index}"))
    return tuple(loads)
