"""Printing the money table of `sizer size`, with all that it assumes."""

from collections.abc import Iterator
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table

from service.cli.money import Prices
from service.cli.report import print_sizes, print_warnings, say

# A real battery costs some hundreds to some thousands of times what the kWh that it holds does.
_LEAST_PRICE_RATIO, _MOST_PRICE_RATIO = 150, 15_000
_MOST_SIZES_SHOWN = 12


def print_report(result: dict[str, Any], source: str, prices: Prices) -> None:
    warnings = result.get("warnings", [])
    if "sizes" in result:
        print_sizes(result, source)
    else:
        say(f"There is no PV or export in {source}, so there are no sizes by service level.")
    if "economics" in result:
        _print_money(result["economics"], prices)
        warnings = [*warnings, *_money_warnings(result["economics"])]
    print_warnings(warnings)


def _print_money(result: dict[str, Any], prices: Prices) -> None:
    say("What a battery saves" + ", at example prices" * bool(prices.examples), "bold")
    say(f"Prices: {'; '.join(_price_terms(result['inputs'], prices))}.")
    say(f"Terms: {'; '.join(_other_terms(result['inputs']))}.")
    Console().print(_table(result))
    say("With example prices, not yours: " * bool(prices.examples) + result["recommendation"], "bold")


def _money_warnings(result: dict[str, Any]) -> list[dict[str, str]]:
    """The result's warnings, and any doubt about the prices."""
    messages = [warning["message"] for warning in result["warnings"]]
    return [{"message": message} for message in (*messages, *_price_doubts(result["inputs"]))]


def _price_doubts(inputs: dict[str, Any]) -> Iterator[str]:
    tariff = inputs["tariff"]
    dearest = max([tariff["import_per_kwh"], *(window["per_kwh"] for window in tariff["import_windows"])])
    quoted = [product["price"] / product["capacity_kwh"] for product in inputs["products"] or []]
    for per_kwh in quoted or [inputs["costs"]["per_kwh"]]:
        if not _LEAST_PRICE_RATIO * dearest <= per_kwh <= _MOST_PRICE_RATIO * dearest:
            yield (
                f"A battery at {per_kwh:,.0f} a kWh beside electricity at {dearest:g} is unusual. "
                "Check that both are for one kWh and in one unit: 30 cents is 0.30."
            )
    if tariff["export_per_kwh"] > dearest:
        yield "Export earns more than import costs, so storing PV loses money. Check both prices."


def _price_terms(inputs: dict[str, Any], prices: Prices) -> Iterator[str]:
    def origin(name: str) -> str:
        return " (example)" if name in prices.examples else " (assumed)" * (getattr(prices, name) is None)

    tariff, costs = inputs["tariff"], inputs["costs"]
    yield f"import {tariff['import_per_kwh']:g} a kWh{origin('import_price')}"
    yield from (
        f"{each['per_kwh']:g} from {each['start']} to {each['end']}" for each in tariff["import_windows"]
    )
    yield f"export {tariff['export_per_kwh']:g}{origin('export_price')}"
    if not prices.quote:
        yield f"battery {costs['per_kwh']:,.10g} a usable kWh{origin('battery_price')}"
        yield f"fixed price {costs['fixed']:,.10g}{origin('fixed_price')}"
    if costs["subsidy"]:
        yield f"subsidy {costs['subsidy']:,.10g}"


def _other_terms(inputs: dict[str, Any]) -> Iterator[str]:
    battery, finance = inputs["battery"], inputs["finance"]
    yield f"a life of {finance['years']} years or {finance['cycle_life']:,g} cycles"
    yield f"{100 * finance['discount_rate']:g}% discount rate"
    yield f"{100 * finance['price_growth']:g}% price growth a year"
    yield f"{100 * finance['capacity_fade_per_year']:g}% ageing a year"
    yield f"{100 * battery['charge_efficiency'] * battery['discharge_efficiency']:.4g}% round trip"
    yield f"{battery['power_kw']:g} kW" if battery["power_kw"] else f"{battery['c_rate']:g} kW a kWh"
    yield f"{inputs['dispatch'].replace('_', '-')} dispatch over the whole record"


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
        share = _shown(option["self_sufficiency"], ".0%")
        table.add_row(*_money_cells(option), share, "best" * is_best, style="bold" if is_best else None)
    return table


def _money_cells(option: dict[str, Any]) -> list[str]:
    if not option["capacity_kwh"]:
        return ["none", *["-"] * 5]
    return [
        f"{option['capacity_kwh']:g}",
        f"{option['capital_cost']:,.0f}",
        f"{option['yearly_saving']:z,.0f}",
        _shown(option["payback_years"], ".1f", "never"),
        f"{option['net_present_value']:z,.0f}",
        _shown(option["internal_rate_of_return"], "z.1%"),
    ]


def _shown(value: float | None, form: str, absent: str = "-") -> str:
    return absent if value is None else format(value, form)
