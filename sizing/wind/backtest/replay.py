"""Run the plant on one day-ahead plan, and add up its penalties and revenue."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from sizing.core.arrays import Bools, Floats
from sizing.timeseries.clock import YEAR_HOURS
from sizing.wind.backtest import kernel
from sizing.wind.backtest.plant import Plant
from sizing.wind.backtest.results import WindAlwaysConnected, WindOutcome, WindTally
from sizing.wind.backtest.schema import WindPlantBattery
from sizing.wind.battery import lifetime_years, restore_hours
from sizing.wind.schema import Controller

NO_BATTERY = WindPlantBattery(capacity_kwh=0)
_FEWEST_CYCLES = 1e-9


class Control(NamedTuple):
    controller: Controller
    curtail: bool


def ramp_per_step_kw(plant: Plant, seconds: float) -> float:
    """Return the most change in a step. It is unlimited if one step is time enough to cross the rating."""
    step_seconds = 60 * plant.grid.interval_minutes
    return plant.rated_kw * step_seconds / seconds if step_seconds < seconds else math.inf


def admissible_kw(plant: Plant, plan_kw: Floats, band: Floats | float) -> tuple[Floats, Floats]:
    """Return the band around the plan. After a change of plan it spans the slowest and fastest ramps."""
    ramps = plant.code.ramps
    slow_kw, fast_kw = (
        kernel.follow(plan_kw, ramp_per_step_kw(plant, rise), ramp_per_step_kw(plant, fall))
        for rise, fall in (
            (ramps.slowest_rise_seconds, ramps.slowest_fall_seconds),
            (ramps.fastest_rise_seconds, ramps.fastest_fall_seconds),
        )
    )
    band_kw = band * plant.rated_kw
    return np.minimum(slow_kw, fast_kw) - band_kw, np.maximum(slow_kw, fast_kw) + band_kw


def can_hold_reserve(plant: Plant, battery: WindPlantBattery) -> bool:
    reserve = plant.code.reserve
    needed_kw = reserve.share * plant.rated_kw * (1 - 1e-12)
    from_store_kw = (battery.capacity_kwh or 0) * battery.discharge_efficiency * 60 / reserve.minutes
    return min(battery.power_kw or math.inf, from_store_kw) >= needed_kw


def _terms(plant: Plant, battery: WindPlantBattery, control: Control, disconnects: bool) -> kernel.Terms:
    code, capacity_kwh = plant.code, float(battery.capacity_kwh or 0)
    reserve_kw = float(code.reserve.share * plant.rated_kw)
    return kernel.Terms(
        step_hours=plant.grid.interval_hours,
        rated_kw=float(plant.rated_kw),
        power_kw=float(battery.power_kw or math.inf) if capacity_kwh else 0.0,
        capacity_kwh=capacity_kwh,
        opening_kwh=capacity_kwh * battery.initial_soc,
        charge_efficiency=float(battery.charge_efficiency),
        discharge_efficiency=float(battery.discharge_efficiency),
        auxiliary_kw=float(battery.auxiliary_kw) if capacity_kwh else 0.0,
        most_rise_kw=ramp_per_step_kw(plant, code.ramps.fastest_rise_seconds),
        most_fall_kw=ramp_per_step_kw(plant, code.ramps.fastest_fall_seconds),
        reserve_kw=reserve_kw,
        reserve_hours=code.reserve.minutes / 60,
        held_kw=reserve_kw if plant.request.hold_reserve and can_hold_reserve(plant, battery) else 0.0,
        checks_reserve_always=code.reserve.checked == "always",
        events_per_interval=max(plant.grid.interval_minutes / code.penalty_interval_minutes, 1.0),
        max_events=code.max_events,
        window_days=code.window_days,
        disconnects=disconnects,
        firms_when_exempt=plant.request.firm_when_exempt,
        restore_hours=restore_hours(
            control.controller, plant.request.restore_hours, plant.grid.interval_hours
        ),
        curtails=control.curtail,
    )


@dataclass(frozen=True)
class Run:
    """One replay of the plant. Its last four fields are those of `kernel.Operation`."""

    plant: Plant
    battery: WindPlantBattery
    terms: kernel.Terms
    battery_kw: Floats
    stored_kwh: Floats
    curtailed_kw: Floats
    flags: Bools

    @cached_property
    def connected(self) -> Bools:
        return self.plant.used & ~(self.flags[kernel.OVER_LIMIT] & self.terms.disconnects)

    @cached_property
    def injected_kw(self) -> Floats:
        net_kw = self.plant.output_kw - self.terms.auxiliary_kw - self.curtailed_kw
        return np.where(self.connected, net_kw + self.battery_kw, 0)

    @cached_property
    def penalised(self) -> Bools:
        """Every step of each interval that broke the band or a ramp limit."""
        intervals = self.plant.penalty_intervals
        is_broken = np.zeros(intervals[-1] + 1, dtype=bool)
        is_broken[intervals[self.flags[kernel.BAND] | self.flags[kernel.RAMP]]] = True
        return is_broken[intervals] & self.connected

    @cached_property
    def over_produced(self) -> Bools:
        """The penalised steps of intervals whose first breach was upward."""
        intervals, broken = self.plant.penalty_intervals, self.flags[kernel.BAND] | self.flags[kernel.RAMP]
        broken_intervals, firsts = np.unique(intervals[broken], return_index=True)
        is_over = np.zeros(intervals[-1] + 1, dtype=bool)
        is_over[broken_intervals] = self.flags[kernel.TOO_HIGH][broken][firsts]
        return is_over[intervals] & self.connected

    def days_over_limit(self) -> int:
        return _distinct(self.plant.days[self.flags[kernel.OVER_LIMIT] & self.plant.used])

    def worth(self, power_kw: Floats | float) -> float:
        """Value these powers, each held for one step, at the full tariff."""
        return float(np.sum(power_kw)) * self.terms.step_hours * self.plant.request.tariff_per_kwh

    def _events(self, broken: Bools) -> int:
        return math.ceil(
            _distinct(self.plant.penalty_intervals[broken]) * self.terms.events_per_interval - 1e-6
        )

    def tally(self) -> WindTally:
        plant, flags, hours = self.plant, self.flags, self.terms.step_hours
        failures = int(flags[kernel.RESERVE_FINE].sum())
        fines = failures * plant.code.reserve.penalty_hours * plant.rated_kw * plant.request.tariff_per_kwh
        breaches, over = (
            self._events(flags[kernel.BAND] | flags[kernel.RAMP]),
            self._events(self.over_produced),
        )
        over_cost, under_cost = (
            (1 - plant.code.penalised_tariff_share) * self.worth(np.maximum(self.injected_kw[steps], 0))
            for steps in (self.over_produced, self.penalised & ~self.over_produced)
        )
        return WindTally(
            penalties=breaches + failures,
            over_production_penalties=over,
            under_production_penalties=breaches - over,
            over_production_cost=over_cost,
            under_production_cost=under_cost,
            band_penalties=self._events(flags[kernel.BAND]),
            ramp_penalties=self._events(flags[kernel.RAMP]),
            reserve_penalties=failures,
            penalised_hours=self.penalised.sum() * hours,
            reserve_short_hours=flags[kernel.RESERVE_SHORT].sum() * hours,
            reserve_short_spells=int(flags[kernel.RESERVE_SPELL].sum()),
            penalty_cost=over_cost + under_cost + fines,
            reserve_penalty_cost=fines,
            **self._wear(),
        )

    def _wear(self) -> dict[str, float | None]:
        terms = self.terms
        if not terms.capacity_kwh:
            return dict.fromkeys(("cycles", "cycle_lifetime_years", "lifetime_years"))
        drawn_kwh = np.maximum(self.battery_kw, 0).sum() * terms.step_hours / terms.discharge_efficiency
        cycles = float(drawn_kwh / terms.capacity_kwh)
        per_year = cycles * YEAR_HOURS / (int(self.plant.used.sum()) * terms.step_hours)
        return {
            "cycles": cycles,
            "cycle_lifetime_years": self.battery.cycle_life / per_year if cycles > _FEWEST_CYCLES else None,
            "lifetime_years": float(lifetime_years(per_year, self.battery)),
        }

    def costs(self) -> dict[str, float]:
        """Return what the plant loses besides its penalties."""
        return {
            "disconnection_cost": self.worth(self.plant.output_kw[self.plant.used & ~self.connected]),
            "battery_loss_cost": self._battery_loss_cost(),
            "curtailment_cost": self.worth(self.curtailed_kw),
        }

    def _battery_loss_cost(self) -> float:
        terms = self.terms
        given_kw, taken_kw = np.maximum(self.battery_kw, 0).sum(), np.maximum(-self.battery_kw, 0).sum()
        lost_kw = given_kw * (1 / terms.discharge_efficiency - 1) + taken_kw * (1 - terms.charge_efficiency)
        return self.worth(lost_kw + terms.auxiliary_kw * self.connected.sum())


def _distinct(ordered: np.ndarray) -> int:
    return int(np.count_nonzero(np.diff(ordered))) + bool(ordered.size)


def run_plant(
    plant: Plant,
    bounds_kw: tuple[Floats, Floats],
    battery: WindPlantBattery,
    control: Control,
    disconnects: bool = True,
) -> Run:
    terms, count = _terms(plant, battery, control, disconnects), plant.grid.count
    steps = kernel.Steps(
        output_kw=plant.output_kw,
        low_kw=bounds_kw[0],
        high_kw=bounds_kw[1],
        called=plant.called,
        exempt=plant.exempt,
        days=plant.days,
        intervals=plant.penalty_intervals,
    )
    operation = kernel.Operation(
        battery_kw=np.zeros(count),
        stored_kwh=np.zeros(count),
        curtailed_kw=np.zeros(count),
        flags=np.zeros((kernel.FLAG_ROWS, count), np.bool_),
    )
    kernel.operate(terms, steps, operation)
    return Run(plant, battery, terms, **operation._asdict())


def outcome(
    plant: Plant, bounds_kw: tuple[Floats, Floats], battery: WindPlantBattery, control: Control
) -> WindOutcome:
    """Replay the plant. If it is ever disconnected, also count as the paper does, as if it never were."""
    run = run_plant(plant, bounds_kw, battery, control)
    tally, days_off = run.tally(), run.days_over_limit()
    unbroken = run_plant(plant, bounds_kw, battery, control, disconnects=False) if days_off else run
    costs = run.costs()
    lost_revenue = tally.penalty_cost + sum(costs.values())
    return WindOutcome(
        **dict(tally),
        disconnected_days=days_off,
        **costs,
        lost_revenue=lost_revenue,
        revenue=run.worth(plant.output_kw[plant.used]) - lost_revenue,
        always_connected=WindAlwaysConnected(
            **dict(unbroken.tally() if days_off else tally), days_over_limit=unbroken.days_over_limit()
        ),
    )
