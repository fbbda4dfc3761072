"""The options of `sizer size` that say what the home has, and what is coming."""

from dataclasses import dataclass
from typing import Annotated, Any

import typer

from service.cli.common import fail, given


def _option(help_text: str, *names: str) -> Any:
    return typer.Option(
        *names, help=help_text, rich_help_panel="What the home has, and what is coming", show_default=False
    )


# Usual for home batteries. Without a limit, a small battery would be credited with serving any peak.
KW_PER_KWH = 0.5
_NEEDS = (
    ("car_charging", "car_kwh"),
    ("car_days_per_week", "car_kwh"),
    ("car_in_estimate", "car_kwh"),
    ("car_in_estimate", "yearly_kwh"),
    ("heat_pump_in_estimate", "heat_pump_kwh"),
    ("heat_pump_in_estimate", "yearly_kwh"),
    ("existing_kw", "existing_kwh"),
    ("existing_pv_kw", "yearly_kwh"),
    ("yearly_kwh", "latitude"),
)


@dataclass(frozen=True)
class HomePlans:
    """The flags for the equipment that the site has, and the loads and panels that it will add."""

    existing_kwh: Annotated[float | None, _option("The usable kWh of a battery that it has already.")] = None
    existing_kw: Annotated[float | None, _option("That battery's power. Half its kWh if absent.")] = None
    existing_in_readings: Annotated[
        bool, _option("It was running while import and export were metered.", "--existing-in-readings")
    ] = False
    reserve_soc: Annotated[
        float | None, _option("The share of each battery kept for outages, such as 0.2.")
    ] = None
    car_kwh: Annotated[float | None, _option("The kWh a year of a car that the files do not have yet.")] = (
        None
    )
    car_charging: Annotated[str | None, _option("on_arrival, surplus or cheapest.")] = None
    heat_pump_kwh: Annotated[float | None, _option("The kWh of electricity a year of a heat pump.")] = None
    add_pv: Annotated[bool, _option("Also find how much new PV pays.", "--add-pv")] = False
    new_pv_kw: Annotated[
        list[float] | None, _option("Compare new PV of this kWp, in place of a search. Repeatable.")
    ] = None
    roof_kw: Annotated[float | None, _option("The most new PV that fits, in kWp.")] = None
    pv_yield: Annotated[float | None, _option("What each new kWp makes in a year, in kWh.")] = None
    latitude: Annotated[
        float | None, _option("North is positive. Else inferred from the time zone or the PV.")
    ] = None
    longitude: Annotated[float | None, _option("East is positive.")] = None
    monthly_kwh: Annotated[
        str | None,
        _option("For a short record or --yearly-kwh: twelve bills' kWh from January, as 410,380,…"),
    ] = None
    car_days_per_week: Annotated[
        int | None, _option("On how many days it charges. 3 if absent, or more if need be.")
    ] = None
    car_in_estimate: Annotated[bool, _option("--yearly-kwh already holds the car.", "--car-in-estimate")] = (
        False
    )
    heat_pump_in_estimate: Annotated[
        bool, _option("--yearly-kwh already holds the heat pump.", "--heat-pump-in-estimate")
    ] = False
    yearly_kwh: Annotated[
        float | None, _option("With no file: all that the home uses in a year. Needs --latitude.")
    ] = None
    existing_pv_kw: Annotated[
        float | None, _option("With --yearly-kwh: the kWp of the panels that it has.")
    ] = None

    def __post_init__(self) -> None:
        for name, needed in _NEEDS:
            value = getattr(self, name)
            if value is not None and value is not False and getattr(self, needed) is None:
                fail(f"--{name} needs --{needed}".replace("_", "-"))
        if self.existing_in_readings and not self.existing_kwh:
            fail("--existing-in-readings needs --existing-kwh")

    @property
    def plans_pv(self) -> bool:
        return self.add_pv or bool(self.new_pv_kw) or (self.roof_kw, self.pv_yield) != (None, None)

    def site_fields(self) -> dict[str, Any]:
        loads = [
            given(
                kind="car",
                yearly_kwh=self.car_kwh,
                charging=self.car_charging,
                days_per_week=self.car_days_per_week,
                in_estimate=self.car_in_estimate or None,
            ),
            given(
                kind="heat_pump",
                yearly_kwh=self.heat_pump_kwh,
                in_estimate=self.heat_pump_in_estimate or None,
            ),
        ]
        added = [load for load in loads if "yearly_kwh" in load]
        place = given(latitude_deg=self.latitude, longitude_deg=self.longitude)
        known = place | given(monthly_load_kwh=self._monthly_load_kwh())
        if self.yearly_kwh is not None:
            known = {
                "estimate": known | {"yearly_load_kwh": self.yearly_kwh, "peak_kw": self.existing_pv_kw or 0}
            }
        return known | given(added_loads=added)

    def _monthly_load_kwh(self) -> list[float] | None:
        if self.monthly_kwh is None:
            return None
        try:
            return [float(figure) for figure in self.monthly_kwh.split(",")]
        except ValueError:
            fail("--monthly-kwh: give twelve numbers from January, with commas between them")

    def existing_battery(self) -> dict[str, Any] | None:
        if not self.existing_kwh:
            return None
        return given(
            capacity_kwh=self.existing_kwh,
            power_kw=self.existing_kw or KW_PER_KWH * abs(self.existing_kwh),
            in_readings=self.existing_in_readings or None,
        )

    def pv_fields(self) -> dict[str, Any]:
        """Of an `investment` request. The files' own PV is taken as owned."""
        if not self.plans_pv:
            return {"owns_site_pv": True, "added_pv_kw": []}
        panels = None if self.pv_yield is None else {"yearly_yield_kwh_per_kw": self.pv_yield}
        return given(
            owns_site_pv=True, added_pv_kw=self.new_pv_kw, max_added_pv_kw=self.roof_kw, new_panels=panels
        )
