"""The terms of one sizing, with every default settled."""

import math
from dataclasses import dataclass

from sizing.core.messages import refusal
from sizing.wind.battery import restore_hours
from sizing.wind.firming.schema import WindFirmingRequest
from sizing.wind.schema import WindBattery, WindCosts

PAPER_PENALTY_PER_KWH = 0.09  # table 3
# A store that starts half full meets any target on a finite record if it may grow without limit. So
# capacity is held to a week of rated output, which was chosen by judgement as more than anyone would build.
LONGEST_STORE_HOURS = 168


@dataclass(frozen=True)
class Problem:
    rated_kw: float
    step_hours: float
    band_kw: float
    by_events: bool
    over_price: float
    """The penalty for over-production: for each event if `by_events`, or else for each kWh."""
    under_price: float
    target: float
    for_return: bool
    """Whether to maximise the return. If not, the capital is minimised."""
    published: bool
    costs: WindCosts
    discount_rate: float
    battery: WindBattery
    restore_hours: float = math.inf
    """Infinite under the filter, which never restores its charge."""

    @property
    def restores(self) -> bool:
        return math.isfinite(self.restore_hours)

    @property
    def most_power_kw(self) -> float:
        return self.battery.power_kw or math.inf

    @property
    def most_energy_kwh(self) -> float:
        return self.battery.capacity_kwh or LONGEST_STORE_HOURS * self.rated_kw


def price_fields(request: WindFirmingRequest) -> tuple[str, str]:
    """Name the fields of `penalties` that price over- and under-production in this request."""
    unit = "event" if request.penalty_measure == "events" else "kwh"
    return f"over_per_{unit}", f"under_per_{unit}"


def pose(request: WindFirmingRequest, step_hours: float) -> Problem:
    if request.battery.capacity_kwh == 0:
        raise refusal(
            "battery.capacity_kwh",
            "capacity_limit_zero",
            "it is the most the job may choose; raise it or leave it out",
            text="The capacity entered is the largest that may be chosen, so it cannot be 0. Raise it or "
            "leave it out.",
        )
    if request.battery.auxiliary_kw >= request.rated_kw:
        raise refusal(
            "battery.auxiliary_kw",
            "auxiliary_load_too_large",
            "it would take the farm's whole output; give it in kW",
            text="The battery's auxiliary load would take the farm's whole output. Enter it in kW.",
        )
    over_price, under_price = _prices(request, step_hours)
    return Problem(
        rated_kw=request.rated_kw,
        step_hours=step_hours,
        band_kw=request.band * request.rated_kw,
        by_events=request.penalty_measure == "events",
        over_price=over_price,
        under_price=under_price,
        target=request.avoided_target,
        for_return=request.objective == "roi",
        published=request.method == "published",
        costs=request.costs,
        discount_rate=request.discount_rate,
        battery=request.battery,
        restore_hours=restore_hours(request.controller, request.restore_hours, step_hours),
    )


def _prices(request: WindFirmingRequest, step_hours: float) -> list[float]:
    fields = price_fields(request)
    given = request.penalties.model_dump(exclude_none=True)
    if unused := sorted(given.keys() - set(fields)):
        raise refusal(
            f"penalties.{unused[0]}",
            "penalty_of_other_measure",
            "penalty_measure is {measure}; give {wanted} instead",
            text="Penalties are counted for each {unit} here. Enter their prices for each {unit} too.",
            measure=request.penalty_measure,
            wanted=" and ".join(fields),
            unit="event" if request.penalty_measure == "events" else "kWh",
        )
    default = PAPER_PENALTY_PER_KWH
    if request.penalty_measure == "events":
        default *= request.rated_kw * step_hours
    prices = [given.get(field, default) for field in fields]
    if not any(prices):
        raise refusal(
            "penalties",
            "penalties_are_zero",
            "with both prices at 0 there is nothing to avoid; raise one",
            text="With both penalty prices at 0 there is nothing to avoid. Raise one of them.",
        )
    return prices
