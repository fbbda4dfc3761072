"""`sizer size`: from a meter file to a table of battery sizes."""

import json
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Annotated, Any

import typer

from service.cli import money
from service.cli.common import ApiKey, fail, given, plain_errors, printable
from service.cli.engines import Engine, open_engine
from service.cli.first_answer import print_first_answer
from service.cli.flags import question_lines, refusals_with_flags
from service.cli.home import HomePlans
from service.cli.money_table import print_report
from service.cli.option_groups import with_option_groups
from service.cli.reading import describe_dataset


def read_files(engine: Engine, files: list[Path], options: dict[str, Any]) -> str:
    """Says what was read on standard error, so that `--json` stays one document."""
    summary = engine.read(files, options)
    for line in describe_dataset(summary):
        typer.echo(printable(line), err=True)
    if not summary["channels"].keys() & {"load", "import"}:
        for line in question_lines(summary.get("questions", [])):
            typer.echo(printable(line), err=True)
    return str(summary["id"])


@dataclass(frozen=True, kw_only=True)
class ServiceLevels:
    """The flags that ask for the size which meets a service level."""

    level: Annotated[list[float] | None, typer.Option(help="A service level such as 0.95. Repeatable.")] = (
        None
    )
    metric: Annotated[str | None, typer.Option(help="time or energy.")] = None
    sampling: Annotated[str | None, typer.Option(help="blocks, independent_days or replay.")] = None
    method: Annotated[str | None, typer.Option(help="simulation or published.")] = None
    month: Annotated[list[int] | None, typer.Option(help="Size for this month, 1 to 12. Repeatable.")] = None
    seasons: Annotated[str | None, typer.Option(help="north or south: also size for each season.")] = None
    seed: Annotated[int | None, typer.Option()] = None

    def request_fields(self) -> dict[str, Any]:
        """Of a `shortfall` request."""
        return given(
            service_levels=self.level,
            metric=self.metric,
            sampling=self.sampling,
            method=self.method,
            months=self.month,
            seasons=self.seasons,
            seed=self.seed,
        )


@dataclass(frozen=True, kw_only=True)
class NewBattery:
    """The flags that describe the battery to buy."""

    power_kw: Annotated[float | None, typer.Option(help="The battery's power limit.")] = None
    round_trip_efficiency: Annotated[float | None, typer.Option()] = None
    battery_model: Annotated[
        str | None,
        typer.Option(help="typical, with a real battery's losses, or simple.", show_default="typical"),
    ] = None

    def request_fields(self, method: str | None) -> dict[str, Any]:
        # The paper's method has no losses but the two efficiencies.
        model = self.battery_model or ("simple" if method == "published" else "typical")
        return given(power_kw=self.power_kw, round_trip_efficiency=self.round_trip_efficiency, model=model)


@dataclass(frozen=True, kw_only=True)
class FileOptions:
    """The flags that say how to read the meter files. They bear the names of the upload's options."""

    timezone: Annotated[str | None, typer.Option(help="Such as Australia/Sydney.")] = None
    stamps: Annotated[str | None, typer.Option(help="start or end: what a stamp marks.")] = None
    unit: Annotated[str | None, typer.Option(help="Wh, kWh, MWh, W, kW or MW, if not stated.")] = None
    date_order: Annotated[str | None, typer.Option(help="dmy, mdy or ymd.")] = None
    meter: Annotated[str | None, typer.Option(help="Which meter, if the file has several.")] = None
    columns: Annotated[
        list[str] | None, typer.Option(help="NAME:CHANNEL, such as Usage:import. Repeatable.")
    ] = None
    decimal: Annotated[str | None, typer.Option(help="point or comma.")] = None
    readings: Annotated[str | None, typer.Option(help="interval or counter.")] = None
    phases: Annotated[str | None, typer.Option(help="net or add: how the meter joins its phases.")] = None
    day: Annotated[str | None, typer.Option(help="The first date, if the file has only times.")] = None


@with_option_groups
def size(
    *,
    files: Annotated[
        list[Path] | None, typer.Argument(help="One site's meter files.", show_default=False)
    ] = None,
    sample: Annotated[bool, typer.Option("--sample", help="Use a generated sample home.")] = False,
    levels: ServiceLevels,
    pv_scale: Annotated[float | None, typer.Option(help="Multiply the PV by this.")] = None,
    battery: NewBattery,
    file_options: FileOptions,
    prices: money.Prices,
    home: HomePlans,
    as_json: Annotated[bool, typer.Option("--json", help="Print the whole result as JSON.")] = False,
    url: Annotated[str | None, typer.Option(help="Use the service at this address.")] = None,
    api_key: ApiKey = None,
) -> None:
    """Show what batteries would do for a home. Prices add which size pays, and levels the size needed."""
    is_estimate = home.yearly_kwh is not None
    if sample + bool(files) + is_estimate != 1:
        fail("give a meter file, or --sample for a generated home, or --yearly-kwh for an estimate")
    if (prices.pv_price, prices.pv_fixed_price) != (None, None) or (
        prices.off_grid and not prices.has_quotes
    ):
        home = replace(home, add_pv=True)
    prices = prices.with_examples() if sample else prices
    source = "a generated sample home" if sample else ", ".join(file.name for file in files or [])
    if is_estimate:
        source = f"an estimated home of {home.yearly_kwh:,.0f} kWh a year"
    with plain_errors(), refusals_with_flags(), open_engine(url, api_key) as engine:
        dataset_id = read_files(engine, files, given(**asdict(file_options))) if files else "sample"
        site = given(timezone=file_options.timezone) if is_estimate else given(dataset_id=dataset_id)
        request = given(
            site=site | given(pv_scale=pv_scale, **home.site_fields()),
            battery=battery.request_fields(levels.method),
            **levels.request_fields(),
        )
        asks_levels = bool(levels.request_fields())
        if not (asks_levels or prices.are_given or home.plans_pv or as_json):
            print_first_answer(engine, request, home, source)
            return
        result = money.size_and_appraise(engine, request, prices, home, as_json)
    if as_json:
        typer.echo(json.dumps(result, indent=2))
        return
    print_report(result, source, prices, home, asks_levels)
