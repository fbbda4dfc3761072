"""`sizer size`: from a meter file to a table of battery sizes."""

import json
from dataclasses import fields
from pathlib import Path
from typing import Annotated, Any

import typer

from service.cli import home, lifetime, money
from service.cli.common import ApiKey, fail, given, plain_errors, printable
from service.cli.engines import Engine, open_engine
from service.cli.first_answer import print_first_answer
from service.cli.flags import question_lines, refusals_with_flags
from service.cli.money_table import print_report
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


def _named_as(record: Any, arguments: dict[str, Any]) -> dict[str, Any]:
    """The arguments that have the names of a dataclass's fields."""
    return {each.name: arguments[each.name] for each in fields(record) if each.name in arguments}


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
    battery_model: Annotated[
        str | None,
        typer.Option(help="typical, with a real battery's losses, or simple.", show_default="typical"),
    ] = None,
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
    phases: Annotated[str | None, typer.Option(help="net or add: how the meter joins its phases.")] = None,
    day: Annotated[str | None, typer.Option(help="The first date, if the file has only times.")] = None,
    seed: int | None = None,
    import_price: money.ImportPrice = None,
    export_price: money.ExportPrice = None,
    window: money.Windows = None,
    battery_price: money.BatteryPrice = None,
    power_price: money.PowerPrice = None,
    demand_price: money.DemandPrice = None,
    yearly_demand_price: money.YearlyDemandPrice = None,
    fixed_price: money.FixedPrice = None,
    quote: money.Quotes = None,
    subsidy: money.Subsidy = None,
    years: money.Years = None,
    discount_rate: money.DiscountRate = None,
    plan: money.Plans = None,
    metering: money.Metering = None,
    pv_price: money.PvPrice = None,
    pv_fixed_price: money.PvFixedPrice = None,
    budget: money.Budget = None,
    subsidy_tier: lifetime.SubsidyTiers = None,
    tax_credit: lifetime.TaxCredit = None,
    tax_credit_years: lifetime.TaxCreditYears = None,
    loan_rate: lifetime.LoanRate = None,
    loan_years: lifetime.LoanYears = None,
    loan_share: lifetime.LoanShare = None,
    upkeep: lifetime.Upkeep = None,
    pv_upkeep: lifetime.PvUpkeep = None,
    replacement: lifetime.Replacements = None,
    cycle_life: lifetime.CycleLife = None,
    life_spread: lifetime.LifeSpread = None,
    co2_kg_per_kwh: lifetime.Co2 = None,
    quotes_file: lifetime.QuotesFile = None,
    options_csv: lifetime.OptionsCsv = None,
    existing_kwh: home.ExistingKwh = None,
    existing_kw: home.ExistingKw = None,
    existing_in_readings: home.ExistingInReadings = False,
    reserve_soc: home.ReserveSoc = None,
    car_kwh: home.CarKwh = None,
    car_charging: home.CarCharging = None,
    car_days_per_week: home.CarDaysPerWeek = None,
    car_in_estimate: home.CarInEstimate = False,
    heat_pump_kwh: home.HeatPumpKwh = None,
    heat_pump_in_estimate: home.HeatPumpInEstimate = False,
    yearly_kwh: home.YearlyKwh = None,
    existing_pv_kw: home.ExistingPvKw = None,
    add_pv: home.AddPv = False,
    new_pv_kw: home.NewPvKw = None,
    roof_kw: home.RoofKw = None,
    pv_yield: home.PvYield = None,
    latitude: home.Latitude = None,
    longitude: home.Longitude = None,
    monthly_kwh: home.MonthlyKwh = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the whole result as JSON.")] = False,
    url: Annotated[str | None, typer.Option(help="Use the service at this address.")] = None,
    api_key: ApiKey = None,
) -> None:
    """Show what batteries would do for a home. Prices add which size pays, and levels the size needed."""
    arguments = dict(locals())
    if sample + bool(files) + (yearly_kwh is not None) != 1:
        fail("give a meter file, or --sample for a generated home, or --yearly-kwh for an estimate")
    options = given(
        timezone=timezone,
        stamps=stamps,
        unit=unit,
        date_order=date_order,
        meter=meter,
        columns=columns,
        decimal=decimal,
        readings=readings,
        phases=phases,
        day=day,
    )
    prices = money.Prices(**_named_as(money.Prices, arguments))
    has_pv_price = (pv_price, pv_fixed_price) != (None, None)
    plans = home.HomePlans(**_named_as(home.HomePlans, arguments | {"add_pv": add_pv or has_pv_price}))
    # The paper's method knows no losses but the two efficiencies.
    model = battery_model or ("simple" if method == "published" else "typical")
    prices = prices.with_examples() if sample else prices
    source = "a generated sample home" if sample else ", ".join(file.name for file in files or [])
    if yearly_kwh is not None:
        source = f"an estimated home of {yearly_kwh:,.0f} kWh a year"
    with plain_errors(), refusals_with_flags(), open_engine(url, api_key) as engine:
        dataset_id = read_files(engine, files, options) if files else "sample"
        site = given(dataset_id=dataset_id) if yearly_kwh is None else given(timezone=timezone)
        request = given(
            site=site | given(pv_scale=pv_scale, **plans.site_fields()),
            battery=given(power_kw=power_kw, round_trip_efficiency=round_trip_efficiency, model=model),
            service_levels=level,
            metric=metric,
            sampling=sampling,
            method=method,
            months=month,
            seasons=seasons,
            seed=seed,
        )
        asks_levels = request.keys() != {"site", "battery"}
        if not (asks_levels or prices.are_given or plans.plans_pv or as_json):
            print_first_answer(engine, request, plans, source)
            return
        result = money.size_and_appraise(engine, request, prices, plans, as_json)
    if as_json:
        typer.echo(json.dumps(result, indent=2))
        return
    print_report(result, source, prices, plans, asks_levels)
