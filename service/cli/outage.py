"""`sizer outage`: the least battery that lasts a share of power cuts."""

import json
from pathlib import Path
from typing import Annotated, Any

import typer
from rich import box
from rich.console import Console
from rich.table import Table

from service.cli.common import ApiKey, fail, given, plain_errors
from service.cli.engines import open_engine
from service.cli.flags import refusals_with_flags
from service.cli.report import print_warnings, say
from service.cli.size import read_files


def outage(
    files: Annotated[
        list[Path] | None, typer.Argument(help="One site's meter files.", show_default=False)
    ] = None,
    sample: Annotated[bool, typer.Option("--sample", help="Use a generated sample home.")] = False,
    hours: Annotated[float, typer.Option(help="How long the load must stay on.")] = 24,
    share: Annotated[float, typer.Option(help="In what share of power cuts.")] = 0.95,
    load_share: Annotated[float | None, typer.Option(help="The share of the load that stays on.")] = None,
    pv: Annotated[bool, typer.Option(help="Whether the panels work in a cut.")] = True,
    month: Annotated[
        list[int] | None, typer.Option(help="Count only this month, 1 to 12. Repeatable.")
    ] = None,
    capacity_kwh: Annotated[float | None, typer.Option(help="A battery to try as well.")] = None,
    power_kw: Annotated[float | None, typer.Option(help="The battery's power, if it is fixed.")] = None,
    reserve_soc: Annotated[
        float | None, typer.Option(help="Start from what self-consumption leaves above this, not from full.")
    ] = None,
    generator_kw: Annotated[float | None, typer.Option(help="A generator's power.")] = None,
    tank_fuel: Annotated[float | None, typer.Option(help="Its litres of diesel for one cut.")] = None,
    timezone: Annotated[str | None, typer.Option(help="Such as Australia/Sydney.")] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the whole result as JSON.")] = False,
    url: Annotated[str | None, typer.Option(help="Use the service at this address.")] = None,
    api_key: ApiKey = None,
) -> None:
    """Find the least battery that keeps a load on through power cuts."""
    if sample == bool(files):
        fail("give a meter file, or --sample for a generated home")
    with plain_errors(), refusals_with_flags(), open_engine(url, api_key) as engine:
        request = given(
            site={"dataset_id": read_files(engine, files, given(timezone=timezone)) if files else "sample"},
            hours=hours,
            share_of_outages=share,
            load_share=load_share,
            pv_runs=pv,
            months=month,
            battery=given(capacity_kwh=capacity_kwh, power_kw=power_kw, reserve_soc=reserve_soc),
            dispatch=None if reserve_soc is None else "self_consumption",
            generator=given(power_kw=generator_kw, tank_fuel=tank_fuel) or None,
        )
        result = engine.run("outage", request)
    if as_json:
        typer.echo(json.dumps(result, indent=2))
        return
    say(result["recommendation"], "bold")
    if batteries := {name: result[name] for name in ("new", "aged", "given") if result[name]}:
        Console().print(_table(batteries))
    print_warnings(result["warnings"])


def _table(batteries: dict[str, Any]) -> Table:
    headings = (f"{name.title()}, {each['capacity_kwh']:.3g} kWh" for name, each in batteries.items())
    table = Table("Cut of hours", *headings, box=box.SIMPLE_HEAD)
    for row in zip(*(each["by_length"] for each in batteries.values()), strict=True):
        table.add_row(f"{row[0]['hours']:g}", *(f"{each['share_of_outages']:.1%}" for each in row))
    return table
