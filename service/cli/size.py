"""`sizer size`: from a meter file to a table of battery sizes."""

import json
from pathlib import Path
from typing import Annotated, Any

import typer

from service.cli.common import ApiKey, fail, plain_errors, printable
from service.cli.engines import Engine, open_engine
from service.cli.reading import describe_dataset, explaining_choices
from service.cli.report import print_sizes, print_warnings


def _given(**options: Any) -> dict[str, Any]:
    return {name: value for name, value in options.items() if value is not None and value != []}


def _read(engine: Engine, files: list[Path], options: dict[str, Any]) -> str:
    """Says what was read on standard error, so that `--json` stays one document."""
    with explaining_choices():
        summary = engine.read(files, options)
    for line in describe_dataset(summary):
        typer.echo(printable(line), err=True)
    return str(summary["id"])


def size(
    files: Annotated[
        list[Path] | None, typer.Argument(help="One site's meter files.", show_default=False)
    ] = None,
    sample: Annotated[bool, typer.Option("--sample", help="Use a generated sample home.")] = False,
    level: Annotated[
        list[float] | None, typer.Option(help="A service level such as 0.95. Repeatable.")
    ] = None,
    metric: Annotated[str | None, typer.Option(help="time or energy.")] = None,
    sampling: Annotated[str | None, typer.Option(help="blocks, independent_days or replay.")] = None,
    method: Annotated[str | None, typer.Option(help="simulation or published.")] = None,
    month: Annotated[list[int] | None, typer.Option(help="Size for this month, 1 to 12. Repeatable.")] = None,
    seasons: Annotated[str | None, typer.Option(help="north or south: also size for each season.")] = None,
    pv_scale: Annotated[float | None, typer.Option(help="Multiply the PV by this.")] = None,
    power_kw: Annotated[float | None, typer.Option(help="The battery's power limit.")] = None,
    round_trip_efficiency: float | None = None,
    timezone: Annotated[str | None, typer.Option(help="Such as Australia/Sydney.")] = None,
    stamps: Annotated[str | None, typer.Option(help="start or end: what a stamp marks.")] = None,
    unit: Annotated[str | None, typer.Option(help="Wh, kWh, MWh, W, kW or MW, if not stated.")] = None,
    date_order: Annotated[str | None, typer.Option(help="dmy, mdy or ymd.")] = None,
    meter: Annotated[str | None, typer.Option(help="Which meter, if the file has several.")] = None,
    columns: Annotated[
        list[str] | None, typer.Option(help="NAME:CHANNEL, such as Usage:import. Repeatable.")
    ] = None,
    decimal: Annotated[str | None, typer.Option(help="point or comma.")] = None,
    readings: Annotated[str | None, typer.Option(help="interval or counter.")] = None,
    seed: int | None = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the whole result as JSON.")] = False,
    url: Annotated[str | None, typer.Option(help="Use the service at this address.")] = None,
    api_key: ApiKey = None,
) -> None:
    """Size a home's battery from its meter files."""
    if sample == bool(files):
        fail("give a meter file, or --sample for a generated home")
    options = _given(
        timezone=timezone,
        stamps=stamps,
        unit=unit,
        date_order=date_order,
        meter=meter,
        columns=columns,
        decimal=decimal,
        readings=readings,
    )
    with plain_errors(), open_engine(url, api_key) as engine:
        dataset_id = _read(engine, files, options) if files else "sample"
        request = _given(
            site=_given(dataset_id=dataset_id, pv_scale=pv_scale),
            battery=_given(power_kw=power_kw, round_trip_efficiency=round_trip_efficiency),
            service_levels=level,
            metric=metric,
            sampling=sampling,
            method=method,
            months=month,
            seasons=seasons,
            seed=seed,
        )
        result = engine.run("shortfall", request)
    if as_json:
        typer.echo(json.dumps(result, indent=2))
        return
    print_sizes(result, "a generated sample home" if sample else ", ".join(file.name for file in files or []))
    print_warnings(result["warnings"])
