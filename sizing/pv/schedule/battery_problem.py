"""The paper's battery problem (equations 3 to 9), put to the dispatch solver."""

import numpy as np

from sizing.battery.optimal.problem import DispatchProblem
from sizing.core.arrays import Floats
from sizing.core.messages import caution, note
from sizing.core.schema import Notice
from sizing.pv.schedule.schema import AgeingLaw, BatteryTerms


def store_efficiencies(terms: BatteryTerms) -> tuple[float, float]:
    """Return the charge and discharge efficiencies. Under `published` both are 1, and losses are priced."""
    if terms.method == "published":
        return 1.0, 1.0
    return terms.battery.charge_efficiency, terms.battery.discharge_efficiency


def arbitrage_problem(
    terms: BatteryTerms,
    prices_per_kwh: Floats,
    interval_minutes: int,
    law: AgeingLaw | None,
    battery_cost_per_kwh: float,
) -> DispatchProblem:
    """Pose the problem of a battery alone on the grid, which must end no emptier than it began."""
    battery, buy, sell = terms.battery, prices_per_kwh, prices_per_kwh
    if terms.method == "published":
        buy = buy + (1 - battery.charge_efficiency) * np.abs(buy)
        sell = sell - (1 - battery.discharge_efficiency) * np.abs(sell)
    charge_efficiency, discharge_efficiency = store_efficiencies(terms)
    capacity_kwh, rating_kwh = battery.capacity_kwh, battery.step_limit_kwh(interval_minutes)
    return DispatchProblem(
        import_per_kwh=buy,
        export_per_kwh=sell,
        capacity_kwh=capacity_kwh,
        initial_kwh=battery.initial_soc * capacity_kwh,
        charge_efficiency=charge_efficiency,
        discharge_efficiency=discharge_efficiency,
        min_battery_kwh=-rating_kwh,
        max_battery_kwh=rating_kwh,
        floor_kwh=terms.min_soc * capacity_kwh,
        ceiling_kwh=terms.max_soc * capacity_kwh,
        cycle_cost=battery_cost_per_kwh * capacity_kwh / law.cycle_life if law else 0.0,
        ageing_exponent=law.exponent if law else 1.0,
    )


def planning_warnings(terms: BatteryTerms, law: AgeingLaw | None, interval_minutes: int) -> list[Notice]:
    warnings = []
    if law is None:
        warnings.append(
            caution(
                "no_ageing",
                "",
                message="No `ageing` was given, so cycling is taken as free and profits are overstated.",
                text="The battery's wear is not counted, so cycling is taken as free and profits are "
                "overstated. Enter its price and cycle life.",
                fields=["ageing"],
            )
        )
    elif law.exponent > 1:
        warnings.append(
            note(
                "ageing_depends_on_step",
                "Ageing is counted on the depth of each {interval_minutes}-minute step. With an exponent "
                "above 1 the same discharge costs less in shorter steps, so compare only plans of equal "
                "steps.",
                fields=["ageing.exponent"],
                exponent=law.exponent,
                interval_minutes=interval_minutes,
            )
        )
    if terms.method == "published":
        warnings.append(
            caution(
                "published_method",
                "As in the paper, the store loses nothing, so a real battery would end emptier than planned.",
                fields=["method"],
            )
        )
    return warnings


def gap_warnings(gap: float) -> list[Notice]:
    if gap <= 0:
        return []
    return [
        note(
            "not_proved_optimal",
            "Under negative prices the optimum was not proved. No plan is cheaper by more than {gap:.2g}.",
            gap=gap,
        )
    ]
