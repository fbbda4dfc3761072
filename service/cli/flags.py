"""The flags of `sizer size` that stand for the request's fields, and refusals printed with them."""

import contextlib
import re
import shlex
from collections.abc import Iterable, Iterator
from typing import Any

import typer

from service.cli.common import printable
from sizing.core.errors import InputError

# Paths have no list indices, and `tariffs` is written `tariff`.
_FLAG_OF_FIELD = {
    "service_levels": "--level",
    "metric": "--metric",
    "sampling": "--sampling",
    "method": "--method",
    "months": "--month",
    "seasons": "--seasons",
    "seed": "--seed",
    "site.pv_scale": "--pv-scale",
    "site.timezone": "--timezone",
    "battery.power_kw": "--power-kw",
    "battery.round_trip_efficiency": "--round-trip-efficiency",
    "tariff.import_per_kwh": "--import-price",
    "tariff.export_per_kwh": "--export-price",
    "tariff.import_windows": "--window",
    "costs.per_kwh": "--battery-price",
    "costs.per_kw": "--power-price",
    "tariff.demand_per_kw_month": "--demand-price",
    "tariff.demand_charges.per_kw": "--yearly-demand-price",
    "costs.fixed": "--fixed-price",
    "costs.subsidy": "--subsidy",
    "costs.subsidy_tiers": "--subsidy-tier",
    "costs.tax_credit.share": "--tax-credit",
    "costs.tax_credit.years": "--tax-credit-years",
    "costs.upkeep_per_year": "--upkeep",
    "costs.pv_upkeep_per_kw_year": "--pv-upkeep",
    "costs.replacements": "--replacement",
    "finance.loan.rate": "--loan-rate",
    "finance.loan.years": "--loan-years",
    "finance.loan.share": "--loan-share",
    "finance.cycle_life": "--cycle-life",
    "finance.life_spread": "--life-spread",
    "co2_kg_per_kwh": "--co2-kg-per-kwh",
    "products": "--quote",
    "finance.years": "--years",
    "finance.discount_rate": "--discount-rate",
    "site.latitude_deg": "--latitude",
    "site.longitude_deg": "--longitude",
    "site.monthly_load_kwh": "--monthly-kwh",
    "site.added_loads": "--car-kwh, --car-charging or --heat-pump-kwh",
    "site.added_loads.days_per_week": "--car-days-per-week",
    "site.estimate": "--yearly-kwh or --monthly-kwh",
    "site.estimate.yearly_load_kwh": "--yearly-kwh",
    "site.estimate.monthly_load_kwh": "--monthly-kwh",
    "site.estimate.peak_kw": "--existing-pv-kw",
    "site.estimate.latitude_deg": "--latitude",
    "site.estimate.longitude_deg": "--longitude",
    "battery.reserve_soc": "--reserve-soc",
    "battery.model": "--battery-model",
    "existing_battery": "--existing-kwh",
    "existing_battery.power_kw": "--existing-kw",
    "existing_battery.capacity_kwh": "--existing-kwh",
    "existing_battery.in_readings": "--existing-in-readings",
    "tariff.plan": "--plan",
    "plan": "--plan",
    "tariff.metering": "--metering",
    "costs.pv_per_kw": "--pv-price",
    "costs.pv_fixed": "--pv-fixed-price",
    "added_pv_kw": "--new-pv-kw",
    "max_added_pv_kw": "--roof-kw",
    "max_pv_kw": "--roof-kw",
    "new_panels.yearly_yield_kwh_per_kw": "--pv-yield",
    "budget": "--budget",
    "outage.hours": "--outage-hours",
    "outage.share_of_outages": "--outage-share",
    "outage.load_share": "--outage-load-share",
    "outage.age_years": "--outage-age",
    "grid.connected": "--off-grid",
    "max_unserved_share": "--max-unserved",
    "generator.fuel_price": "--fuel-price",
    "generator.power_kw": "--generator-kw",
    "generator.price": "--generator-price",
    "generator.per_kw": "--generator-kw-price",
    "generator.upkeep_per_hour": "--generator-upkeep",
    "generator.life_hours": "--generator-life-hours",
    "generator.charge_to_soc": "--generator-charges-to",
    "quotes": "--quote",
    "capacities_kwh": "--quote",
    "phases": "--phases",
    "day": "--day",
    "timezone": "--timezone",
    "stamps": "--stamps",
    "unit": "--unit",
    "date_order": "--date-order",
    "meter": "--meter",
    "columns": "--columns",
    "decimal": "--decimal",
    "readings": "--readings",
}
# Where the fault lies if no flag stands for the field itself.
_SOURCE_OF_FIELD = {
    "site": "the meter file",
    "tariff": "--plan",
    "hours": "--hours",
    "share_of_outages": "--share",
    "load_share": "--load-share",
    "pv_runs": "--no-pv",
    "generator": "the generator's options",
    "generator.tank_fuel": "--tank-fuel",
} | _FLAG_OF_FIELD
# A flag's value is written as in a request, and only the message of these errors says how.
_ABOUT_NOTATION = {"share_too_large", "not_a_choice"}


def _general_path(field: str) -> str:
    return ".".join(
        "tariff" if step == "tariffs" else step for step in field.split(".") if not step.isdigit()
    )


def with_flags(text: str, fields: Iterable[str]) -> str:
    """The text, followed by the flags that set any of these fields."""
    flags = dict.fromkeys(filter(None, (_FLAG_OF_FIELD.get(_general_path(field)) for field in fields)))
    return f"{text} ({', '.join(flags)})" if flags else text


def _source_of(field: str) -> str:
    path = _general_path(field)
    while path and path not in _SOURCE_OF_FIELD:
        path = path.rpartition(".")[0]
    return _SOURCE_OF_FIELD.get(path, "")


@contextlib.contextmanager
def refusals_with_flags() -> Iterator[None]:
    try:
        yield
    except InputError as first:
        for error in (first, *first.others):
            for line in _refusal_lines(error):
                typer.echo(printable(line), err=True)
        raise typer.Exit(1) from None


def question_lines(questions: list[dict[str, Any]]) -> Iterator[str]:
    """What an accepted upload still asks, with the flags that answer it."""
    for question in questions:
        yield question["text"]
        flag = _source_of(question["field"])
        yield from (
            f"  {flag} {shlex.quote(each['value'])}   {each['label']}" for each in question["choices"]
        )


def _refusal_lines(error: InputError) -> Iterator[str]:
    flag = _source_of(error.field)
    # A fault inside a file of a plan or of quotes is found only by its path.
    path = error.field.partition("plan.")[2]
    if quote := re.fullmatch(r"(?:quotes|products)\.(\d+)\.?(.*)", error.field):
        path = ", ".join(filter(None, (f"quote {int(quote[1]) + 1}", quote[2])))
    cause = error.message if error.code in _ABOUT_NOTATION else error.text
    yield f"error: {f'{flag}: ' * bool(flag)}{f'at {path}: ' * bool(path)}{cause}"
    if error.choices:
        yield "Run it again with one of:"
        yield from (f"  {flag} {shlex.quote(choice.value)}   {choice.label}" for choice in error.choices)
