"""Quotes: how a bundle is split, and how two are joined."""

import numpy as np
import pytest

from tests.sizing.appraisal.cases import (
    annuity,
    body,
    codes,
    run,
    varied,
)
from tests.sizing.appraisal.hand_worked import (
    LOSSLESS,
    reason,
    warning,
)

BUNDLE = {"added_pv_kw": 2, "capacity_kwh": 4, "price": 6500}


@pytest.mark.parametrize(
    ("others", "battery_price"),
    [
        ([], 6500 * 1200 / 3200),
        ([{"added_pv_kw": 2, "price": 2000}, {"added_pv_kw": 2, "price": 1500}], 5000),
        ([{"capacity_kwh": 4, "price": 900}], 900),
        ([{"added_pv_kw": 2, "price": 9000}], 0),
        ([{"added_pv_kw": 3, "price": 1500}], 6500 * 1200 / 3200),
    ],
)
def test_a_bundle_is_split_by_a_quote_for_either_part(others, battery_price):
    result = run(body(quotes=[BUNDLE, *others]))
    bundle = result["options"][1]
    assert (bundle["battery"]["price"], bundle["pv"]["price"]) == (battery_price, 6500 - battery_price)
    assert ("bundle_split_assumed" in codes(result)) == (battery_price == 6500 * 1200 / 3200)


def test_a_bundles_own_split_outranks_other_quotes():
    result = run(body(quotes=[BUNDLE | {"battery_price": 700}, {"added_pv_kw": 2, "price": 1500}]))
    assert result["options"][1]["battery"]["price"] == 700


def test_a_losing_battery_beside_a_quote_for_its_panels_is_not_told_to_ask_for_one():
    result = run(body(battery=LOSSLESS, quotes=[BUNDLE, {"added_pv_kw": 2, "price": 1500}]))
    assert result["best"]["quote_indexes"] == [1]
    assert warning(result, "battery_loses_money")["text"].endswith("loses 1,211 over its life, at 5,000.")
    assert reason(result)["params"]["break_even_price"] == int(1500 + annuity(15) * 365)


def test_a_subsidy_that_rests_on_a_guessed_split_is_a_caution():
    result = run(body(quotes=[BUNDLE], costs={"subsidy_share": 0.3}))
    found = warning(result, "bundle_split_assumed")
    assert (found["severity"], found["fields"]) == ("caution", ["quotes.0.battery_price"])


def test_a_quote_for_panels_is_joined_with_one_for_a_battery():
    quotes = [{"name": "B", "capacity_kwh": 4, "price": 1000}, {"name": "A", "added_pv_kw": 2, "price": 1500}]
    result = run(body(battery=LOSSLESS, quotes=quotes, costs={"subsidy": 100, "pv_subsidy": 50}))
    best = result["best"]
    assert (best, best["name"], best["quote_indexes"]) == (result["options"][-1], "A + B", [1, 0])
    assert best["net_present_value"] == pytest.approx(annuity(15) * 365 * 2.2 - 2350, abs=0.01)


@pytest.mark.parametrize(("seed", "budget"), [(0, None), (1, None), (2, 5000), (3, 4000)])
def test_among_many_quotes_the_best_pair_is_found(seed, budget):
    random = np.random.default_rng(seed)
    panels = [{"added_pv_kw": kw, "price": kw * random.uniform(700, 1300)} for kw in range(2, 9)]
    batteries = [{"capacity_kwh": kwh, "price": kwh * random.uniform(150, 400)} for kwh in range(2, 14, 2)]
    request = body(*varied(seed), budget=budget)
    each_alone = (run(request | {"quotes": [one, *batteries]})["best"] for one in panels)
    found = run(request | {"quotes": panels + batteries})
    assert found["best"]["net_present_value"] >= 0.99 * max(each["net_present_value"] for each in each_alone)
    assert len(found["options"]) == 1 + 13 + 3
