"""The measured New Zealand series as requests, and a fictitious plant to run on them."""

from datetime import date
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from sizing.procurement.backtest.schema import ProcurementBacktestRequest
from sizing.timeseries.clock import Clock, Grid
from sizing.timeseries.dataset import Dataset

HISTORY: dict[str, Any] = {
    "price_per_mwh": {"dataset_id": "price", "channel": "price_nzd_mwh"},
    "hydro": {
        "storage_gwh": {"dataset_id": "hydro", "channel": "storage_gwh"},
        "inflow_gwh": {"dataset_id": "hydro", "channel": "inflow_gwh"},
    },
    "demand_mw": {"dataset_id": "generation", "channel": "generation_mw"},
    "holidays": {"country": "NZ"},
    "timezone": "Pacific/Auckland",
    "peaks": {"charge_per_mwh": 2000},
}


def load_datasets(data: Path) -> dict[str, Dataset]:
    return {name: _read(data / "series" / f"nz-{name}.csv") for name in ("price", "hydro", "generation")}


def _read(path: Path) -> Dataset:
    table = pd.read_csv(path, index_col=0)
    first, second = (pd.Timestamp(stamp) for stamp in table.index[:2])
    clock = Clock(offset_minutes=0) if first.tzinfo else Clock()
    grid = Grid(int(first.timestamp()) // 60, int((second - first).total_seconds()) // 60, len(table), clock)
    return Dataset(grid, {name: table[name].to_numpy(np.float64) for name in table})


def plant_year(year: int) -> dict[str, Any]:
    """Eight ships take 78% of what the plant could make, and it can store one and a half of their loads."""
    days = (date(year + 1, 1, 1) - date(year, 1, 1)).days
    return {
        "first_day": date(year, 1, 1),
        "days": days,
        "plant": {
            "tonnes_per_day": 48,
            "tonnes_per_mwh": 0.5,
            "max_stock_tonnes": 2550,
            "holding_cost_per_tonne_day": 0.05,
            "shortage_cost_per_tonne": 50_000,
        },
        "shipments": [{"day": days - 45 * ship, "tonnes": 1700} for ship in range(8)],
        "discount_per_day": 0.9997,
    }


def year_test(year: int, **history: Any) -> ProcurementBacktestRequest:
    peaks = HISTORY["peaks"] | {"simulated_years": 2000}
    return ProcurementBacktestRequest(
        history=HISTORY | {"peaks": peaks} | history, replan_days=28, **plant_year(year)
    )
