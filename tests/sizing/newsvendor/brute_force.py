"""The two periods played out day by day. It shares no code with the product."""

import functools
import itertools

import numpy as np
from scipy import stats
from scipy.stats import qmc

PLACES = list(itertools.product(("charge_period", "discharge_period"), ("demand_kwh", "production_kwh")))


def scipy_law(law):
    match law:
        case {"kind": "uniform", "low": low, "high": high}:
            return stats.uniform(low, high - low)
        case {"kind": "triangular", "low": low, "mode": mode, "high": high}:
            return stats.triang((mode - low) / (high - low), low, high - low)
        case {"kind": "normal", "mean": mean, "std": std}:
            return stats.norm(mean, std)
        case {"kind": "gamma", "mean": mean, "std": std}:
            return stats.gamma((mean / std) ** 2, scale=std**2 / mean)
        case {"kind": "lognormal", "mean": mean, "std": std}:
            return stats.lognorm(np.sqrt(np.log1p((std / mean) ** 2)), scale=mean**2 / np.hypot(mean, std))
    raise ValueError(law)


def quantiles(law, chances):
    if law["kind"] == "constant":
        return np.full(chances.size, float(law["value"]))
    if law["kind"] == "empirical":
        return np.sort(law["values"])[(chances * len(law["values"])).astype(int)]
    return np.maximum(scipy_law(law).ppf(chances), 0)


@functools.cache
def sobol_points(count_log2):
    return qmc.Sobol(4, seed=1).random_base2(count_log2).T


def draw_days(request, count_log2=15):
    """Demand and production of the first period, then of the second, at seeded Sobol points."""
    chances = sobol_points(count_log2)
    return [
        quantiles(request[period][name], row) for (period, name), row in zip(PLACES, chances, strict=True)
    ]


def every_day(request):
    """For empirical laws: each combination once."""
    samples = [request[period][name]["values"] for period, name in PLACES]
    return np.array(list(itertools.product(*samples)), dtype=float).T


def simulated_terms(request, days, charge_kwh):
    early_demand, early_production, late_demand, late_production = days
    battery, prices = request["battery"], request["prices"]
    into, out = battery.get("charge_efficiency", 0.95), battery.get("discharge_efficiency", 0.95)
    depth = battery.get("depth_of_discharge", 1)
    health = (1 - battery.get("fade_per_cycle", 0)) ** battery.get("cycles_done", 0)
    hours = request["charge_period"]["hours"] + request["discharge_period"]["hours"]
    rent = prices.get("capacity_cost_per_kwh_day", 0)
    capacity = into * charge_kwh / depth / health if rent else battery["nominal_capacity_kwh"]
    pv_cost, storage_cost = prices.get("pv_cost_per_kwh", 0), prices.get("storage_cost_per_kwh", 0)
    leak = battery.get("self_discharge_per_hour", 0) * hours * (pv_cost + storage_cost)

    taken = np.clip(early_production - early_demand, 0, charge_kwh)
    early_meter = early_demand + taken - early_production
    late_meter = late_demand - late_production - out * into * taken
    terms = {
        "pv": pv_cost * (early_production + late_production),
        "storage": storage_cost * into * taken,
        "self_discharge": leak * into * taken / 2,
        "safety_stock": leak * (1 - depth) * health * capacity,
        "capacity": rent * capacity * hours / 24,
    }
    for period, meter in (("charge_period", early_meter), ("discharge_period", late_meter)):
        terms[f"{period}_import"] = prices["import_per_kwh"] * np.maximum(meter, 0)
        terms[f"{period}_export"] = prices["export_per_kwh"] * np.minimum(meter, 0)
    return {name: float(np.mean(term)) for name, term in terms.items()}


def simulated_cost(request, days, charge_kwh):
    return sum(simulated_terms(request, days, charge_kwh).values())
