"""The money table of `sizer size`: its options, and the jobs that they ask for."""

import math
import re
from dataclasses import dataclass, fields, replace
from typing import Annotated, Any

import typer

from service.cli.common import fail
from service.cli.engines import Engine


def _option(help_text: str) -> Any:
    return typer.Option(help=help_text, rich_help_panel="Prices, for the money table", show_default=False)


ImportPrice = Annotated[float | None, _option("What a kWh from the grid costs, such as 0.30.")]
ExportPrice = Annotated[float | None, _option("What an exported kWh earns.")]
Windows = Annotated[list[str] | None, _option("Hours with their own price: 00:00-06:00=0.12. Repeatable.")]
BatteryPrice = Annotated[float | None, _option("The installed price of each usable kWh.")]
FixedPrice = Annotated[float | None, _option("The part of the price that is the same for any size.")]
Quotes = Annotated[list[str] | None, _option("A quote's usable kWh and whole price: 13.5=9000. Repeatable.")]
Subsidy = Annotated[float | None, _option("A lump sum off the price.")]
Years = Annotated[int | None, _option("The battery's life.")]
DiscountRate = Annotated[float | None, _option("A year, such as 0.05.")]

_EXAMPLE_TARIFF = {"import_price": 0.35, "export_price": 0.05}
_EXAMPLE_BATTERY = {"battery_price": 450.0, "fixed_price": 1000.0}
# Usual for home batteries. Without a limit, a small battery would be credited with serving any peak.
_KW_PER_KWH = 0.5
_NUMBER = r"(\d+\.?\d*|\.\d+)"
_WINDOW = re.compile(rf"(\d\d?:\d\d)-(\d\d?:\d\d)=(-?{_NUMBER})")
_QUOTE = re.compile(f"{_NUMBER}={_NUMBER}")


@dataclass(frozen=True)
class Prices:
    """As the options of the same names give them."""

    import_price: float | None = None
    export_price: float | None = None
    window: list[str] | None = None
    battery_price: float | None = None
    fixed_price: float | None = None
    quote: list[str] | None = None
    subsidy: float | None = None
    years: int | None = None
    discount_rate: float | None = None
    examples: tuple[str, ...] = ()
    """The names of those that are examples, not the user's."""

    @property
    def are_given(self) -> bool:
        return any(getattr(self, each.name) not in (None, [], ()) for each in fields(self))

    def with_examples(self) -> "Prices":
        """A battery price that the user gave is left whole, with no example added to it."""
        offered = _EXAMPLE_TARIFF | ({} if self.quote or self.battery_price is not None else _EXAMPLE_BATTERY)
        examples: dict[str, Any] = {
            name: value for name, value in offered.items() if getattr(self, name) is None
        }
        return replace(self, **examples, examples=tuple(examples))

    def request(self, site: dict[str, Any], battery: dict[str, Any]) -> dict[str, Any]:
        for name, value in vars(self).items():
            if isinstance(value, float) and not math.isfinite(value):
                fail(f"{_flag(name)} {value}: give a number")
        if self.quote and (self.battery_price, self.fixed_price) != (None, None):
            fail("a --quote has its whole price; leave out --battery-price and --fixed-price")
        windows = [_window(text) for text in self.window or []]
        return _given(
            site=site,
            battery=battery if "power_kw" in battery else battery | {"c_rate": _KW_PER_KWH},
            tariff=_given(
                import_per_kwh=self.import_price, export_per_kwh=self.export_price, import_windows=windows
            ),
            dispatch="time_of_use" if windows else "self_consumption",
            products=[_product(text) for text in self.quote or []] or None,
            costs=_given(per_kwh=self.battery_price, fixed=self.fixed_price, subsidy=self.subsidy),
            finance=_given(years=self.years, discount_rate=self.discount_rate),
        )


def _given(**options: Any) -> dict[str, Any]:
    return {name: value for name, value in options.items() if value is not None}


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def _window(text: str) -> dict[str, Any]:
    match = _WINDOW.fullmatch(text.replace(" ", ""))
    if match is None:
        fail(f"--window {text}: write START-END=PRICE, such as 00:00-06:00=0.12")
    return {"start": match[1].zfill(5), "end": match[2].zfill(5), "per_kwh": float(match[3])}


def _product(text: str) -> dict[str, Any]:
    match = _QUOTE.fullmatch(text.replace(" ", ""))
    if match is None:
        fail(f"--quote {text}: write KWH=PRICE with no thousands mark, such as 13.5=9000")
    return {"capacity_kwh": float(match[1]), "price": float(match[2])}


def size_and_appraise(engine: Engine, request: dict[str, Any], prices: Prices) -> dict[str, Any]:
    """The `shortfall` result, with `economics` added if there are prices.

    A home with no PV cannot be sized for a service level, but cheap hours may still pay for a battery.
    """
    if not prices.are_given:
        return engine.run("shortfall", request)
    economics = engine.run("economics", prices.request(request["site"], request["battery"]))
    if prices.examples:
        flags = ", ".join(map(_flag, prices.examples))
        warning = {"code": "example_prices", "message": f"Example prices stand in for {flags}."}
        economics["warnings"].append(warning)
    has_pv = economics["coverage"]["basis"] != "load_only"
    return (engine.run("shortfall", request) if has_pv else {}) | {"economics": economics}
