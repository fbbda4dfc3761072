"""A fit and a policy that the first release stored answer as they did."""

import json
import zipfile

import pytest

from sizing.procurement.inline.decision import decide_period
from sizing.procurement.inline.schema import RunDecisionRequest
from sizing.procurement.job import PROCUREMENT
from sizing.procurement.market import Market
from sizing.procurement.policy import Policy
from tests.compatibility.record import STORED
from tests.sizing.procurement.cases import solve
from tests.sizing.procurement.markets import after_fit


def test_a_stored_fit_plans_and_a_stored_policy_decides_as_they_did():
    with zipfile.ZipFile(STORED / "format-1.zip") as archive:
        folder = next(name for name in archive.namelist() if name.endswith("/policy")).removesuffix("policy")
        blobs = {
            name.removeprefix(folder): archive.read(name) for name in archive.namelist() if folder in name
        }
        answers = json.loads(archive.read("expected.json"))["answers"]
    stored = answers[f"/v1/jobs/{folder.split('.')[2]}"]["result"]
    fields = ("expected_cost", "threshold_per_mwh", "periods_to_run")
    body = PROCUREMENT.example | {"market": {"market_fit_id": "fitted"}}
    planned, _ = solve(body, after_fit(Market.from_bytes(blobs["market"])))
    assert [getattr(planned, name) for name in fields] == pytest.approx([stored[name] for name in fields])
    assert planned.expected_cost_high is None
    asked = RunDecisionRequest(
        stock_tonnes=body["plant"]["initial_stock_tonnes"], price_per_mwh=1, demand_mw=0
    )
    decided = decide_period(asked, Policy(blobs.__getitem__))
    assert decided.threshold_per_mwh == pytest.approx(stored["threshold_per_mwh"], rel=1e-5)
