"""Refuse terms that contradict each other, and warn of those that a bill will not use."""

from collections.abc import Iterator

from sizing.core.messages import caution, note, refusal
from sizing.core.schema import Notice
from sizing.tariffs.dynamic.formulas import check_dynamic_terms, dynamic_warnings
from sizing.tariffs.metering import CARRIES_MONEY
from sizing.tariffs.schema import NETTED, TariffTerms
from sizing.tariffs.terms import TermsInForce

_BANKS_KWH = ("net_metering_kwh", "net_metering_yearly")
_NETTED_MONTHLY = ("net_metering_kwh", "net_metering_money")
_TAXED = (
    "import_per_kwh",
    "import_windows",
    "import_tiers",
    "standing_per_day",
    "fixed_charges",
    "demand_per_kw_month",
    "demand_charges",
)


def needs_true_up(terms: TariffTerms) -> bool:
    return terms.metering in (*NETTED, *CARRIES_MONEY) or terms.minimum_per_year > 0


def uses_export_price(terms: TariffTerms) -> bool:
    return terms.metering not in _BANKS_KWH


def has_export_price(terms: TariffTerms) -> bool:
    return bool(terms.export_per_kwh or terms.export_windows or terms.export_tiers)


def check_terms(terms: TariffTerms) -> None:
    check_dynamic_terms(terms)
    if terms.metering in _NETTED_MONTHLY and not isinstance(terms.import_per_kwh, int | float):
        raise refusal(
            "metering",
            "netting_needs_periods",
            "{metering} nets kWh within price periods, and a price series has none; "
            "choose net_metering_yearly, or net_billing_carryover with the same series as export_per_kwh",
            text="Monthly net metering needs fixed price periods, and these prices change all the time. "
            "Choose yearly net metering, or have export credited at the same prices.",
            metering=terms.metering,
        )
    if not terms.controlled_load and (terms.controlled_load_kwh or terms.controlled_load_kwh_per_day):
        raise refusal(
            "controlled_load",
            "controlled_load_unpriced",
            "the controlled load has no price; give this with its per_kwh",
            text="The controlled load has no price. Enter its price a kWh.",
        )
    if not terms.holidays and any("holiday" in (window.weekdays or ()) for window in terms.every_window()):
        raise refusal(
            "holidays",
            "holidays_needed",
            "a window names `holiday`; give the country or the dates",
            text="A price applies on public holidays. Name the country, or list the dates.",
        )


def term_warnings(in_force: TermsInForce) -> Iterator[Notice]:
    yield from _plan_warnings(in_force)
    yield from dynamic_warnings(in_force.terms)
    terms, rule = in_force.terms, in_force.terms.metering
    unused = {
        "export_per_kwh": (
            has_export_price(terms) and not uses_export_price(terms),
            "export price",
            "sets export against import, and pays true_up_per_kwh for the rest",
        ),
        "export_at_import_price": (
            terms.export_at_import_price and not uses_export_price(terms),
            "credit at the import price",
            "sets export against import; net_metering_money carries such credit",
        ),
        "true_up_per_kwh": (
            terms.true_up_per_kwh != 0 and uses_export_price(terms),
            "price for a yearly surplus",
            "banks no kWh",
        ),
        "carried_credit": (
            terms.carried_credit == "forfeited" and rule not in CARRIES_MONEY,
            "rule for leftover credit",
            "carries no money",
        ),
    }
    for name, (is_unused, term, reason) in unused.items():
        if is_unused and name not in in_force.inherited:
            yield note(
                "unused_input",
                "The bill ignores",
                message="{name}, since {metering} {reason}.",
                text="the {term}, which does not apply to the way that your export is credited.",
                fields=[f"tariff.{name}", "tariff.metering"],
                name=name,
                term=term,
                metering=rule,
                reason=reason,
            )
    span = "month" if rule in _NETTED_MONTHLY else "year"
    tiers = [terms.import_tiers, *(window.tiers for window in terms.import_windows)]
    if rule in NETTED and any(each and each.per != span for each in tiers):
        yield note(
            "tiers_netted",
            "Energy is netted over each {span}, so the tiers' limits were applied to it pro rata.",
            fields=["tariff.import_tiers"],
            span=span,
        )


def _plan_warnings(in_force: TermsInForce) -> Iterator[Notice]:
    if not (plan := in_force.plan):
        return
    if plan.not_applied:
        charges = [f"{each.name} ({each.reason})" for each in plan.not_applied]
        # A publisher's own addition has no name but its key in the file.
        named = [
            said
            for said, each in zip(charges, plan.not_applied, strict=True)
            if not each.path.endswith(each.name)
        ]
        additions = ["terms that the publisher added in a form of its own"] * (len(named) < len(charges))
        yield caution(
            "charges_not_applied",
            "These parts of the plan are not billed:",
            message="{charges}.",
            text="{in_words}.",
            unless=not plan.omits_peak_charge,
            charges="; ".join(dict.fromkeys(charges)),
            in_words="; ".join(dict.fromkeys(named + additions)),
        )
    if assumptions := in_force.assumptions:
        yield note(
            "plan_assumptions",
            "",
            message="{assumptions}",
            text="{in_plain_words}",
            assumptions=" ".join(assumptions),
            in_plain_words=" ".join(assumptions.values()),
        )
    for doubt in plan.doubts:
        if not any(map(in_force.gives, doubt.settled_by)):
            yield caution(
                "plan_unclear",
                "{sentence}",
                message="See {path} in the plan. Fields given beside it override it.",
                text="Check that against a bill.",
                fields=[f"tariff.{name}" for name in doubt.settled_by],
                sentence=doubt.sentence,
                path=doubt.path,
                quotation=doubt.quotation,
            )
    if "tax_rate" in in_force.from_plan and (taxed := [name for name in _TAXED if in_force.gives(name)]):
        yield caution(
            "tax_on_own_prices",
            "The plan's tax of {tax_rate:.0%} was added to the prices entered beside it too.",
            message="If {names:list} already had it, give them without it.",
            text="If yours already include it, as those on a bill often do, enter them without it.",
            fields=[f"tariff.{name}" for name in taxed],
            tax_rate=in_force.terms.tax_rate,
            names=taxed,
        )
    yield from _export_warnings(in_force)


def _export_warnings(in_force: TermsInForce) -> Iterator[Notice]:
    terms = in_force.terms
    if in_force.export_rule_is_unknown:
        yield caution(
            "export_rule_unknown",
            "The rate names no rule for export, so import and export were priced separately. With net "
            "metering, storing solar power saves about nothing.",
            message="Give `metering`.",
            text="Ask your utility which applies, and choose it.",
            fields=["tariff.metering"],
        )
    if in_force.sets_netting_aside:
        yield caution(
            "netting_set_aside",
            "The rate names net metering, which has no use for export prices. Since they were given, export "
            "was paid at them instead.",
            message="Give `metering` for another rule.",
            text="Choose another rule if yours differs.",
            fields=["tariff.metering"],
        )
    if (
        not uses_export_price(terms)
        or terms.export_at_import_price
        or "export_per_kwh" in terms.model_fields_set
    ):
        return
    warning = caution(
        "export_unpriced",
        "The plan gives no price for export, so a surplus earns nothing, which makes a battery look "
        "better. If it is paid for,",
        message="give export_per_kwh.",
        text="enter its price.",
        fields=["tariff.export_per_kwh"],
    )
    if terms.metering in CARRIES_MONEY:
        warning = warning.followed_by(
            "For credit at the retail price, as California's net metering pays, set export_at_import_price.",
            "Or have it credited at the retail price, as California's net metering does.",
            "tariff.export_at_import_price",
        )
    yield warning
