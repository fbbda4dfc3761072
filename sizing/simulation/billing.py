"""The bill of a battery's run."""

from sizing.core.arrays import Floats
from sizing.simulation.flows import Flows
from sizing.tariffs.bill import Bill


def bill_of(flows: Flows) -> Bill:
    curtailed_kwh = flows.curtailed_kwh if flows.home.limits_export else 0.0
    return flows.home.bill(flows.import_kwh, flows.export_kwh, curtailed_kwh)


def monthly_peak_kw(flows: Flows) -> Floats:
    """The highest import that counts for any demand charge, or at any time if there is none."""
    demand = flows.home.biller.demand
    peaks_kw = demand.peaks_kw(flows.home.by_interval(flows.import_kwh), highest_alone=True)
    return peaks_kw[: len(demand.names) or 1].max(axis=0)
