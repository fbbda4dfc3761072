"""Results as tables for people."""

from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table

from service.cli.common import printable
from service.cli.flags import with_flags


def say(text: str, style: str | None = None) -> None:
    Console().print(printable(text), style=style, markup=False, highlight=False, emoji=False)


def print_sizes(result: dict[str, Any], source: str) -> None:
    coverage = result["coverage"]
    say(f"Battery sizes for {source}", "bold")
    say(
        f"{result['days_used']} whole days between {coverage['first_day']} and {coverage['last_day']}, "
        f"in steps of {coverage['interval_minutes']} minutes"
    )
    measure = "Time served" if result["inputs"]["metric"] == "time" else "Energy served"
    _print_table(result["sizes"], measure)
    for season in result["seasons"] or []:
        say(f"{season['season'].title()}, {season['days_used']} days", "bold")
        _print_table(season["sizes"], measure)


def _print_table(sizes: list[dict[str, Any]], measure: str) -> None:
    table = Table(box=box.SIMPLE_HEAD)
    for heading in (measure, "Usable kWh", "Served in 9 years of 10", "On the record"):
        table.add_column(heading, justify="right")
    for size in sizes:
        level = f"{100 * size['service_level']:g}%"
        if size["capacity_kwh"] is None:
            table.add_row(level, "out of reach")
            continue
        low, high = (size[f"service_level_{end}"] for end in ("low", "high"))
        span = "-" if low is None else f"{_level(low)} to {_level(high)}"
        table.add_row(level, f"{size['capacity_kwh']:.1f}", span, f"{size['replay_service_level']:.2%}")
    Console().print(table)
    for reason, code in {size["reason"]: size["reason_code"] for size in sizes if size["reason"]}.items():
        say(with_flags(reason, ["battery.power_kw"] * (code == "power_limit") + ["service_levels"]))


def _level(share: float) -> str:
    """Never rounded up to the whole."""
    return f"{min(share, 0.999):.1%}" if share > 0.99 else f"{share:.0%}"


def cell(value: float | None, form: str, absent: str = "-") -> str:
    return absent if value is None else format(value, form)


def print_warnings(warnings: list[dict[str, Any]]) -> None:
    """Cautions come first, since they could overturn the answer."""
    for severity, style in (("caution", "bold yellow"), ("note", None)):
        texts = (
            with_flags(each["text"], each["fields"]) for each in warnings if each["severity"] == severity
        )
        for text in dict.fromkeys(texts):
            say(f"{severity.title()}: {text}", style)
