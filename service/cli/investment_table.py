"""The table of `sizer size` when it weighs new PV or several plans."""

from typing import Any

from rich import box
from rich.table import Table

from service.cli.report import cell

_HEADINGS = (
    "New\nkWp",
    "New\nkWh",
    "Cost",
    "Bill\na year",
    "Payback\nyears",
    "Net present\nvalue",
    "Battery's\npart of it",
    "",
)


def investment_table(result: dict[str, Any]) -> Table:
    has_plans = len(result["best_by_tariff"]) > 1
    table = Table(box=box.SIMPLE_HEAD, collapse_padding=True)
    for heading in (*["Plan"] * has_plans, *_HEADINGS):
        table.add_column(heading, justify="right", overflow="fold")
    for option in _options_shown(result):
        is_best, is_bought = option == result["best"], option["pv"] or option["battery"]
        table.add_row(
            *[str(option["tariff_index"] + 1)] * has_plans,
            cell(option["added_pv_kw"] or None, "g"),
            cell(option["capacity_kwh"] or None, "g"),
            f"{option['capital_cost']:,.0f}",
            f"{option['yearly_cost']:z,.0f}",
            cell(option["payback_years"], ".1f", "never") if is_bought else "-",
            f"{option['net_present_value']:z,.0f}",
            cell(option["battery"] and option["battery"]["net_present_value"], "z,.0f"),
            "best" if is_best else "today" * (option == result["options"][0]),
            style="bold" if is_best else None,
        )
    return table


def _options_shown(result: dict[str, Any]) -> list[dict[str, Any]]:
    """On each plan: nothing new, every quote, and the best of panels alone, a battery alone and both."""
    best_of_kind: dict[tuple[Any, ...], dict[str, Any]] = {}
    for option in sorted(result["options"], key=lambda each: each["net_present_value"]):
        best_of_kind[option["tariff_index"], bool(option["pv"]), bool(option["battery"])] = option
    shown = [*best_of_kind.values(), result["nearest_to_paying"], result["best"]]
    return [option for option in result["options"] if option["is_quote"] or option in shown]
