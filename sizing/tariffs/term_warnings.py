"""Refuse terms that contradict each other, and warn of those that a bill will not use."""

from collections.abc import Iterator

from sizing.core.errors import InputError
from sizing.core.schema import Notice
from sizing.tariffs.metering import CARRIES_MONEY
from sizing.tariffs.schema import NETTED, TariffTerms
from sizing.tariffs.terms import TermsInForce

_BANKS_KWH = ("net_metering_kwh", "net_metering_yearly")
_NETTED_MONTHLY = ("net_metering_kwh", "net_metering_money")


def needs_true_up(terms: TariffTerms) -> bool:
    return terms.metering in (*NETTED, *CARRIES_MONEY) or terms.minimum_per_year > 0


def uses_export_price(terms: TariffTerms) -> bool:
    return terms.metering not in _BANKS_KWH


def has_export_price(terms: TariffTerms) -> bool:
    return bool(terms.export_per_kwh or terms.export_windows or terms.export_tiers)


def check_terms(terms: TariffTerms) -> None:
    if terms.metering in _NETTED_MONTHLY and not isinstance(terms.import_per_kwh, int | float):
        raise InputError(
            "metering",
            f"{terms.metering} nets kWh within price periods, and a price series has none; choose "
            "net_metering_yearly, or net_billing_carryover with the same series as export_per_kwh",
        )
    if not terms.controlled_load and (terms.controlled_load_kwh or terms.controlled_load_kwh_per_day):
        raise InputError("controlled_load", "the controlled load has no price; give this with its per_kwh")
    if not terms.holidays and any("holiday" in (window.weekdays or ()) for window in terms.every_window()):
        raise InputError("holidays", "a window names `holiday`; give the country or the dates")


def term_warnings(in_force: TermsInForce) -> Iterator[Notice]:
    yield from _plan_warnings(in_force)
    terms, rule = in_force.terms, in_force.terms.metering
    reasons = {
        "export_per_kwh": (
            has_export_price(terms) and not uses_export_price(terms),
            f"{rule} sets export against import, and pays true_up_per_kwh for the rest",
        ),
        "true_up_per_kwh": (terms.true_up_per_kwh != 0 and uses_export_price(terms), f"{rule} banks no kWh"),
        "carried_credit": (
            terms.carried_credit == "forfeited" and rule not in CARRIES_MONEY,
            f"{rule} carries no money",
        ),
    }
    for name, (is_unused, reason) in reasons.items():
        if is_unused and name not in in_force.inherited:
            yield Notice(code="unused_input", message=f"The bill ignores {name}, since {reason}.")
    span = "month" if rule in _NETTED_MONTHLY else "year"
    tiers = [terms.import_tiers, *(window.tiers for window in terms.import_windows)]
    if rule in NETTED and any(each and each.per != span for each in tiers):
        message = f"Energy is netted over each {span}, so the tiers' limits were applied to it pro rata."
        yield Notice(code="tiers_netted", message=message)


def _plan_warnings(in_force: TermsInForce) -> Iterator[Notice]:
    if not (plan := in_force.plan):
        return
    if plan.not_applied:
        listed = "; ".join(f"{each.name} ({each.reason})" for each in plan.not_applied)
        yield Notice(code="charges_not_applied", message=f"These parts of the plan are not billed: {listed}.")
    if plan.assumptions:
        yield Notice(code="plan_assumptions", message=" ".join(plan.assumptions))
    if uses_export_price(in_force.terms) and "export_per_kwh" not in in_force.terms.model_fields_set:
        message = (
            "The plan gives no price for export, so a surplus earns nothing, which makes a battery look "
            "better. If it is paid for, give export_per_kwh."
        )
        yield Notice(code="export_unpriced", message=message)
