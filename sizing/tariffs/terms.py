"""The terms in force: a published plan, the fields given beside it, and the changes that follow."""

from dataclasses import dataclass, replace
from datetime import date

from sizing.core.errors import within
from sizing.tariffs.plans.read import read_plan
from sizing.tariffs.plans.reading import PlanReading
from sizing.tariffs.schema import SpotFormula, Tariff, TariffTerms
from sizing.timeseries.clock import JULIAN_YEAR_DAYS
from sizing.timeseries.series import Series

# A price given over a plan would have no effect, or count twice, if these fields of the plan stayed.
_REPLACED_WITH = {
    "import_per_kwh": ("import_windows", "import_tiers"),
    "export_per_kwh": ("export_windows", "export_tiers"),
    "standing_per_day": ("fixed_charges",),
    "demand_per_kw_month": ("demand_charges",),
    "minimum_per_month": ("minimum_per_day",),
}
_EXPORT_PRICES = {"export_per_kwh", "export_windows", "export_tiers"}
_CONTROLLED_USE = {"controlled_load_kwh", "controlled_load_kwh_per_day"}


@dataclass(frozen=True)
class TermsInForce:
    """One set of a tariff's terms, with where each field came from."""

    terms: TariffTerms
    """The terms in our own fields, with no plan. Fields at their defaults are unset."""
    plan: PlanReading | None = None
    path: str = ""
    """The path of these terms within the tariff, such as `changes.0`."""
    from_year: float = 0.0
    """The battery's age when they start."""
    from_date: date | None = None
    from_plan: frozenset[str] = frozenset()
    """The fields that still stand as the plan gave them."""
    inherited: frozenset[str] = frozenset()
    """The fields that stand from before a change."""
    sets_netting_aside: bool = False
    """Whether the plan's net metering gave way to a series of export prices."""

    @property
    def export_rule_is_unknown(self) -> bool:
        return (
            bool(self.plan and self.plan.names_no_export_rule)
            and "metering" not in self.terms.model_fields_set
        )

    @property
    def assumptions(self) -> dict[str, str]:
        """The plan's assumptions that still bear on the bill. Each maps the programmer's sentence to one with
        no field names."""
        return {
            each.message: each.text
            for each in (self.plan.assumptions if self.plan else ())
            if not any(map(self.gives, each.settled_by))
        }

    def gives(self, field: str) -> bool:
        """Say whether the request itself gives this field, rather than its plan."""
        return field in self.terms.model_fields_set and field not in self.from_plan


def every_terms(tariff: Tariff) -> list[TermsInForce]:
    """The tariff's own terms, then those from each change."""
    start, found = tariff.start_date or date.today(), [_amended(TermsInForce(TariffTerms()), tariff, "")]
    for index, change in enumerate(tariff.changes):
        amended = _amended(found[-1], change, f"changes.{index}")
        years = max((change.from_date - start).days / JULIAN_YEAR_DAYS, 0.0)
        found.append(replace(amended, from_year=years, from_date=change.from_date))
    return found


def terms_over_time(tariff: Tariff) -> list[TermsInForce]:
    """The terms on the battery's first day, then each later change."""
    found = every_terms(tariff)
    return found[sum(each.from_year == 0 for each in found) - 1 :]


def _amended(before: TermsInForce, given: TariffTerms, path: str) -> TermsInForce:
    """Apply a plan and then the fields beside it, over the terms that held before."""
    plan, from_plan, inherited = before.plan, before.from_plan, _given_fields(before.terms)
    planned, amendments = dict[str, object](), _given_fields(given)
    if given.plan is not None:
        with within(path), within("plan"):
            plan = read_plan(given.plan)
        planned = _given_fields(plan.terms)
        from_plan = frozenset(planned)
        inherited = {name: value for name, value in inherited.items() if name in _CONTROLLED_USE}
    replaced = from_plan & {name for lead in amendments for name in _REPLACED_WITH.get(lead, ())}
    if given.export_at_import_price:
        replaced |= _EXPORT_PRICES
    elif inherited.get("export_at_import_price") and _EXPORT_PRICES & amendments.keys():
        amendments["export_at_import_price"] = False
    if _CONTROLLED_USE & amendments.keys():
        replaced |= _CONTROLLED_USE
    kept = {name: value for name, value in (inherited | planned).items() if name not in replaced}
    # Nobody brings hourly export prices in order to have them ignored.
    sets_netting_aside = (
        isinstance(amendments.get("export_per_kwh"), Series | SpotFormula)
        and "metering" in from_plan.difference(amendments)
        and kept["metering"] == "net_metering_kwh"
    )
    if sets_netting_aside:
        amendments["metering"] = "net_billing"
    return TermsInForce(
        sets_netting_aside=sets_netting_aside,
        terms=TariffTerms().model_copy(update=kept | amendments),
        plan=plan,
        path=path,
        from_plan=from_plan.difference(amendments),
        inherited=frozenset(inherited).difference(amendments),
    )


def _given_fields(terms: TariffTerms) -> dict[str, object]:
    names = terms.model_fields_set & TariffTerms.model_fields.keys() - {"plan"}
    return {name: getattr(terms, name) for name in names}


def with_export_prices(terms: TariffTerms) -> TariffTerms:
    """Write `export_at_import_price` out as prices of export."""
    if not terms.export_at_import_price:
        return terms
    return terms.model_copy(
        update={name: getattr(terms, name.replace("export", "import")) for name in _EXPORT_PRICES}
    )


def charge_factor(terms: TariffTerms) -> float:
    """Give the factor by which the bill discount and tax multiply a charge."""
    return (1 - terms.bill_discount) * (1 + terms.tax_rate)


def usage_factor(terms: TariffTerms) -> float:
    return (1 - terms.usage_discount) * charge_factor(terms)
