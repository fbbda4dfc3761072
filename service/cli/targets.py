"""The flags of `sizer size` for power cuts, and for a site with no grid."""

from dataclasses import dataclass
from typing import Annotated, Any

import typer

from service.cli.common import given


def _option(help_text: str, *names: str) -> Any:
    return typer.Option(*names, help=help_text, rich_help_panel="Power cuts, and no grid", show_default=False)


@dataclass(frozen=True, kw_only=True)
class Targets:
    outage_hours: Annotated[float | None, _option("What is bought must last a power cut this long.")] = None
    outage_share: Annotated[float | None, _option("In what share of power cuts. 0.95 if absent.")] = None
    outage_load_share: Annotated[float | None, _option("The share of the load that stays on in a cut.")] = (
        None
    )
    outage_age: Annotated[int | None, _option("It must still do so when it is this many years old.")] = None
    off_grid: Annotated[
        bool | None,
        _option("There is no grid: find the cheapest panels, battery and generator.", "--off-grid"),
    ] = None
    max_unserved: Annotated[
        float | None, _option("With no grid: the most of the load to go without. 0.01 if absent.")
    ] = None
    fuel_price: Annotated[float | None, _option("For a litre of diesel. A generator is then tried.")] = None
    generator_kw: Annotated[float | None, _option("The generator's power, in place of a search.")] = None
    generator_price: Annotated[float | None, _option("Its installed price, whatever its size.")] = None
    generator_kw_price: Annotated[float | None, _option("What each kW adds to that price.")] = None
    generator_upkeep: Annotated[float | None, _option("Its upkeep for each hour that it runs.")] = None
    generator_life_hours: Annotated[float | None, _option("How long it runs before it is replaced.")] = None
    generator_owned: Annotated[bool | None, _option("It is there already.", "--generator-owned")] = None
    generator_charges_to: Annotated[
        float | None, _option("Once started, it also charges the battery to this share, such as 0.8.")
    ] = None

    def target_fields(self) -> dict[str, Any]:
        """Of an `investment` request."""
        outage = given(
            hours=self.outage_hours,
            share_of_outages=self.outage_share,
            load_share=self.outage_load_share,
            age_years=self.outage_age,
        )
        generator = given(
            fuel_price=self.fuel_price,
            power_kw=self.generator_kw,
            price=self.generator_price,
            per_kw=self.generator_kw_price,
            upkeep_per_hour=self.generator_upkeep,
            life_hours=self.generator_life_hours,
            owned=self.generator_owned,
            charge_to_soc=self.generator_charges_to,
        )
        return given(
            outage=outage or None,
            grid={"connected": False} if self.off_grid else None,
            generator=generator or None,
            max_unserved_share=self.max_unserved,
        )
