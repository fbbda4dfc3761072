"""Requests for the tests, as plain dictionaries."""

from sizing.newsvendor.job import solve_newsvendor
from sizing.newsvendor.schema import NewsvendorRequest, NewsvendorSensitivityRequest
from sizing.newsvendor.sensitivity import sweep_newsvendor


def uniform(low, high):
    return {"kind": "uniform", "low": low, "high": high}


def constant(value):
    return {"kind": "constant", "value": value}


def empirical(*values):
    return {"kind": "empirical", "values": list(values)}


def periods(early_demand, early_production, late_demand, late_production):
    return {
        "charge_period": {"hours": 10, "demand_kwh": early_demand, "production_kwh": early_production},
        "discharge_period": {"hours": 14, "demand_kwh": late_demand, "production_kwh": late_production},
    }


def changed(request, **parts):
    """Dictionaries are merged one level down; anything else is replaced."""
    merged = {name: request.get(name, {}) | part for name, part in parts.items() if isinstance(part, dict)}
    return request | parts | merged


def answer(request, **parts):
    return solve_newsvendor(NewsvendorRequest(**changed(request, **parts)))


def sweep(request, **parts):
    return sweep_newsvendor(NewsvendorSensitivityRequest(**changed(request, **parts)))


def codes(result):
    return [warning.code for warning in result.warnings]


PAPER = periods(uniform(1000, 1500), uniform(2000, 3000), uniform(2500, 3000), uniform(500, 750)) | {
    "battery": {
        "nominal_capacity_kwh": 3500,
        "depth_of_discharge": 0.8,
        "charge_efficiency": 0.9,
        "discharge_efficiency": 0.92,
        "self_discharge_per_hour": 0.03,
    },
    "prices": {
        "import_per_kwh": 0.25,
        "export_per_kwh": 0.1,
        "pv_cost_per_kwh": 0.06,
        "storage_cost_per_kwh": 0.12,
    },
}
# Simple enough to solve on paper: the fractile is 0.75, so the charge is 7.
LOSSLESS = periods(constant(0), constant(20), uniform(4, 8), constant(0)) | {
    "battery": {"nominal_capacity_kwh": 50, "charge_efficiency": 1, "discharge_efficiency": 1},
    "prices": {"import_per_kwh": 0.3, "export_per_kwh": 0.1, "storage_cost_per_kwh": 0.05},
}


def random_law(random, kind, mean):
    spread = mean * random.uniform(0.05, 0.7)
    match kind:
        case "uniform":
            return uniform(mean - spread, mean + spread)
        case "triangular":
            low, high = mean - spread, mean + spread
            return {"kind": kind, "low": low, "mode": random.uniform(low, high), "high": high}
        case "constant":
            return constant(mean)
        case "empirical":
            return empirical(*random.gamma(4, mean / 4, random.choice([2, 8, 64])).round(1).tolist())
    return {"kind": kind, "mean": mean, "std": spread}


def random_problem(random, kinds, sized=False):
    means = random.uniform([3, 6, 5, 0.5], [8, 25, 14, 4]).tolist()
    request = periods(*(random_law(random, kind, mean) for kind, mean in zip(kinds, means, strict=True))) | {
        "battery": {
            "nominal_capacity_kwh": random.uniform(5, 40),
            "depth_of_discharge": random.uniform(0.6, 1),
            "charge_efficiency": random.uniform(0.8, 1),
            "discharge_efficiency": random.uniform(0.8, 1),
            "self_discharge_per_hour": random.uniform(0, 0.01),
            "fade_per_cycle": 1e-4,
            "cycles_done": random.uniform(0, 3000),
        },
        "prices": {
            "import_per_kwh": random.uniform(0.2, 0.5),
            "export_per_kwh": random.uniform(-0.1, 0.15),
            "pv_cost_per_kwh": random.uniform(0, 0.1),
            "storage_cost_per_kwh": random.uniform(0, 0.08),
        },
    }
    rent = {"capacity_cost_per_kwh_day": random.uniform(0.005, 0.08)} if sized else {}
    return changed(request, prices=rent, charge_period={"hours": random.uniform(4, 14)})
