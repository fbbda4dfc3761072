"""Austrian day-ahead prices as requests, with the same fictitious plant as in New Zealand."""

from pathlib import Path
from typing import Any

from benchmarks.procurement.new_zealand import plant_year
from sizing.meters import read_dataset
from sizing.procurement.backtest.schema import ProcurementBacktestRequest
from sizing.timeseries.dataset import Dataset

HISTORY: dict[str, Any] = {
    "price_per_mwh": {"dataset_id": "austrian-price", "channel": "eur_per_mwh"},
    "holidays": {"country": "AT"},
    "timezone": "Europe/Vienna",
}


def load_datasets(data: Path) -> dict[str, Dataset]:
    first, second = (
        (data / "tariffs" / "prices" / f"epex_at_{year}.csv").read_bytes().splitlines()
        for year in (2024, 2025)
    )
    return {"austrian-price": read_dataset(b"\n".join(first + second[1:]))}


def year_test(year: int, **history: Any) -> ProcurementBacktestRequest:
    return ProcurementBacktestRequest(history=HISTORY | history, **plant_year(year))
