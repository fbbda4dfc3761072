"""Work out as much of each added load as can be known before the PV and the prices are."""

from sizing.core.context import Context
from sizing.site.added_loads.car import CarCharging
from sizing.site.added_loads.schema import Car, HeatPump
from sizing.site.record import PendingLoad, SiteRecord
from sizing.site.schema import Site


def prepare_loads(site: Site, record: SiteRecord, context: Context) -> tuple[PendingLoad, ...]:
    """Cars that follow the surplus come last, since they get only what the other loads leave."""
    loads: list[PendingLoad] = []
    for index, load in enumerate(site.added_loads):
        if isinstance(load, HeatPump):
            # Imported here because it loads pvlib, which takes a second.
            from sizing.site.added_loads.heat_pump import heat_pump_load

            loads.append(heat_pump_load(load, site, record, context, f"added_loads.{index}"))
    cars = [load for load in site.added_loads if isinstance(load, Car)]
    cars.sort(key=lambda car: car.charging == "surplus")
    return (*loads, *(CarCharging(car, record) for car in cars))
