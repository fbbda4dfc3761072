"""German day-ahead prices as requests, with the same fictitious plant as in New Zealand."""

from pathlib import Path
from typing import Any

from benchmarks.procurement.new_zealand import plant_year
from sizing.meters import read_dataset
from sizing.procurement.backtest.schema import ProcurementBacktestRequest
from sizing.timeseries.dataset import Dataset

HISTORY: dict[str, Any] = {
    "price_per_mwh": {"dataset_id": "german-price", "channel": "Day-ahead Price [EUR/MWh]"},
    "holidays": {"country": "DE"},
}


def load_datasets(data: Path) -> dict[str, Dataset]:
    return {"german-price": read_dataset((data / "series" / "de-price.csv").read_bytes())}


def year_test(year: int, **history: Any) -> ProcurementBacktestRequest:
    return ProcurementBacktestRequest(history=HISTORY | history, **plant_year(year))
