"""`POST /v1/newsvendor`: how much of one period's surplus to store for the deficit of the next.

A cycle has two periods. The first has a random surplus S, its production less its demand. The second has a
random deficit N, its demand less its production. The decision is R, the most to charge. The battery takes
q = min(R, S⁺) and delivers e·q, of which u = min(e·q, N⁺) meets the deficit and the rest is exported. Here
x⁺ = max(x, 0), and e = ηc·ηd is the product of the charge and discharge efficiencies.

Above the cost of storing nothing, a cycle is expected to cost

    loss·E[q] − (p_import − p_export)·E[u] + rent·R
    loss = ηc·(c_storage + θ·T·(c_PV + c_storage)/2) + p_export·(1 − e)

Each p is a price for a kWh, and c_PV and c_storage are the levelised costs of a kWh produced and a kWh
stored. θ is the self-discharge an hour and T the hours in a cycle. The rent is what the capacity for one kWh
of charge costs in a cycle, and is zero if the capacity is given. With no rent, and S and N independent, the
best R is the newsvendor's critical fractile of N, held between zero and what the battery can take:

    P(N ≤ e·R) = 1 − loss / (e·(p_import − p_export))

The model is that of Marchi, Zanoni and Pasetti, "Multi-Period Newsvendor Problem for the Management of
Battery Energy Storage Systems in Support of Distributed Generation" (Energies, 2019), with q in place of
their R: their battery charges R even on a day that lacks the surplus. `published.py` has their closed form.

`costs.py` holds the terms of the cost. `periods.py` solves the problem for distributions, and
`measured_days.py` for a site's own days.
"""

from typing import Any

from sizing.core.context import Context
from sizing.core.job_kind import InlineMethod
from sizing.core.schema import echo_inputs
from sizing.newsvendor.measured_days import RealDays
from sizing.newsvendor.schema import NewsvendorRequest, NewsvendorResult
from sizing.newsvendor.solution import read_periods, solve
from sizing.newsvendor.warnings import answer_warnings, input_warnings, reason_not_to_store, summary

# Working requests, for the OpenAPI schema.
NEWSVENDOR_EXAMPLE: dict[str, Any] = {
    "charge_period": {
        "hours": 9,
        "demand_kwh": {"kind": "uniform", "low": 4, "high": 8},
        "production_kwh": {"kind": "triangular", "low": 4, "mode": 24, "high": 30},
    },
    "discharge_period": {
        "hours": 15,
        "demand_kwh": {"kind": "gamma", "mean": 10, "std": 2.5},
        "production_kwh": {"kind": "constant", "value": 0.5},
    },
    "battery": {
        "nominal_capacity_kwh": 15,
        "depth_of_discharge": 0.9,
        "self_discharge_per_hour": 0.0001,
        "fade_per_cycle": 0.00005,
        "end_of_life_cycles": 4000,
    },
    "prices": {
        "import_per_kwh": 0.32,
        "export_per_kwh": 0.05,
        "pv_cost_per_kwh": 0.06,
        "storage_cost_per_kwh": 0.1,
    },
}
SENSITIVITY_EXAMPLE = NEWSVENDOR_EXAMPLE | {
    "parameter": "export_per_kwh",
    "values": [0, 0.05, 0.1, 0.15, 0.2],
}
SITE_EXAMPLE: dict[str, Any] = {
    "site": {"dataset_id": "sample"},
    "battery": {"depth_of_discharge": 0.9},
    "prices": {"import_per_kwh": 0.32, "export_per_kwh": 0.05, "capacity_cost_per_kwh_day": 0.12},
}


def solve_newsvendor(request: NewsvendorRequest, context: Context | None = None) -> NewsvendorResult:
    """Find the charge with the least expected cost, and the capacity too if that has a price."""
    periods = read_periods(request, context)
    solution = solve(request, periods, request.curve_points)
    plan, rates, reason = solution.plan, solution.rates, reason_not_to_store(solution)
    capacity_kwh, last_cycle = rates.capacity_kwh(plan.charge_kwh), request.battery.end_of_life_cycles
    # Plain dictionaries are validated in one pass, which is quicker than building each point of the curve.
    fields = solution.decision() | {
        "summary": summary(solution, reason),
        "reason_code": reason,
        "expected_charge_kwh": plan.flows.charged_kwh,
        "capacity_needed_now_kwh": rates.capacity_needed_kwh(plan.charge_kwh),
        "capacity_needed_at_end_of_life_kwh": (
            None if last_cycle is None else rates.capacity_needed_kwh(plan.charge_kwh, last_cycle)
        ),
        "safety_stock_kwh": rates.safety_stock_kwh(capacity_kwh),
        "cost_terms": rates.terms(plan.flows, capacity_kwh),
        "cost_of_storing_nothing": plan.idle_cost,
        "cost_without_battery": plan.idle_cost - rates.standing_cost(rates.capacity_kwh(0)),
        "critical_fractile": rates.critical_fractile,
        "curve": [{"charge_kwh": charge, "expected_cost": cost} for charge, cost in plan.curve],
        "days": periods.describe() if isinstance(periods, RealDays) else None,
        "warnings": [*answer_warnings(solution, reason), *input_warnings(request, periods)],
        "inputs": echo_inputs(request),
    }
    return NewsvendorResult.model_validate(fields)


NEWSVENDOR = InlineMethod(NewsvendorRequest, solve_newsvendor)
