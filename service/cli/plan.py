"""`sizer plan`: the next 24 hours as settings for a battery."""

import json
from datetime import datetime, timedelta
from itertools import groupby
from pathlib import Path
from typing import Annotated, Any

import typer
from rich import box
from rich.console import Console
from rich.table import Table

from service.cli import money
from service.cli.common import ApiKey, fail, given, plain_errors, printable
from service.cli.engines import open_engine
from service.cli.report import say
from service.cli.request_file import read_request

_LEVELS = {
    "grid_charge_to_soc": "Grid charge to",
    "solar_charge_to_soc": "Solar charge to",
    "serve_down_to_soc": "Supply down to",
    "sell_down_to_soc": "Sell down to",
}


def plan(
    files: Annotated[
        list[Path] | None,
        typer.Argument(
            help="The site's recent meter files. The plan starts where they end.", show_default=False
        ),
    ] = None,
    request: Annotated[
        Path | None,
        typer.Option(
            help='A request as JSON, which the other options amend. A dataset_id of "@FILE" reads FILE.'
        ),
    ] = None,
    soc: Annotated[float | None, typer.Option(help="The battery's charge now, such as 0.4.")] = None,
    capacity_kwh: Annotated[float | None, typer.Option(help="The battery's usable capacity.")] = None,
    power_kw: Annotated[float | None, typer.Option(help="The battery's power limit.")] = None,
    reserve_soc: Annotated[float | None, typer.Option(help="The share that is kept for outages.")] = None,
    import_price: Annotated[float | None, typer.Option(help="What a kWh from the grid costs.")] = None,
    export_price: Annotated[float | None, typer.Option(help="What an exported kWh earns.")] = None,
    window: Annotated[
        list[str] | None, typer.Option(help="Hours with their own price: 00:00-06:00=0.12. Repeatable.")
    ] = None,
    peak_so_far_kw: Annotated[
        list[float] | None,
        typer.Option(help="The demand that this month is already billed on. Repeat it for each charge."),
    ] = None,
    timezone: Annotated[str | None, typer.Option(help="Such as Australia/Sydney.")] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the whole result as JSON.")] = False,
    now: Annotated[bool, typer.Option("--now", help="Print only the present step, as JSON.")] = False,
    url: Annotated[str | None, typer.Option(help="Ask this service, in place of working here.")] = None,
    api_key: ApiKey = None,
) -> None:
    """Plan the next 24 hours for a battery, as settings that an inverter can follow."""
    if not (files or request):
        fail("give the site's recent meter files, or a --request")
    with plain_errors(), open_engine(url, api_key) as engine:
        body = read_request(request, lambda file: engine.read([file], {})) if request else {}
        site = given(timezone=timezone)
        if files:
            site["dataset_id"] = engine.read(files, given(timezone=timezone))["id"]
        prices = money.Prices(import_price=import_price, export_price=export_price, window=window)
        parts = {
            "site": site,
            "tariff": prices.tariffs()[0],
            "battery": given(
                initial_soc=soc, capacity_kwh=capacity_kwh, power_kw=power_kw, reserve_soc=reserve_soc
            ),
        }
        body |= {name: _part(body, name) | fields for name, fields in parts.items()}
        if peak_so_far_kw:
            body["peak_so_far_kw"] = peak_so_far_kw if len(peak_so_far_kw) > 1 else peak_so_far_kw[0]
        _require_flags(body)
        result = engine.ask("dispatch", body)
    for warning in result["warnings"]:
        typer.echo(printable(f"{warning['severity']}: {warning['text']}"), err=True)
    if now or as_json:
        typer.echo(json.dumps(_present_step(result) if now else result, indent=None if now else 2))
    else:
        _print_plan(result)


def _part(body: dict[str, Any], name: str) -> dict[str, Any]:
    if not isinstance(part := body.get(name, {}), dict):
        fail(f"--request: {name} must be a JSON object")
    return part


def _require_flags(body: dict[str, Any]) -> None:
    needed = {
        "--capacity-kwh": "capacity_kwh" in body["battery"],
        "--soc": "initial_soc" in body["battery"],
        "--import-price": bool(body["tariff"]),
    }
    if missing := [flag for flag, is_given in needed.items() if not is_given]:
        fail(f"give {' and '.join(missing)}, or the same in a --request")


def _present_step(result: dict[str, Any]) -> dict[str, Any]:
    """Stamps with no offset are taken to be on this machine's clock."""
    steps, length = result["steps"], timedelta(minutes=result["interval_minutes"])
    first = datetime.fromisoformat(steps[0]["start"])
    moment = datetime.now(first.tzinfo)
    present = [
        each for each in steps if timedelta(0) <= moment - datetime.fromisoformat(each["start"]) < length
    ]
    if not present:
        fail(
            f"the plan covers the 24 hours from {first:%Y-%m-%d %H:%M}, where the readings end, and it is "
            f"now {moment:%Y-%m-%d %H:%M}; give readings up to the present, and check --timezone"
        )
    return dict(present[0])


def _print_plan(result: dict[str, Any]) -> None:
    """A row for each stretch of the same settings."""
    steps = result["steps"]
    has_target = any(step["import_target_kw"] is not None for step in steps)

    def settings(step: dict[str, Any]) -> list[str]:
        target_kw = step["import_target_kw"]
        target = ["none" if target_kw is None else f"{target_kw:,.1f} kW"] * has_target
        return [*(f"{step[name]:.0%}" for name in _LEVELS), *target]

    say(f"Battery settings for the 24 hours from {steps[0]['start'][:16].replace('T', ' ')}", "bold")
    table = Table("From", box=box.SIMPLE_HEAD)
    for heading in (*_LEVELS.values(), *["Import target"] * has_target, "Expected charge at the end"):
        table.add_column(heading, justify="right")
    for shown, group in groupby(steps, settings):
        stretch = list(group)
        soc = stretch[-1]["expected_soc"]
        table.add_row(stretch[0]["start"][11:16], *shown, "" if soc is None else f"{soc:.0%}")
    Console().print(table)
