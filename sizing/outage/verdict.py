"""The sentences and warnings of the `outage` job."""

from collections.abc import Iterator

from sizing.core.messages import note, sentence
from sizing.core.schema import Notice, Sentence
from sizing.outage.schema import OutageRequest, Survival
from sizing.outage.sizes import OutOfReach, Sizes
from sizing.simulation.outages.target import (
    about_target,
    hidden_peaks,
    of_worst_month,
    share_in_words,
    worst_month,
)
from sizing.site import SiteRecord

# Chosen by judgement.
_NOTABLY_LARGER = 1.25


def out_of_reach(request: OutageRequest, found: OutOfReach) -> Sentence:
    params = (
        about_target(request, request.hours)
        | found.with_cause_lifted._asdict()
        | {"best_share": found.best_share, "share": share_in_words(found.best_share)}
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
            "generator_is_enough",
            "The generator keeps {target} with no battery.",
            **about_target(request, request.hours),
        )
        return
    yield sentence(
        "least_battery",
        "A battery of {capacity_kwh:size} kWh and {power_kw:size} kW{beside} keeps {target}{start}.",
        **about_target(request, request.hours),
        capacity_kwh=new.capacity_kwh,
        power_kw=new.power_kw,
        beside=", with the generator," * bool(request.generator),
        start=", if it is full when they start" * (request.dispatch is None),
    )
    yield from of_worst_month(request, worst_month(request, new.by_month))
    if aged.share_of_outages < request.share_of_outages:
        yield sentence(
            "aged",
            "After {years:count year} it lasts {share}; to meet the target then, buy "
            "{capacity_for_age_kwh:size} kWh.",
            years=request.years,
            share=share_in_words(aged.share_of_outages),
            share_of_outages=aged.share_of_outages,
            capacity_for_age_kwh=for_age_kwh,
        )


def if_kept_full(request: OutageRequest, found: Sizes, full: Sizes | None) -> Iterator[Sentence]:
    if full and found.capacity_kwh > _NOTABLY_LARGER * full.capacity_kwh:
        yield sentence(
            "smaller_if_kept_full",
            "It must be so large because, with {reserve}, cuts often find it partly empty. Kept full, "
            "{capacity_kwh:size} kWh would do.",
            reserve=f"a reserve of {100 * soc:g}%" if (soc := request.battery.reserve_soc) else "no reserve",
            **full._asdict(),
        )


def of_given(given: Survival) -> Sentence:
    return sentence(
        "given_battery",
        "Your battery of {capacity_kwh:size} kWh lasts {share} of such cuts.",
        capacity_kwh=given.capacity_kwh,
        share=share_in_words(given.share_of_outages),
        share_of_outages=given.share_of_outages,
    )


def outage_warnings(request: OutageRequest, record: SiteRecord) -> Iterator[Notice]:
    yield from record.warnings
    yield hidden_peaks(record, bool(request.battery.power_kw))
    if request.dispatch is None and (request.battery.reserve_soc or "tariff" in request.model_fields_set):
        yield note(
            "unused_input",
            "",
            message="With no dispatch every cut finds the battery full, so the job ignores "
            "battery.reserve_soc and tariff.",
            text="Every cut is taken to find the battery full, so its reserve and your prices play no part.",
            fields=["dispatch"],
        )
