"""The sentences and warnings of the `outage` job."""

import calendar
from collections.abc import Iterator

from sizing.core.messages import caution, listed, note, sentence
from sizing.core.schema import Notice, Sentence
from sizing.core.templates import fill
from sizing.outage.schema import OutageRequest, Survival
from sizing.outage.sizes import OutOfReach
from sizing.site import SiteRecord

# A month that falls short of the target by this much is named.
_NOTABLE_SHORTFALL = 0.05


def _share(share: float) -> str:
    """Rounded down, so that it never flatters."""
    return f"{int(1000 * share + 1e-6) / 10:g}%"


def _target(request: OutageRequest) -> dict[str, object]:
    load = "the whole load" if request.load_share == 1 else f"{100 * request.load_share:g}% of the load"
    months = listed(calendar.month_name[each] for each in request.months or [])
    target = fill(
        "{load} on for {hours:count hour} in {percent:g}% of power cuts{when}",
        {
            "load": "the critical load" if request.critical_load_kwh else load,
            "hours": request.hours,
            "percent": 100 * request.share_of_outages,
            "when": f" that start in {months}" * bool(months),
        },
    )
    return {"hours": request.hours, "share_of_outages": request.share_of_outages, "target": target}


def out_of_reach(request: OutageRequest, found: OutOfReach) -> Sentence:
    params = (
        _target(request)
        | found.with_cause_lifted._asdict()
        | {"best_share": found.best_share, "share": _share(found.best_share)}
    )
    if found.cause == "power":
        return sentence(
            "power_too_low",
            "No battery of {given_kw:size} kW keeps {target}: the load passes that power, so any size lasts "
            "at most {share} of them. Starting full, {capacity_kwh:size} kWh and {power_kw:size} kW would.",
            **params,
            given_kw=request.battery.power_kw,
        )
    return sentence(
        "reserve_too_low",
        "Run as it is, no battery of a sensible size keeps {target}: cuts too often find it nearly empty, "
        "and one four times the size needed lasts only {share} of them. Keep {capacity_kwh:size} kWh in "
        "reserve, with {power_kw:size} kW.",
        **params,
    )


def within_reach(
    request: OutageRequest, new: Survival, aged: Survival, for_age_kwh: float
) -> Iterator[Sentence]:
    if not new.capacity_kwh:
        yield sentence(
            "generator_is_enough", "The generator keeps {target} with no battery.", **_target(request)
        )
        return
    yield sentence(
        "least_battery",
        "A battery of {capacity_kwh:size} kWh and {power_kw:size} kW{beside} keeps {target}{start}.",
        **_target(request),
        capacity_kwh=new.capacity_kwh,
        power_kw=new.power_kw,
        beside=", with the generator," * bool(request.generator),
        start=", if it is full when they start" * (request.dispatch is None),
    )
    asked = [each for each in new.by_month if not request.months or each.month in request.months]
    worst = min(asked, key=lambda each: each.share_of_outages)
    if worst.share_of_outages < request.share_of_outages - _NOTABLE_SHORTFALL:
        yield sentence(
            "worst_month",
            "In {name} it lasts only {share} of them.",
            name=calendar.month_name[worst.month],
            share=_share(worst.share_of_outages),
            **dict(worst),
        )
    if aged.share_of_outages < request.share_of_outages:
        yield sentence(
            "aged",
            "After {years:count year} it lasts {share}; to meet the target then, buy "
            "{capacity_for_age_kwh:size} kWh.",
            years=request.years,
            share=_share(aged.share_of_outages),
            share_of_outages=aged.share_of_outages,
            capacity_for_age_kwh=for_age_kwh,
        )


def of_given(given: Survival) -> Sentence:
    return sentence(
        "given_battery",
        "Your battery of {capacity_kwh:size} kWh lasts {share} of such cuts.",
        capacity_kwh=given.capacity_kwh,
        share=_share(given.share_of_outages),
        share_of_outages=given.share_of_outages,
    )


def outage_warnings(request: OutageRequest, record: SiteRecord) -> Iterator[Notice]:
    yield from record.warnings
    yield caution(
        "peaks_hidden",
        "Readings every {step_minutes:count minute} hide shorter peaks, such as a kettle or a motor "
        "starting, and those trip an inverter. Add up the appliances that may run at once before choosing "
        "its power.",
        fields=["battery.power_kw"],
        unless=bool(request.battery.power_kw) or record.grid.interval_minutes == 1,
        step_minutes=record.grid.interval_minutes,
    )
    if request.dispatch is None and (request.battery.reserve_soc or "tariff" in request.model_fields_set):
        yield note(
            "unused_input",
            "",
            message="With no dispatch every cut finds the battery full, so the job ignores "
            "battery.reserve_soc and tariff.",
            text="Every cut is taken to find the battery full, so its reserve and your prices play no part.",
            fields=["dispatch"],
        )
