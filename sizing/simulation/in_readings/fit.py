"""Whether a meter's readings fit the battery that is said to be in them, and how much they tell.

The limits were set on four homes that `benchmarks/sites` does not use. It counts how often each is passed.
"""

from collections.abc import Iterator
from datetime import date

import numpy as np

from sizing.battery.conditions import Conditions
from sizing.battery.controllers.rules import self_consumption_rule, steady_level_kwh
from sizing.battery.model import BatteryModel
from sizing.battery.price_signal import PriceSignal
from sizing.core.arrays import Bools, Floats
from sizing.core.messages import caution
from sizing.core.schema import Notice
from sizing.simulation.in_readings.hidden_flows import HiddenFlows
from sizing.site import SiteRecord
from sizing.site.connection import GridConnection
from sizing.timeseries.clock import day_number

FIELD = "existing_battery.in_readings"
_QUIET_BY_CHANCE = 0.12
"""With no battery, a meter is near zero only while PV passes the load: for at most this share of the time."""
_MOST_HIDDEN_IN_IMPORT, _LEAST_USED = 0.25, 0.25
"""A meter that is seldom quiet still shows a battery if under the first share of its discharge is at full
power, and the usual load would have drawn over the second share of it."""
_LIKELY_USE = (0.6, 1.6)
"""The likely range of what the usual load would draw between full and empty, over what the stated battery
holds."""
_FEWEST_CYCLES = 5
"""The battery's size, or its absence from a month, is judged only on this many cycles or more."""
_STOPPED_LOAD_SHARE, _MOST_NIGHTS_STOPPED = 0.25, 0.15
"""With the battery empty, a quiet meter after dark means that the load fell below this share of the usual. On
more than this share of nights, the battery is probably charged some other way."""
_LEAST_DAYS_AT_A_BOUND, _LEAST_DAYS_EMPTY = 0.5, 0.05
"""The estimate is weak if the meter moves, or imports, on less than these shares of the days."""
_MOST_REPLAY_MISS = 0.05
"""The estimate gets a caution if running the battery on it misses the metered totals by more than this."""

NOT_SEEN = caution(
    "battery_not_in_readings",
    "The readings show no sign of the existing battery: a running one holds import and export near zero for "
    "hours at a time. They were taken as they are, and the battery was run on top of them.",
    message="Check `existing_battery`, or set its `in_readings` to false.",
    text="Check that the battery was running when they were taken.",
    fields=[FIELD],
)


def shows_battery(flows: HiddenFlows, battery: BatteryModel, within: Bools | bool = True) -> bool:
    """Say whether the readings look like those behind a running battery."""
    hours, given_kwh = flows.daylight.hours * within, np.maximum(-flows.flow_kwh, 0) * within
    if hours @ flows.is_quiet > _QUIET_BY_CHANCE * hours.sum():
        return True
    at_limit = ~flows.is_quiet & (given_kwh > 0.99 * battery.finite_power_kw * hours)
    return bool(
        given_kwh @ at_limit < _MOST_HIDDEN_IN_IMPORT * given_kwh.sum()
        and (_usual_draw_kwh(flows) * within).sum() > _LEAST_USED * given_kwh.sum()
    )


def fit_warnings(
    metered: SiteRecord, estimate: SiteRecord, flows: HiddenFlows, battery: BatteryModel
) -> Iterator[Notice]:
    miss = _replay_miss(metered, estimate, battery)
    yield caution(
        "battery_taken_out",
        "The readings were metered with the battery running, so import and export without it are an "
        "estimate. With the battery storing surplus solar and serving the load, that estimate gives back the "
        "metered totals to within {miss:.1%}.",
        message="Readings of load and PV would need no estimate.",
        text="Readings of your home's use and of its panels, from the battery's app, would need no estimate.",
        unless=miss <= _MOST_REPLAY_MISS,
        fields=["site.load_kwh", "site.pv_kwh"],
        miss=max(np.ceil(miss * 1000), 1) / 1000,
    )
    yield from _misfit_warnings(flows, battery)
    yield from _evidence_warnings(metered, flows)


def _misfit_warnings(flows: HiddenFlows, battery: BatteryModel) -> Iterator[Notice]:
    nights, days = _nights_with_import_stopped(flows), _days_with(flows, flows.daylight.hours > 0)
    if months := _months_without_battery(flows, battery):
        yield caution(
            "battery_not_always_in_readings",
            "In {months:list} the meter exports, but shows no sign of the battery. It was taken out of those "
            "readings too, so the savings may be far off.",
            message="Set `site.first_day` and `site.last_day` to when it ran.",
            text="Use only the days on which it was running.",
            fields=["site.first_day", "site.last_day"],
            months=months,
        )
    elif nights > max(_MOST_NIGHTS_STOPPED * days, 1):
        yield caution(
            "battery_runs_otherwise",
            "On at least {nights} of {days} nights the import stops after dark, when a battery that "
            "stores only surplus solar would be empty. It may be charged from the grid, run by a timer, or "
            "larger than stated. The estimate takes any charging from the grid for the home's own use, so "
            "savings may be far off, above all from a change of plan.",
            message="Give readings of load and PV.",
            text="Use readings of your home's use and of its panels, from the battery's app.",
            fields=["site.load_kwh", "site.pv_kwh"],
            nights=nights,
            days=days,
        )
    elif (use := _use_from_full_to_empty(flows)) and not _LIKELY_USE[0] <= use <= _LIKELY_USE[1]:
        yield caution(
            "battery_size_misfit",
            "Between full and empty, the battery lasts {longer} than {working_kwh:size} kWh would at the "
            "load seen at other times. If its size is wrong, so are the savings.",
            message="Check `capacity_kwh`, `power_kw` and `reserve_soc` of `existing_battery`.",
            text="Check its usable capacity, its power and how much it keeps for outages.",
            fields=[f"existing_battery.{name}" for name in ("capacity_kwh", "power_kw", "reserve_soc")],
            longer="much longer" if use > 1 else "much less time",
            working_kwh=battery.working_kwh,
            apparent_share=use,
        )


def _evidence_warnings(metered: SiteRecord, flows: HiddenFlows) -> Iterator[Notice]:
    measured = flows.daylight.hours > 0
    days, moving = _days_with(flows, measured), measured & ~flows.is_quiet
    importing, exporting = (_days_with(flows, moving & (sign * flows.metered_kwh > 0)) for sign in (1, -1))
    if not np.nansum(metered.pv_kwh) > 0:
        yield caution(
            "surplus_unseen",
            "The readings have no export, so any solar that was left over once the battery was full is "
            "unseen. If there was some, more storage may save more than is shown, and more panels less.",
            message="Give `site.export_kwh`, or load and PV.",
            text="Add the export readings if you have them.",
            fields=["site.export_kwh"],
        )
    elif _days_with(flows, moving) < _LEAST_DAYS_AT_A_BOUND * days or importing < _LEAST_DAYS_EMPTY * days:
        yield caution(
            "battery_hides_the_load",
            "The meter shows import on only {importing} of {days} days, and export on {exporting}. The "
            "battery hides the rest, so the home's use rests on few readings.",
            message="Give readings of load and PV.",
            text="Use readings of your home's use and of its panels, from the battery's app.",
            fields=["site.load_kwh", "site.pv_kwh"],
            importing=importing,
            exporting=exporting,
            days=days,
        )


def still_holds(warning: Notice, flows: HiddenFlows) -> bool:
    """Whether a warning about the readings stands, now that the battery explains their zeros."""
    if warning.code != "export_begins_late":
        return warning.code != "days_without_load"
    before = flows.daylight.date < day_number(date.fromisoformat(str(warning.params["first_day"])))
    stored = before & flows.is_quiet & (flows.deficit_kwh < 0)
    return _days_with(flows, stored) <= _days_with(flows, before) / 2


def _months_without_battery(flows: HiddenFlows, battery: BatteryModel) -> list[str]:
    """Name the months that show no battery, though they export enough to have filled it several times."""
    months = flows.daylight.date.astype("datetime64[D]").astype("datetime64[M]")
    exported_kwh = np.maximum(-flows.metered_kwh, 0)
    return [
        f"{month.item():%B %Y}"
        for month in np.unique(months)
        if exported_kwh @ (within := months == month) > _FEWEST_CYCLES * battery.working_kwh
        and not shows_battery(flows, battery, within)
    ]


def _days_with(flows: HiddenFlows, intervals: Bools) -> int:
    return np.unique(flows.daylight.date[intervals]).size


def _usual_draw_kwh(flows: HiddenFlows) -> Floats:
    return np.maximum(flows.seen_load_kwh - flows.pv_kwh, 0) * (flows.flow_kwh < 0)


def _use_from_full_to_empty(flows: HiddenFlows) -> float | None:
    """Give what the usual load would have drawn between full and empty, over what the battery gave. None if
    there are too few such cycles."""
    moving = ~flows.is_quiet & (flows.daylight.hours > 0)
    exporting = moving & (flows.metered_kwh < 0)
    # A cycle runs from one export to the next, and counts if the battery was empty in it.
    cycle = np.cumsum(exporting)
    is_empty = moving & ~exporting & (flows.flow_kwh >= 0) & (cycle > 0)
    cycles, first_empty = np.unique(cycle[is_empty], return_index=True)
    starts, ends = np.searchsorted(cycle, cycles), np.flatnonzero(is_empty)[first_empty]
    usual, given = (
        np.cumsum(kwh)[ends] - np.cumsum(kwh)[starts]
        for kwh in (_usual_draw_kwh(flows), np.maximum(-flows.flow_kwh, 0))
    )
    # Over a longer time, what the PV put back would blur the answer.
    is_brief = (flows.daylight.day[ends] - flows.daylight.day[starts] <= 1) & (given > 0)
    return float(np.median(usual[is_brief] / given[is_brief])) if is_brief.sum() >= _FEWEST_CYCLES else None


def _nights_with_import_stopped(flows: HiddenFlows) -> int:
    daylight = flows.daylight
    stopped = (
        daylight.is_dark & flows.is_quiet & (flows.deficit_kwh < _STOPPED_LOAD_SHARE * flows.seen_load_kwh)
    )
    night = np.cumsum(daylight.sun > 0)
    imports = np.cumsum(daylight.is_dark & ~flows.is_quiet & (flows.metered_kwh > 0))
    follows_import = imports > imports[np.searchsorted(night, night)]
    return int((np.bincount(night, daylight.hours * (stopped & follows_import)) > 0.99).sum())


def _replay_miss(metered: SiteRecord, estimate: SiteRecord, battery: BatteryModel) -> float:
    """Run the battery on the estimate, and give the errors of total import and export as a share of their
    sum."""
    no_prices = np.zeros(estimate.grid.count)
    conditions = Conditions(estimate, GridConnection(), PriceSignal(no_prices, no_prices, None))
    plan = self_consumption_rule(conditions, battery)(steady_level_kwh(conditions, battery))
    net_kwh = conditions.steps.deficit_kwh + plan.flow_kwh
    replayed_kwh = np.array([np.maximum(net_kwh, 0).sum(), np.maximum(-net_kwh, 0).sum()])
    metered_kwh = np.array([np.nansum(metered.load_kwh), np.nansum(metered.pv_kwh)])
    return min(float(np.abs(replayed_kwh - metered_kwh).sum() / max(metered_kwh.sum(), 1e-9)), 1.0)
