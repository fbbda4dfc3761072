"""Working requests, for the OpenAPI schema."""

from typing import Any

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
