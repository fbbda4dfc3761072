"""Printing the money table of `sizer size`, with all that it assumes."""

from collections.abc import Callable, Iterator
from typing import Any

from rich import box
from rich.console import Console
from rich.markup import escape
from rich.table import Table

from service.cli.common import printable
from service.cli.flags import with_flags
from service.cli.home import HomePlans
from service.cli.money import Prices
from service.cli.report import cell, print_sizes, print_warnings, say

_MOST_SIZES_SHOWN, _MOST_QUOTES_SHOWN = 12, 50
_FIELDS_OF_REASON = {
    "over_budget": ["budget"],
    "over_roof": ["max_added_pv_kw"],
    "over_budget_and_roof": ["budget", "max_added_pv_kw"],
}

_Option = dict[str, Any]
_Column = tuple[bool, str, Callable[[_Option], str]]
"""Whether it is shown, its heading, and the text of its cell."""


def print_report(
    result: dict[str, Any], source: str, prices: Prices, home: HomePlans, asks_levels: bool
) -> None:
    """Beside a money table, default levels that are all out of reach are left out."""
    warnings, money = result.get("warnings", []), result.get("investment")
    if (
        "sizes" in result
        and money
        and not asks_levels
        and not any(each["capacity_kwh"] for each in result["sizes"])
    ):
        warnings = []
    elif "sizes" in result:
        print_sizes(result, source)
        if home.existing_kwh:
            say("Those sizes include the battery that is there already.")
        if home.reserve_soc:
            say("Those sizes keep no reserve for outages.")
    elif asks_levels and money and money["coverage"]["basis"] == "load_only":
        say(f"There is no PV or export in {source}, so there are no sizes by service level.")
    if money:
        _print_money(money, result.get("plans", []), prices)
        warnings = [*money["warnings"], *warnings]
    print_warnings(warnings)


def _print_money(result: dict[str, Any], plans: list[dict[str, Any]], prices: Prices) -> None:
    inputs, detail = result["inputs"], result["detail"]
    say("What to buy" + ", at example prices" * bool(prices.examples), "bold")
    for number, plan in enumerate(plans, 1):
        say(f"Plan {number}, {plan['name'] or 'unnamed'}: {' '.join(plan['summary'])}")
    price_terms = [
        *(() if plans or prices.off_grid else _tariff_terms(inputs, prices)),
        *_cost_terms(inputs, prices),
    ]
    if price_terms:
        say(f"Prices: {'; '.join(price_terms)}.")
    say(f"Terms: {'; '.join(_other_terms(inputs))}.")
    Console().print(_table(result))
    limits = (field for reason in result["reasons"] for field in _FIELDS_OF_REASON.get(reason["code"], []))
    opening = "With example prices, not yours: " * bool(prices.examples)
    say(opening + with_flags(result["recommendation"], limits), "bold")
    shown = result["options"][detail["option_index"]]
    if shown["off_grid"]:
        return
    if shown["yearly_saving"]:
        low, high = shown["yearly_saving_low"], shown["yearly_saving_high"]
        whose = "Saving" if shown == result["best"] else "The nearest would save"
        say(f"{whose}: {shown['yearly_saving']:z,.0f}, and {low:z,.0f} to {high:z,.0f} in nine years of ten.")
    if short := shown["short_life"]:
        lives = (
            f"{each['net_present_value']:z,.0f} if the battery lasts {each['lifetime_years']:.3g} years"
            for each in (short, shown["long_life"])
        )
        say(f"Net present value: {', and '.join(lives)}.")
    if shown["yearly_co2_avoided_kg"]:
        say(f"CO₂ avoided: {shown['yearly_co2_avoided_kg']:,.0f} kg a year.")
    if detail["setup"]:
        say(f"To earn it: {detail['setup']}")


def _origin(prices: Prices, name: str) -> str:
    return " (example)" if name in prices.examples else " (assumed)" * (getattr(prices, name) is None)


def _tariff_terms(inputs: dict[str, Any], prices: Prices) -> Iterator[str]:
    tariff = inputs["tariffs"][0]
    yield f"import {tariff['import_per_kwh']:g} a kWh{_origin(prices, 'import_price')}"
    yield from (
        f"{each['per_kwh']:g} from {each['start']} to {each['end']}" for each in tariff["import_windows"]
    )
    yield f"export {tariff['export_per_kwh']:g}{_origin(prices, 'export_price')}"
    for price, span in ((prices.demand_price, "each month's"), (prices.yearly_demand_price, "the year's")):
        if price:
            yield f"{price:g} a kW of {span} peak"
    if prices.metering:
        yield prices.metering.replace("_", " ")


def _cost_terms(inputs: dict[str, Any], prices: Prices) -> Iterator[str]:
    costs = inputs["costs"]
    if inputs["added_pv_kw"] != []:
        yield f"PV {costs['pv_per_kw']:,.10g} a kWp{_origin(prices, 'pv_price')}"
        yield f"PV's fixed price {costs['pv_fixed']:,.10g}{_origin(prices, 'pv_fixed_price')}"
    if not prices.has_quotes:
        yield f"battery {costs['per_kwh']:,.10g} a usable kWh{_origin(prices, 'battery_price')}"
        if costs["per_kw"]:
            yield f"{costs['per_kw']:,.10g} a kW of its power"
        yield f"fixed price {costs['fixed']:,.10g}{_origin(prices, 'fixed_price')}"
    if generator := inputs["generator"]:
        yield f"fuel {generator['fuel_price']:g} a litre"
        if generator["price"] is not None:
            yield f"a generator's fixed price {generator['price']:,.10g}"
        if generator["per_kw"] is not None:
            yield f"{generator['per_kw']:,.10g} a kW of generator"
    if costs["subsidy"]:
        yield f"subsidy {costs['subsidy']:,.10g}"
    yield from (
        f"a rebate of {each['per_kwh']:,.10g} a kWh up to {each['up_to_kwh']:g}"
        for each in costs["subsidy_tiers"]
    )
    if credit := costs["tax_credit"]:
        yield f"a tax credit of {100 * credit['share']:g}%"
    if costs["upkeep_per_year"]:
        yield f"upkeep {costs['upkeep_per_year']:,.10g} a year"
    if costs["pv_upkeep_per_kw_year"]:
        yield f"PV's upkeep {costs['pv_upkeep_per_kw_year']:,.10g} a kWp a year{_origin(prices, 'pv_upkeep')}"
    yield from (
        f"{each['price']:,.10g} for the {each['part']} in year {each['year']}"
        for each in costs["replacements"]
    )


def _other_terms(inputs: dict[str, Any]) -> Iterator[str]:
    battery, finance = inputs["battery"], inputs["finance"]
    yield f"a life of {finance['years']} years or {finance['cycle_life']:,g} cycles"
    yield f"{100 * finance['discount_rate']:g}% discount rate"
    if loan := finance["loan"]:
        yield f"{100 * loan['share']:g}% borrowed at {100 * loan['rate']:g}% for {loan['years']} years"
    yield f"{100 * finance['price_growth']:g}% price growth a year"
    yield f"{100 * finance['capacity_fade_per_year']:g}% ageing a year"
    yield f"{100 * battery['charge_efficiency'] * battery['discharge_efficiency']:.4g}% round trip"
    if battery["model"] == "typical":
        yield "a real battery's converter and standby losses besides"
    if owned := inputs["existing_battery"]:
        was_running = ", which ran during the readings" * owned["in_readings"]
        yield f"on top of {owned['capacity_kwh']:g} kWh already there{was_running}"
    if battery["reserve_soc"]:
        yield f"{100 * battery['reserve_soc']:g}% kept for outages"
    if battery["power_kw"] or battery["c_rate"]:
        yield f"{battery['power_kw']:g} kW" if battery["power_kw"] else f"{battery['c_rate']:g} kW a kWh"
    if generator := inputs["generator"]:
        yield f"a generator that lasts {generator['life_hours']:,g} hours or {generator['years']} years"
    if inputs["grid"]["connected"]:
        yield f"{inputs['dispatch'].replace('_', '-')} dispatch"


def _options_shown(result: dict[str, Any]) -> list[_Option]:
    """The best quotes, each plan's best of each kind, and a spread of batteries around the one to look at."""
    options, best = result["options"], result["best"]
    best_of_kind = {
        (each["tariff_index"], bool(each["generator"]), bool(each["pv"]), bool(each["battery"])): each
        for each in sorted(options, key=lambda each: (each["within_limits"], each["net_present_value"]))
    }
    featured = result["nearest_to_paying"] or options[result["detail"]["option_index"]]
    sizes = [
        each
        for each in options
        if all(each[key] == featured[key] for key in ("tariff_index", "generator_kw", "added_pv_kw"))
    ]
    at, stride = sizes.index(featured), -(-len(sizes) // _MOST_SIZES_SHOWN)
    shown = [best, *best_of_kind.values(), *sizes[::stride], *sizes[max(at - 1, 0) : at + 2]]
    quotes = sorted(
        (each for each in options if each["is_quote"]), key=lambda each: -each["net_present_value"]
    )
    shown = [each for each in shown if not each["is_quote"]] + [best, featured, *quotes[:_MOST_QUOTES_SHOWN]]
    return [each for each in options if each in shown]


def _columns(result: dict[str, Any]) -> dict[str, Callable[[_Option], str]]:
    """Beside panels or other plans, the battery's own value takes the place of the last two, to fit."""
    has_plans, has_pv = len(result["best_by_tariff"]) > 1, any(each["pv"] for each in result["options"])
    is_mixed, has_peaks = has_plans or has_pv, any(each["peaks"] for each in result["options"])
    is_off_grid, has_reserve = bool(result["best"]["off_grid"]), bool(result["best"]["outage_reserve"])
    is_net = result["coverage"]["basis"] == "import_and_export"
    columns: list[_Column] = [
        (
            any(each["name"] for each in result["options"]),
            "Quote",
            lambda each: escape(printable(each["name"] or "")),
        ),
        (has_plans, "Plan", lambda each: str(each["tariff_index"] + 1)),
        (has_pv, "New\nkWp", lambda each: cell(each["added_pv_kw"] or None, "g")),
        (True, "Usable\nkWh", lambda each: cell(each["capacity_kwh"] or None, "g")),
        (bool(result["value_by_size"]), "kW", lambda each: cell(each["power_kw"], "g")),
        (has_peaks, "Peak\nkW", lambda each: cell((each["peaks"] or {}).get("after_kw"), ",.4g")),
        (has_reserve, "Reserve", lambda each: cell(each["outage_reserve"]["reserve_soc"] or None, ".0%")),
        (
            bool(result["inputs"]["generator"]),
            "Generator\nkW",
            lambda each: cell(each["generator_kw"] or None, "g"),
        ),
        (True, "Cost", lambda each: f"{each['capital_cost']:,.0f}"),
    ]
    off_grid: list[_Column] = [
        (True, "Fuel\na year", lambda each: f"{each['yearly_cost']:,.0f}"),
        (True, "Lifetime\ncost", lambda each: f"{each['off_grid']['lifetime_cost']:,.0f}"),
        (True, "Cost of\na kWh", lambda each: cell(each["off_grid"]["cost_per_kwh"], ".3f")),
        (True, "Poor year\nunserved", lambda each: f"{each['off_grid']['unserved_share_high']:.2%}"),
    ]
    on_grid: list[_Column] = [
        (True, "Saving\na year", lambda each: f"{each['yearly_saving']:z,.0f}"),
        (True, "Payback\nyears", _payback),
        (True, "Net present\nvalue", lambda each: f"{each['net_present_value']:z,.0f}"),
        (
            is_mixed,
            "Battery's\npart of it",
            lambda each: cell((each["battery"] or {}).get("net_present_value"), "z,.0f"),
        ),
        (not is_mixed, "Rate of\nreturn", lambda each: cell(each["internal_rate_of_return"], "z.1%")),
        (
            not (is_mixed or has_peaks or has_reserve),
            "Import\navoided" if is_net else "Self-\nsufficiency",
            lambda each: cell(each["self_sufficiency"], ".0%"),
        ),
    ]
    return {
        heading: text
        for applies, heading, text in columns + (off_grid if is_off_grid else on_grid)
        if applies
    }


def _payback(option: _Option) -> str:
    return cell(option["payback_years"], ".1f", "never") if option["pv"] or option["battery"] else "-"


def _table(result: dict[str, Any]) -> Table:
    columns = _columns(result)
    table = Table(box=box.SIMPLE_HEAD, collapse_padding=True)
    for heading in (*columns, ""):
        table.add_column(heading, justify="right", overflow="fold")
    for option in _options_shown(result):
        is_best, is_today = (
            option == result["best"] and option["within_limits"],
            option == result["options"][0],
        )
        remark = "best" if is_best else "today" if is_today else "ruled out" * (not option["within_limits"])
        table.add_row(*(text(option) for text in columns.values()), remark, style="bold" if is_best else None)
    return table
