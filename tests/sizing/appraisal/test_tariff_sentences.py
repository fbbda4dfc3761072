"""What a verdict and its warnings say of a tariff's prices."""

import numpy as np
import pytest

from sizing.library import Workspace
from tests.sizing.appraisal.cases import FLAT, NETTED, body, run, series

OWNED = {"owned_pv_kw": 1, "added_pv_kw": [], "capacities_kwh": [1]}
LATER = {"start_date": "2026-01-01"}


@pytest.mark.parametrize(
    "slip",
    [
        {},
        {"import_per_kwh": 30, "export_per_kwh": 5},
        {"export_per_kwh": 5},
        {"standing_per_day": 95},
        LATER | {"changes": [{"from_date": "2028-01-01", "import_per_kwh": 32}]},
    ],
)
def test_a_verdict_on_doubted_prices_opens_by_saying_so(slip):
    result = run(body(tariffs=[FLAT | slip], **OWNED))
    assert result["recommendation"].startswith("Going by unusual prices") == bool(slip)


def test_netting_that_is_yet_to_come_is_dated():
    tariff = FLAT | LATER | {"changes": [NETTED | {"from_date": "2027-01-01"}]}
    assert "With netting from 1 January 2027," in run(body(tariffs=[tariff], **OWNED))["recommendation"]


@pytest.mark.parametrize("kind", ["simulation", "tariffs/read"])
def test_export_at_a_series_of_import_prices_names_no_export_price(kind):
    workspace = Workspace()
    hours = np.arange("2024-01-01T00", "2025-01-01T00", dtype="datetime64[h]")
    rows = (f"{hour}:00+01:00,{200 + at % 37}" for at, hour in enumerate(hours))
    prices = workspace.upload("\n".join(["timestamp,eur_per_mwh", *rows]).encode())
    tariff = {
        "import_per_kwh": {"dataset_id": prices["id"], "channel": "eur_per_mwh"},
        "export_at_import_price": True,
        "shift_price_year": True,
    }
    home = {"site": {"load_kwh": series(np.ones(24 * 14))}, "battery": {"capacity_kwh": 0}, "tariff": tariff}
    warnings = workspace.run(kind, home if kind == "simulation" else tariff)["warnings"]
    fields = [field for each in warnings for field in each["fields"]]
    assert any("import_per_kwh" in field for field in fields)
    assert not any("export_per_kwh" in field for field in fields)
