"""A target for power cuts, as the `outage` job and the appraisal both take it, and the words for it."""

import calendar
import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from sizing.battery.conditions import Conditions
from sizing.core.arrays import Floats
from sizing.core.context import Context
from sizing.core.messages import caution, fill, listed, refusal, sentence
from sizing.core.schema import Model, Notice, Output, Sentence
from sizing.simulation.outages.hours import LONGEST_HOURS, LoadShare, OutageSettings
from sizing.site import SiteRecord
from sizing.timeseries.align import check_same_anchoring, onto
from sizing.timeseries.clock import DAY_MINUTES, month_of
from sizing.timeseries.seasons import Months
from sizing.timeseries.series import Series, resolve_energy

Hours = Annotated[float, Field(ge=0.25, le=LONGEST_HOURS, strict=True)]
# A month that falls short of the target by this much is named. Chosen by judgement.
_NOTABLE_SHORTFALL = 0.05


class Cuts(Model):
    """Which power cuts must be lasted, and with what load."""

    share_of_outages: Annotated[float, Field(ge=0.01, le=1, strict=True)] = 0.95
    """The share of power cuts in which the load must be kept on for `hours`."""
    load_share: LoadShare = 1.0
    """The share of the load that is kept on."""
    critical_load_kwh: Series | None = None
    """In place of `load_share`: the load that is kept on."""
    pv_runs: bool = True
    """Whether PV goes on working, and charging the battery, while the grid is down."""
    months: Months | None = None
    """Count only cuts that start in these months, 1 being January."""

    @model_validator(mode="after")
    def _has_one_load(self) -> Self:
        if self.critical_load_kwh and self.load_share != 1:
            raise refusal(
                "critical_load_kwh",
                "critical_load_given_twice",
                "give this or load_share, not both",
                text="Give the share of your use that must stay on, or its readings, not both.",
            )
        return self

    def followed_for(self, hours: float) -> OutageSettings:
        return OutageSettings(self.load_share, self.pv_runs, math.ceil(hours))


class ShareByMonth(Output):
    month: int
    share_of_outages: float


def critical_load_on(home: Conditions, cuts: Cuts, timezone: str | None, context: Context) -> Floats | None:
    """Check the cuts against the site's record, and lay any `critical_load_kwh` on it."""
    grid, record = home.record.grid, home.record
    needs_load = {
        "critical_load_kwh": cuts.critical_load_kwh is not None,
        "load_share": cuts.load_share != 1,
        "pv_runs": not cuts.pv_runs,
    }
    if record.basis == "import_and_export" and any(needs_load.values()):
        raise refusal(
            max(needs_load, key=needs_load.__getitem__),
            "outage_needs_load",
            "import and export do not show the load apart from PV; give load and PV, or leave this out",
            text="Import and export do not show the home's use apart from its solar, so a power cut can only "
            "be worked out for the whole home with the solar running.",
        )
    if (
        cuts.months
        and not np.isin(month_of(grid.local_minutes()[home.measured] // DAY_MINUTES), cuts.months).any()
    ):
        raise refusal(
            "months",
            "months_not_recorded",
            "the record has none of these months; choose others, or give a week at least",
        )
    if cuts.critical_load_kwh is None:
        return None
    trace = resolve_energy(cuts.critical_load_kwh, context, "critical_load_kwh", timezone)
    if not trace.typical_year:
        check_same_anchoring(grid, trace.grid, "critical_load_kwh", "the site")
    load_kwh = onto(trace, grid)
    if record.source_interval is not None:  # a modelled day takes the load of the day that it borrowed from
        load_kwh = np.where(np.isnan(load_kwh), load_kwh[record.source_interval], load_kwh)
    if missing := int((np.isnan(load_kwh) & home.measured).sum()):
        raise refusal(
            "critical_load_kwh",
            "critical_load_missing",
            "it lacks {intervals:count interval} of the site's record; cover the same time, or give "
            "load_share",
            text="The readings of what must stay on lack {intervals:count interval} of the site's record. "
            "They must cover the same time.",
            intervals=missing,
        )
    return load_kwh


def with_critical_load(home: Conditions, load_kwh: Floats | None) -> Conditions:
    """The site as it is in a cut."""
    if load_kwh is None:
        return home
    record = replace(home.record, load_kwh=np.where(home.measured, load_kwh, np.nan), two_way=None)
    return Conditions(record, home.connection, home.prices)


def share_in_words(share: float) -> str:
    """Rounded down, so that it never flatters."""
    return f"{int(1000 * share + 1e-6) / 10:g}%"


def about_target(cuts: Cuts, hours: float) -> dict[str, object]:
    """The params of a sentence in which something "keeps {target}"."""
    load = "the whole load" if cuts.load_share == 1 else f"{100 * cuts.load_share:g}% of the load"
    months = listed(calendar.month_name[each] for each in cuts.months or [])
    target = fill(
        "{load} on for {hours:count hour} in {percent:g}% of power cuts{when}",
        {
            "load": "the critical load" if cuts.critical_load_kwh else load,
            "hours": hours,
            "percent": 100 * cuts.share_of_outages,
            "when": f" that start in {months}" * bool(months),
        },
    )
    return {"hours": hours, "share_of_outages": cuts.share_of_outages, "target": target}


def worst_month(cuts: Cuts, by_month: list[ShareByMonth]) -> ShareByMonth:
    """Of the months that the target is for."""
    asked = [each for each in by_month if not cuts.months or each.month in cuts.months]
    return min(asked, key=lambda each: each.share_of_outages)


def of_worst_month(cuts: Cuts, worst: ShareByMonth) -> Iterator[Sentence]:
    if worst.share_of_outages < cuts.share_of_outages - _NOTABLE_SHORTFALL:
        yield sentence(
            "worst_month",
            "In {name} it lasts only {share} of them.",
            name=calendar.month_name[worst.month],
            share=share_in_words(worst.share_of_outages),
            **dict(worst),
        )


def hidden_peaks(record: SiteRecord, has_own_power: bool, field: str = "battery.power_kw") -> Notice:
    """For any answer in which an inverter or a generator must carry the load alone."""
    return caution(
        "peaks_hidden",
        "Readings every {step_minutes:count minute} hide shorter peaks, such as a kettle or a motor "
        "starting, and those trip an inverter. Add up the appliances that may run at once before choosing "
        "its power.",
        fields=[field],
        unless=has_own_power or record.grid.interval_minutes == 1,
        step_minutes=record.grid.interval_minutes,
    )
