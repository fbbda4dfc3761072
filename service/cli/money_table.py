"""Printing the money table of `sizer size`, with all that it assumes."""

from collections.abc import Iterator
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table

from service.cli.home import HomePlans
from service.cli.investment_table import investment_table
from service.cli.money import Prices
from service.cli.report import cell, print_sizes, print_warnings, say

# A real battery costs some hundreds to some thousands of times what the kWh that it holds does.
_LEAST_PRICE_RATIO, _MOST_PRICE_RATIO = 150, 15_000
_MOST_SIZES_SHOWN = 12


def print_report(
    result: dict[str, Any], source: str, prices: Prices, home: HomePlans, asks_levels: bool
) -> None:
    """Beside a money table, default levels that are all out of reach are left out."""
    warnings, money = result.get("warnings", []), result.get("economics") or result.get("investment")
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
    elif "economics" in result:
        say(f"There is no PV or export in {source}, so there are no sizes by service level.")
    if money:
        _print_money(money, result.get("plans", []), prices)
        warnings = [*warnings, *_money_warnings(money, has_plan="plans" in result)]
    print_warnings(warnings)


def _print_money(result: dict[str, Any], plans: list[dict[str, Any]], prices: Prices) -> None:
    is_investment, inputs = "today" in result, result["inputs"]
    say(
        ("What to buy" if is_investment else "What a battery saves")
        + ", at example prices" * bool(prices.examples),
        "bold",
    )
    for number, plan in enumerate(plans, 1):
        say(f"Plan {number}, {plan['name'] or 'unnamed'}: {' '.join(plan['summary'])}")
    price_terms = [*(() if plans else _tariff_terms(inputs, prices)), *_cost_terms(inputs, prices)]
    if price_terms:
        say(f"Prices: {'; '.join(price_terms)}.")
    say(f"Terms: {'; '.join(_other_terms(inputs))}.")
    Console().print(investment_table(result) if is_investment else _table(result))
    say("With example prices, not yours: " * bool(prices.examples) + result["recommendation"], "bold")
    shown = (
        result["nearest_to_paying"] or result["best"]
        if not is_investment
        else result["options"][result["detail"]["option_index"]]
    )
    if shown["yearly_saving"]:
        low, high = shown["yearly_saving_low"], shown["yearly_saving_high"]
        say(f"Saving: {shown['yearly_saving']:z,.0f}, and {low:z,.0f} to {high:z,.0f} in nine years of ten.")
    if setup := result.get("detail", result)["setup"]:
        say(f"To earn it: {setup}")


def _money_warnings(result: dict[str, Any], has_plan: bool) -> list[dict[str, str]]:
    """The result's warnings, and any doubt about the prices."""
    messages = [warning["message"] for warning in result["warnings"]]
    return [
        {"message": message}
        for message in (*messages, *(() if has_plan else _price_doubts(result["inputs"])))
    ]


def _price_doubts(inputs: dict[str, Any]) -> Iterator[str]:
    tariff = _first_tariff(inputs)
    dearest = max([tariff["import_per_kwh"], *(window["per_kwh"] for window in tariff["import_windows"])])
    quoted = [
        product["price"] / product["capacity_kwh"]
        for product in inputs.get("products") or inputs.get("quotes") or []
    ]
    for per_kwh in quoted or [inputs["costs"]["per_kwh"]]:
        if not _LEAST_PRICE_RATIO * dearest <= per_kwh <= _MOST_PRICE_RATIO * dearest:
            yield (
                f"A battery at {per_kwh:,.0f} a kWh beside electricity at {dearest:g} is unusual. "
                "Check that both are for one kWh and in one unit: 30 cents is 0.30."
            )
    if tariff["export_per_kwh"] > dearest:
        yield "Export earns more than import costs, so storing PV loses money. Check both prices."


def _first_tariff(inputs: dict[str, Any]) -> dict[str, Any]:
    return inputs.get("tariff") or inputs["tariffs"][0]


def _origin(prices: Prices, name: str) -> str:
    return " (example)" if name in prices.examples else " (assumed)" * (getattr(prices, name) is None)


def _tariff_terms(inputs: dict[str, Any], prices: Prices) -> Iterator[str]:
    tariff = _first_tariff(inputs)
    yield f"import {tariff['import_per_kwh']:g} a kWh{_origin(prices, 'import_price')}"
    yield from (
        f"{each['per_kwh']:g} from {each['start']} to {each['end']}" for each in tariff["import_windows"]
    )
    yield f"export {tariff['export_per_kwh']:g}{_origin(prices, 'export_price')}"
    if prices.metering:
        yield prices.metering.replace("_", " ")


def _cost_terms(inputs: dict[str, Any], prices: Prices) -> Iterator[str]:
    costs = inputs["costs"]
    if inputs.get("added_pv_kw", []) != []:
        yield f"PV {costs['pv_per_kw']:,.10g} a kWp{_origin(prices, 'pv_price')}"
        yield f"PV's fixed price {costs['pv_fixed']:,.10g}{_origin(prices, 'pv_fixed_price')}"
    if not prices.quote:
        yield f"battery {costs['per_kwh']:,.10g} a usable kWh{_origin(prices, 'battery_price')}"
        yield f"fixed price {costs['fixed']:,.10g}{_origin(prices, 'fixed_price')}"
    if costs["subsidy"]:
        yield f"subsidy {costs['subsidy']:,.10g}"


def _other_terms(inputs: dict[str, Any]) -> Iterator[str]:
    battery, finance = inputs["battery"], inputs["finance"]
    yield f"a life of {finance['years']} years or {finance['cycle_life']:,g} cycles"
    yield f"{100 * finance['discount_rate']:g}% discount rate"
    yield f"{100 * finance['price_growth']:g}% price growth a year"
    yield f"{100 * finance['capacity_fade_per_year']:g}% ageing a year"
    yield f"{100 * battery['charge_efficiency'] * battery['discharge_efficiency']:.4g}% round trip"
    if battery["model"] == "typical":
        yield "a real battery's converter and standby losses besides"
    if inputs["existing_battery"]:
        yield f"on top of {inputs['existing_battery']['capacity_kwh']:g} kWh already there"
    yield f"{battery['power_kw']:g} kW" if battery["power_kw"] else f"{battery['c_rate']:g} kW a kWh"
    yield f"{inputs['dispatch'].replace('_', '-')} dispatch"


def _options_shown(result: dict[str, Any]) -> list[dict[str, Any]]:
    """Every quote. Of a long range of sizes: the one to look at, its neighbours and a spread of others."""
    options = result["options"]
    stride = 1 if result["inputs"]["products"] else -(-len(options) // _MOST_SIZES_SHOWN)
    featured = options.index(result["nearest_to_paying"] or result["best"])
    return [option for at, option in enumerate(options) if at % stride == 0 or abs(at - featured) <= 1]


def _table(result: dict[str, Any]) -> Table:
    is_net = result["coverage"]["basis"] == "import_and_export"
    table = Table(box=box.SIMPLE_HEAD, collapse_padding=True)
    headings = (
        "Usable\nkWh",
        "Cost",
        "Saving\na year",
        "Payback\nyears",
        "Net present\nvalue",
        "Rate of\nreturn",
    )
    for heading in (*headings, "Import\navoided" if is_net else "Self-\nsufficiency", ""):
        table.add_column(heading, justify="right", overflow="fold")
    for option in _options_shown(result):
        is_best = option == result["best"]
        share = cell(option["self_sufficiency"], ".0%")
        table.add_row(*_money_cells(option), share, "best" * is_best, style="bold" if is_best else None)
    return table


def _money_cells(option: dict[str, Any]) -> list[str]:
    if not option["capacity_kwh"]:
        return ["none", *["-"] * 5]
    return [
        f"{option['capacity_kwh']:g}",
        f"{option['capital_cost']:,.0f}",
        f"{option['yearly_saving']:z,.0f}",
        cell(option["payback_years"], ".1f", "never"),
        f"{option['net_present_value']:z,.0f}",
        cell(option["internal_rate_of_return"], "z.1%"),
    ]
