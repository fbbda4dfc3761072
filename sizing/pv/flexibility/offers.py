"""One day of section III.C: an offer of absorption for each quantile, its cost, and its worth.

Steps are hours, so kW and kWh are the same numbers. Profits count from the battery's own best plan with
all of the excess curtailed.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from sizing.battery.optimal.problem import DispatchProblem, Plan
from sizing.battery.optimal.solve import cheapest_plan, cheapest_plans
from sizing.core.arrays import Floats
from sizing.core.compiled import kernel

_WORTH_HAVING = 1e-9  # a gain below this share of the money at stake is the solver's rounding


class Outcome(NamedTuple):
    """What a plan came to against the measured output."""

    realised_profit: float
    pv_revenue: float
    lost_arbitrage: float
    battery_cost: float
    saved_kwh: float
    curtailed_kwh: float
    shared_connection_curtailed_kwh: float


@dataclass(frozen=True)
class Offers:
    """A row for each quantile, and a last row for making no request."""

    request_kw: Floats
    scales: Floats
    plans: list[Plan]
    lost_arbitrage: Floats
    expected_saved_kwh: Floats
    expected_revenue: Floats
    best: int

    @property
    def expected_profit(self) -> Floats:
        return self.expected_revenue - self.lost_arbitrage


@dataclass(frozen=True)
class PlanningDay:
    problem: DispatchProblem
    """The battery alone, with one rating for all hours."""
    saved_per_kwh: Floats
    export_limit_kw: float
    as_published: bool

    @cached_property
    def base(self) -> Plan:
        return cheapest_plan(self.problem)

    def offers(self, quantiles_kw: Floats, levels: Floats) -> Offers:
        """Plan and value the day at each quantile, and pick the best. `quantiles_kw` has a row an hour."""
        excess_kw = np.ascontiguousarray(quantiles_kw.T) - self.export_limit_kw
        least_kw, scales = self._least_power(excess_kw)
        plans = self._plans(least_kw)
        request_kw = np.zeros((len(plans), least_kw.shape[1]))
        request_kw[:-1] = np.maximum(least_kw, 0)
        saved_kwh = np.zeros_like(request_kw)
        if self.as_published:
            saved_kwh[:-1] = request_kw[:-1] * (1 - levels[:, None])
        else:
            expected_savings(excess_kw, levels, np.array([plan.battery_kwh for plan in plans]), saved_kwh)
        lost = np.maximum(np.array([plan.cost for plan in plans]) - self.base.cost, 0)
        revenue = saved_kwh @ self.saved_per_kwh
        profit, noise = revenue - lost, _WORTH_HAVING * (abs(self.base.cost) + revenue.max())
        best = int(np.argmax(profit[:-1] >= profit[:-1].max() - noise))
        if not self.as_published and profit[best] <= profit[-1] + noise:
            best = levels.size
        return Offers(
            request_kw=request_kw,
            scales=np.append(scales, 1),
            plans=plans,
            lost_arbitrage=lost,
            expected_saved_kwh=saved_kwh.sum(axis=1),
            expected_revenue=revenue,
            best=best,
        )

    def _least_power(self, excess_kw: Floats) -> tuple[Floats, Floats]:
        """Return each quantile's least power by hour, and the factor that made its charging fit."""
        p = self.problem
        least_kw = np.minimum(np.maximum(excess_kw, p.min_battery_kwh), p.max_battery_kwh)
        ceiling_kwh = p.capacity_kwh if p.ceiling_kwh is None else p.ceiling_kwh
        room_kwh, scales = ceiling_kwh - p.floor_kwh, np.ones(len(least_kw))
        if self.as_published:  # the paper compares only the day's total with the capacity
            total_kwh = np.maximum(least_kw, 0).sum(axis=1)
            np.divide(room_kwh, total_kwh, out=scales, where=total_kwh > room_kwh)
        first_room_kwh = ceiling_kwh - p.initial_kwh
        largest_scales(
            least_kw,
            room_kwh,
            first_room_kwh,
            eta_in=p.charge_efficiency,
            eta_out=p.discharge_efficiency,
            scales=scales,
        )
        return np.minimum(least_kw, least_kw * scales[:, None]), scales

    def _plans(self, least_kw: Floats) -> list[Plan]:
        must_change = (least_kw - self.base.battery_kwh).max(axis=1) > 0
        changed = cheapest_plans(self.problem, least_kw[must_change])
        return [*(next(changed) if must else self.base for must in must_change), self.base]

    def perfect_plan(self, measured_kw: Floats) -> Plan:
        """Find the most profitable plan of all, knowing the output. No forecast can do better."""
        excess_kw = np.maximum(measured_kw - self.export_limit_kw, 0)
        plan = cheapest_plan(replace(self.problem, bonus_kwh=excess_kw, bonus_per_kwh=self.saved_per_kwh))
        plan.grid_cost += float(np.clip(plan.battery_kwh, 0, excess_kw) @ self.saved_per_kwh)
        return plan

    def reacting_plan(self, measured_kw: Floats) -> Plan:
        """Run with no forecast: charge only from an excess, and replan at each as if it were the last."""
        excess_kw = np.maximum(measured_kw - self.export_limit_kw, 0)
        hours, p = np.arange(excess_kw.size), self.problem
        plan = cheapest_plan(replace(p, max_battery_kwh=0.0))
        for hour in np.flatnonzero(excess_kw):
            is_past, offered_kw = hours < hour, np.where(hours == hour, excess_kw, 0)
            rest_of_day = replace(
                p,
                min_battery_kwh=np.where(is_past, plan.battery_kwh, p.min_battery_kwh),
                max_battery_kwh=np.where(
                    is_past, plan.battery_kwh, np.minimum(offered_kw, p.max_battery_kwh)
                ),
                bonus_kwh=offered_kw,
                bonus_per_kwh=self.saved_per_kwh,
            )
            plan = cheapest_plan(rest_of_day)
            plan.grid_cost += float(np.clip(plan.battery_kwh, 0, offered_kw) @ self.saved_per_kwh)
        return plan

    def outcome(self, plan: Plan, measured_kw: Floats) -> Outcome:
        over_kw = measured_kw - self.export_limit_kw
        excess_kw = np.maximum(over_kw, 0)
        saved_kw = np.minimum(np.maximum(plan.battery_kwh, 0), excess_kw)
        shared_kw = np.minimum(np.maximum(over_kw - plan.battery_kwh, 0), measured_kw)
        revenue, lost = float(saved_kw @ self.saved_per_kwh), max(plan.cost - self.base.cost, 0.0)
        curtailed_kwh = (excess_kw - saved_kw).sum()
        return Outcome(
            realised_profit=revenue - lost,
            pv_revenue=revenue,
            lost_arbitrage=lost,
            battery_cost=plan.cost,
            saved_kwh=saved_kw.sum(),
            curtailed_kwh=curtailed_kwh,
            shared_connection_curtailed_kwh=shared_kw.sum(),
        )


@kernel("void(f8[:, ::1], f8, f8, f8, f8, f8[::1])")
def largest_scales(
    least_kw: Floats, room_kwh: float, first_room_kwh: float, eta_in: float, eta_out: float, scales: Floats
) -> None:
    """For each row of hourly least powers, lower its scale until its charging fits (equations 10 and 11).

    Any run of hours may store the room it starts with plus what it may discharge on the way. That room is
    `first_room_kwh` at the start of the day, and never more than `room_kwh`.
    """
    for row in range(least_kw.shape[0]):
        for start in range(least_kw.shape[1]):
            stored, room = 0.0, room_kwh if start else first_room_kwh
            for hour in range(start, least_kw.shape[1]):
                if least_kw[row, hour] > 0:
                    stored += least_kw[row, hour] * eta_in
                    if stored * scales[row] > room:
                        scales[row] = room / stored
                else:
                    room -= least_kw[row, hour] / eta_out


@kernel("void(f8[:, ::1], f8[::1], f8[:, ::1], f8[:, ::1])")
def expected_savings(excess_kw: Floats, levels: Floats, charge_kw: Floats, saved_kwh: Floats) -> None:
    """For each plan and hour, write the mean of `clip(excess, 0, charge)` over the forecast distribution.

    `excess_kw[level, hour]` is a quantile less the export limit. The distribution runs straight between
    the quantiles, and what lies beyond the outer two is placed on them.
    """
    for plan in range(charge_kw.shape[0]):
        for hour in range(charge_kw.shape[1]):
            charge, mean = charge_kw[plan, hour], 0.0
            for piece in range(levels.size + 1 if charge > 0 else 0):
                low, high = excess_kw[max(piece - 1, 0), hour], excess_kw[min(piece, levels.size - 1), hour]
                chance = (levels[piece] if piece < levels.size else 1.0) - (
                    levels[piece - 1] if piece else 0.0
                )
                bottom, top = min(max(low, 0.0), charge), min(max(high, 0.0), charge)
                if top > bottom:
                    top = ((top - bottom) * (top + bottom) / 2 + (high - top) * top) / (high - low)
                mean += chance * top
            saved_kwh[plan, hour] = mean
