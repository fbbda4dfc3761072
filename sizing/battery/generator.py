"""A fuel generator, and one step of a site that has only its PV, its battery and that generator.

With no grid the battery's inverter forms the site's supply, so it runs all the time: it never stands by, and
it serves a load however small. While the generator runs for h hours and makes E kWh, it burns

    fuel = fuel_per_hour · h + fuel_per_kwh · E

and it runs for the whole of any step in which it is needed.
"""

from typing import Annotated, NamedTuple

from pydantic import Field

from sizing.battery.step import CONSTANT_KW, POWER_KW, SELF_DISCHARGE_PER_HOUR, Terms, store_change_kwh
from sizing.core.compiled import subroutine
from sizing.core.schema import Model, NonNegative, Share

# A round figure for small diesel sets, in litres for each rated kW, chosen by judgement.
_USUAL_FUEL_PER_HOUR_AND_KW = 0.08
NEGLIGIBLE_KWH = 1e-9


class GeneratorTerms(NamedTuple):
    """A generator as kernels take it."""

    power_kw: float = 0.0
    least_kw: float = 0.0
    fuel_per_hour: float = 0.0
    fuel_per_kwh: float = 0.0
    charge_to_soc: float = 0.0
    """0 if it only follows the load."""

    def for_kernels(self) -> tuple[float, float, float, float, float]:
        return self.power_kw, self.least_kw, self.fuel_per_hour, self.fuel_per_kwh, self.charge_to_soc


GENERATOR_TERMS = "UniTuple(f8, 5)"


GeneratorPower = Annotated[float, Field(ge=0.001, le=1e7, strict=True)]


class GeneratorRunning(Model):
    min_load_share: Share = 0.3
    """While it runs it makes at least this share of its power. What nothing takes is dumped."""
    fuel_per_hour: NonNegative | None = None
    """Burnt while it runs, at any load. If absent, 0.08 for each kW of its power."""
    fuel_per_kwh: NonNegative = 0.25
    """Burnt for each kWh that it makes."""
    charge_to_soc: Share | None = None
    """If absent it makes only what PV and the battery cannot. With this, once started it also charges the
    battery, as fast as it can, to this share of the capacity."""


class Generator(GeneratorRunning):
    """Fuel is in any one unit. The defaults are litres of diesel."""

    power_kw: GeneratorPower
    fuel_price: NonNegative = 0.0

    @property
    def terms(self) -> GeneratorTerms:
        usual = _USUAL_FUEL_PER_HOUR_AND_KW * self.power_kw
        return GeneratorTerms(
            float(self.power_kw),
            self.power_kw * self.min_load_share,
            usual if self.fuel_per_hour is None else float(self.fuel_per_hour),
            float(self.fuel_per_kwh),
            float(self.charge_to_soc or 0),
        )


@subroutine
def _always_running(
    terms: Terms, capacity_kwh: float, level_kwh: float, wanted_kwh: float, hours: float
) -> tuple[float, float]:
    """The AC flow, charging positive, and the new level."""
    if capacity_kwh == 0:
        return 0.0, 0.0
    level_kwh *= 1 - terms[SELF_DISCHARGE_PER_HOUR] * hours
    flow_kwh = min(max(wanted_kwh, -terms[POWER_KW] * hours), terms[POWER_KW] * hours)
    change_kwh = store_change_kwh(terms, flow_kwh, hours)
    reached_kwh = min(max(level_kwh + change_kwh, 0.0), capacity_kwh)
    if reached_kwh == level_kwh + change_kwh:
        return flow_kwh, reached_kwh
    share = (reached_kwh - level_kwh) / change_kwh
    if change_kwh > 0:  # once it is full, the surplus keeps the inverter running
        return flow_kwh * share + terms[CONSTANT_KW] * hours * (1 - share), reached_kwh
    return (flow_kwh * share if flow_kwh < 0 else flow_kwh), reached_kwh


@subroutine
def islanded_step(
    terms: Terms,
    capacity_kwh: float,
    level_kwh: float,
    deficit_kwh: float,
    hours: float,
    generator: tuple[float, float, float, float, float],
    was_running: bool,
) -> tuple[float, float, float]:
    """The battery's AC flow, its new level, and what the generator makes. Any deficit left is unserved."""
    power_kw, least_kw, _, _, charge_to_soc = generator
    flow_kwh, reached_kwh = _always_running(terms, capacity_kwh, level_kwh, -deficit_kwh, hours)
    lacking_kwh, target_kwh = deficit_kwh + flow_kwh, charge_to_soc * capacity_kwh
    goes_on = was_running and reached_kwh < target_kwh and level_kwh < target_kwh - NEGLIGIBLE_KWH
    if power_kw == 0 or not (lacking_kwh > NEGLIGIBLE_KWH or goes_on):
        return flow_kwh, reached_kwh, 0.0
    made_kwh = min(max(lacking_kwh, least_kw * hours), power_kw * hours)
    if target_kwh > level_kwh:
        taken_kwh, _ = _always_running(terms, target_kwh, level_kwh, power_kw * hours - deficit_kwh, hours)
        made_kwh = min(max(deficit_kwh + taken_kwh, made_kwh), power_kw * hours)
    if made_kwh > lacking_kwh:
        flow_kwh, reached_kwh = _always_running(terms, capacity_kwh, level_kwh, made_kwh - deficit_kwh, hours)
    return flow_kwh, reached_kwh, made_kwh
