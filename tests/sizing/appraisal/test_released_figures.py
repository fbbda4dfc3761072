"""The figures that a release gave for generated requests, which only a correction may change.

To record them with a release's code: `python -m tests.sizing.appraisal.test_released_figures`.
"""

import json
from pathlib import Path

import numpy as np
import pytest

from sizing.library import Workspace
from tests.sizing.appraisal.cases import FLAT, battery_request, investment_request

RECORDED = Path(__file__).with_name("released_figures.json")
SEEDS = range(12)
FIGURES = (
    "capacity_kwh added_pv_kw capital_cost yearly_cost yearly_saving yearly_saving_low yearly_saving_high "
    "self_sufficiency net_present_value payback_years discounted_payback_years internal_rate_of_return "
    "break_even_price lifetime_years yearly_cycles"
)


def figures(kind, seed):
    request = battery_request(seed) if kind == "economics" else investment_request(seed)
    if kind == "economics" and seed % 6 in (0, 1):
        del request["capacities_kwh"]
    if kind == "investment" and seed < 4:
        request = {
            name: request[name] for name in request.keys() - {"quotes", "added_pv_kw", "capacities_kwh"}
        }
        request["tariffs"] = [FLAT]
    elif kind == "investment":  # the release counted a change of plan for too long
        request |= {"tariffs": request["tariffs"][:1], "added_pv_kw": [3, 6], "capacities_kwh": [5]}
    options = Workspace().run(kind, request)["options"]
    unjoined = [each for each in options if len(each.get("quote_indexes", [])) < 2]
    return [[each[name] for name in FIGURES.split() if name in each] for each in unjoined]


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("kind", ["economics", "investment"])
def test_the_figures_are_as_released(kind, seed):
    recorded = json.loads(RECORDED.read_text())[kind][seed]
    found = figures(kind, seed)
    if len(found) > len(recorded):  # default sizes go on where the best is the largest
        sizes = [row[0] for row in recorded]
        found = [row for row in found if row[0] <= max(sizes)]
    now, then = np.array(found, float), np.array(recorded, float)
    # The top of a range also counts what hourly readings hide.
    high = FIGURES.split().index("yearly_saving_high") - (kind == "economics")
    assert (now[:, high] >= then[:, high] - 0.011).all()
    np.testing.assert_allclose(np.delete(now, high, 1), np.delete(then, high, 1), 1e-5, 0.011)


if __name__ == "__main__":
    found = {kind: [figures(kind, seed) for seed in SEEDS] for kind in ("economics", "investment")}
    RECORDED.write_text(json.dumps(found, separators=(",", ":")).replace("]],", "]],\n") + "\n")
