"""Take a running battery out of a meter's import and export. `hidden_flows` has the method."""

from dataclasses import replace

from sizing.battery.model import BatteryModel
from sizing.core.messages import note
from sizing.simulation.in_readings.fit import FIELD, NOT_SEEN, fit_warnings, shows_battery, still_holds
from sizing.simulation.in_readings.hidden_flows import estimate_flows, record_without
from sizing.site import Site, SiteRecord

_UNUSED = note(
    "unused_input",
    "The readings are taken as the site's own use, in which no battery is hidden.",
    message="The job ignores `existing_battery.in_readings`.",
    fields=[FIELD],
)


def without_battery_in_readings(site: Site, record: SiteRecord, battery: BatteryModel) -> SiteRecord:
    """Estimate the record without the battery. Pass it as metered: before it is completed to a year, and
    before any loads are added."""
    if record.basis == "load_and_pv" or record.has_other_generation or site.load_kwh is not None:
        return replace(record, warnings=[*record.warnings, _UNUSED])
    flows = estimate_flows(site, record, battery) if battery.working_kwh > 0 else None
    if flows is None or not shows_battery(flows, battery):
        return replace(record, warnings=[*record.warnings, NOT_SEEN])
    estimate = record_without(record, flows)
    kept = [warning for warning in record.warnings if still_holds(warning, flows)]
    return replace(estimate, warnings=[*kept, *fit_warnings(record, estimate, flows, battery)])
