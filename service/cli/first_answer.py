"""What `sizer size` shows when it is given neither levels nor prices: what ordinary sizes achieve."""

from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table

from service.cli.engines import Engine
from service.cli.home import HomePlans
from service.cli.money import Prices, as_economics
from service.cli.report import print_warnings, say

_HOME_SIZES_KWH = [2.5, 5, 7.5, 10, 13.5, 20]
_MOST_HOME_IMPORT_KWH = 40_000
_NO_RANGES = {"year_spread": {"load": 0, "pv": 0}}
# The table shows no money, so these warnings do not apply to it.
_ABOUT_MONEY = {"default_tariff", "default_costs", "default_finance", "best_is_largest", "tariff_changes"}


def print_first_answer(engine: Engine, request: dict[str, Any], home: HomePlans, source: str) -> None:
    asked = as_economics(Prices().request(request["site"], request["battery"], home))
    result = _run_ordinary_sizes(engine, asked | _NO_RANGES)
    coverage, (none, *options) = result["coverage"], result["options"]
    say(f"What a battery would do for {source}", "bold")
    period = f"{coverage['first_day']} and {coverage['last_day']}"
    say(f"In a year, from {result['days_used']:.0f} days between {period}")
    if none["yearly_export_kwh"]:
        Console().print(
            _table(none, options, coverage["basis"] == "import_and_export", bool(home.existing_kwh))
        )
    else:
        say("There is no surplus PV to store, so a battery could only earn from cheap hours (--window).")
        say("To see whether solar panels would pay, add --add-pv --latitude DEGREES --pv-price 1200.")
    say("To see which size pays, add your prices, such as:", "bold")
    say("  --import-price 0.30 --export-price 0.05 --battery-price 600")
    say("To size for a share of the time without the grid, add --level 0.9")
    print_warnings([each for each in result["warnings"] if each["code"] not in _ABOUT_MONEY])


def _run_ordinary_sizes(engine: Engine, request: dict[str, Any]) -> dict[str, Any]:
    result = engine.run("economics", request | {"capacities_kwh": _HOME_SIZES_KWH})
    is_home = result["options"][0]["yearly_import_kwh"] <= _MOST_HOME_IMPORT_KWH
    return result if is_home else engine.run("economics", request)


def _table(none: dict[str, Any], options: list[dict[str, Any]], is_net: bool, has_battery: bool) -> Table:
    table = Table(box=box.SIMPLE_HEAD)
    share = "Import\navoided" if is_net else "Self-\nsufficiency"
    for heading in (
        "Added\nkWh" if has_battery else "Usable\nkWh",
        "Import\nkWh",
        "Export\nkWh",
        share,
        "Full\ncycles",
    ):
        table.add_column(heading, justify="right")
    for option in (none, *options):
        table.add_row(
            f"{option['capacity_kwh']:g}" if option["capacity_kwh"] else "none",
            f"{option['yearly_import_kwh']:,.0f}",
            f"{option['yearly_export_kwh']:,.0f}",
            f"{option['self_sufficiency'] or 0:.0%}",
            f"{option['yearly_cycles']:.0f}" if option["capacity_kwh"] else "-",
        )
    return table
