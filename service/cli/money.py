"""The money table of `sizer size`: its options, and the jobs that they ask for."""

import math
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Annotated, Any

import typer

from service.cli.common import fail, given
from service.cli.engines import Engine
from service.cli.home import KW_PER_KWH, HomePlans
from service.cli.lifetime import NUMBER, Lifetime, parts_of
from service.cli.request_file import parse_json
from service.cli.targets import Targets
from sizing.core.messages import caution


def _option(help_text: str) -> Any:
    return typer.Option(help=help_text, rich_help_panel="Prices, for the money table", show_default=False)


_EXAMPLE_TARIFF = {"import_price": 0.35, "export_price": 0.05}
_EXAMPLE_BATTERY = {"battery_price": 450.0, "fixed_price": 1000.0}


@dataclass(frozen=True, kw_only=True)
class Prices(Lifetime, Targets):
    """The flags for tariffs and for the price of the purchase."""

    import_price: Annotated[float | None, _option("What a kWh from the grid costs, such as 0.30.")] = None
    export_price: Annotated[float | None, _option("What an exported kWh earns.")] = None
    window: Annotated[
        list[str] | None, _option("Hours with their own price: 00:00-06:00=0.12. Repeatable.")
    ] = None
    battery_price: Annotated[float | None, _option("The installed price of each usable kWh.")] = None
    power_price: Annotated[
        float | None, _option("The installed price of each kW. The power is then chosen too.")
    ] = None
    demand_price: Annotated[float | None, _option("The charge for each kW of a month's peak.")] = None
    yearly_demand_price: Annotated[float | None, _option("The charge for each kW of the year's peak.")] = None
    fixed_price: Annotated[float | None, _option("The part of the price that is the same for any size.")] = (
        None
    )
    quote: Annotated[
        list[str] | None, _option("A quote's usable kWh and whole price: 13.5=9000. Repeatable.")
    ] = None
    subsidy: Annotated[float | None, _option("A lump sum off the price.")] = None
    years: Annotated[int | None, _option("The battery's life.")] = None
    discount_rate: Annotated[float | None, _option("A year, such as 0.05.")] = None
    plan: Annotated[
        list[Path] | None, _option("A URDB or Australian CDR plan. Repeat it to compare; today's first.")
    ] = None
    metering: Annotated[str | None, _option("How export is netted, such as net_metering_kwh.")] = None
    pv_price: Annotated[float | None, _option("The installed price of each new kWp.")] = None
    pv_fixed_price: Annotated[
        float | None, _option("The part of new PV's price that is the same for any size.")
    ] = None
    budget: Annotated[float | None, _option("The most to spend.")] = None
    examples: tuple[str, ...] = ()
    """The names of those that are examples, not the user's."""

    @property
    def are_given(self) -> bool:
        return any(getattr(self, each.name) not in (None, [], ()) for each in fields(self))

    @property
    def has_quotes(self) -> bool:
        return bool(self.quote or self.quotes_file)

    def with_examples(self) -> "Prices":
        """A battery price that the user gave is left whole, with no example added to it."""
        offered = {} if self.plan or self.off_grid else _EXAMPLE_TARIFF
        offered = offered | ({} if self.has_quotes or self.battery_price is not None else _EXAMPLE_BATTERY)
        examples: dict[str, Any] = {
            name: value for name, value in offered.items() if getattr(self, name) is None
        }
        return replace(self, **examples, examples=tuple(examples))

    def tariffs(self) -> list[dict[str, Any]]:
        """One for each plan file. Prices given beside a plan override it."""
        windows = [_window(text) for text in self.window or []]
        own = given(
            import_per_kwh=self.import_price,
            export_per_kwh=self.export_price,
            import_windows=windows,
            metering=self.metering,
            demand_per_kw_month=self.demand_price,
            demand_charges=[{"per_kw": self.yearly_demand_price, "per": "year"}]
            * bool(self.yearly_demand_price),
        )
        return [{"plan": _read_plan(path)} | own for path in self.plan or []] or [own]

    def request(self, site: dict[str, Any], battery: dict[str, Any], home: HomePlans) -> dict[str, Any]:
        """For `investment`."""
        for name, value in (vars(self) | vars(home)).items():
            if isinstance(value, float) and not math.isfinite(value):
                fail(f"{_flag(name)} {value}: give a number")
        if self.has_quotes and (self.battery_price, self.fixed_price, self.power_price) != (None, None, None):
            fail("a --quote has its whole price; leave out --battery-price and --fixed-price")
        if self.quotes_file and home.plans_pv:
            fail("a --quotes-file has the sizes of its own panels; leave out the other options for new PV")
        if self.quote and home.plans_pv:
            fail("a --quote is for a battery alone; with new PV give --battery-price and --fixed-price")
        c_rate = None if "power_kw" in battery or self.power_price else KW_PER_KWH
        follows_prices = (
            self.window or self.plan or self.metering or self.demand_price or self.yearly_demand_price
        )
        return home.pv_fields() | given(
            **self.target_fields(),
            site=site,
            battery=battery | given(c_rate=c_rate, reserve_soc=home.reserve_soc),
            existing_battery=home.existing_battery(),
            tariffs=self.tariffs(),
            dispatch="predictive" if follows_prices and not self.off_grid else "self_consumption",
            quotes=[_quote(text) for text in self.quote or []] + self.quotes_from_file(),
            co2_kg_per_kwh=self.co2_kg_per_kwh,
            budget=self.budget,
            costs=given(
                per_kwh=self.battery_price,
                per_kw=self.power_price,
                fixed=self.fixed_price,
                subsidy=self.subsidy,
                pv_per_kw=self.pv_price,
                pv_fixed=self.pv_fixed_price,
                **self.lifetime_costs(),
            ),
            finance=given(years=self.years, discount_rate=self.discount_rate, **self.lifetime_finance()),
        )


def as_economics(request: dict[str, Any]) -> dict[str, Any]:
    """An `investment` request for a battery alone, on one tariff, as the `economics` job takes it."""
    shared = request.keys() - {"owns_site_pv", "added_pv_kw", "tariffs", "quotes"}
    renamed = given(tariff=request["tariffs"][0], products=request.get("quotes"))
    return {name: request[name] for name in shared} | renamed


def _read_plan(path: Path) -> Any:
    try:
        return parse_json(path)
    except ValueError as error:
        fail(f"--plan {path}: it is not valid JSON ({error}); give the plan as downloaded")


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def _window(text: str) -> dict[str, Any]:
    pattern = rf"(\d\d?:\d\d)-(\d\d?:\d\d)=(-?{NUMBER})"
    start, end, price, _ = parts_of("--window", text, pattern, "START-END=PRICE, such as 00:00-06:00=0.12")
    return {"start": start.zfill(5), "end": end.zfill(5), "per_kwh": float(price)}


def _quote(text: str) -> dict[str, Any]:
    kwh, price = parts_of(
        "--quote", text, f"{NUMBER}={NUMBER}", "KWH=PRICE with no thousands mark, such as 13.5=9000"
    )
    return {"capacity_kwh": float(kwh), "price": float(price)}


def size_and_appraise(
    engine: Engine, request: dict[str, Any], prices: Prices, home: HomePlans, as_json: bool
) -> dict[str, Any]:
    """The `shortfall` result, with `investment` added if there are prices or plans.

    For a battery alone, programs that read the JSON are given the same appraisal as `economics`.
    A home with no PV cannot be sized for a service level, but cheap hours may still pay for a battery.
    """
    if not (prices.are_given or home.plans_pv):
        return engine.run("shortfall", request)
    asked = prices.request(request["site"], request["battery"], home)
    plans = [engine.ask("tariffs/read", tariff) for tariff in asked["tariffs"] if "plan" in tariff]
    weighs_pv = (
        home.plans_pv
        or prices.pv_upkeep is not None
        or any("added_pv_kw" in each for each in asked.get("quotes", []))
    )
    is_for_no_grid = asked.keys() & {"grid", "generator", "max_unserved_share"}
    is_battery_alone = not (weighs_pv or is_for_no_grid) and prices.budget is None and len(plans) <= 1
    kind, asked = (
        ("economics", as_economics(asked)) if as_json and is_battery_alone else ("investment", asked)
    )
    money = engine.run(kind, asked)
    if prices.options_csv:
        from service.api.options_table import options_csv  # FastAPI is slow to import

        prices.options_csv.write_text(options_csv(money), encoding="utf-8", newline="")
    if prices.examples:
        flags = [*map(_flag, prices.examples)]
        examples = caution("example_prices", "Example prices stand in for {flags:list}.", flags=flags)
        money["warnings"].append(examples.model_dump())
    is_sized = is_battery_alone and money["coverage"]["basis"] != "load_only"
    return (engine.run("shortfall", request) if is_sized else {}) | {kind: money} | given(plans=plans)
