"""Seeded random rates against PySAM's Utilityrate5, to a cent a month wherever the two follow one rule."""

import numpy as np
import pytest

from tests.sizing.homes import site_of
from tests.sizing.tariffs.billing import billed
from tests.sizing.tariffs.sam import SAM_YEAR_START, random_rate, sam_bills, seasonal_home

pytest.importorskip("PySAM")
pytestmark = pytest.mark.parametrize("seed", range(8))
CENT = 0.01


def both(seed, metering, charges=None, true_up_per_kwh=0.0, true_up_month=12, **rate_options):
    random = np.random.default_rng(seed)
    rate = random_rate(random, **rate_options) | (charges or {})
    load, pv = seasonal_home(seed, random.uniform(0.2, 1.5))
    true_up = {"true_up_per_kwh": true_up_per_kwh, "true_up_month": true_up_month}
    ours = billed(site_of(load, pv, start=SAM_YEAR_START), {"plan": rate, "metering": metering, **true_up})
    return ours, sam_bills(rate, metering, load, pv, **true_up)


@pytest.mark.parametrize("metering", ["net_billing", "buy_all_sell_all", "net_metering_money"])
def test_tiers_periods_and_demand(seed, metering):
    ours, sam = both(seed, metering)
    assert ours.cost == pytest.approx(sam, abs=CENT)


@pytest.mark.parametrize("metering", ["net_billing", "net_metering_kwh"])
@pytest.mark.parametrize("minimum", [(90, "$/month"), (1500, "$/year")])
def test_minimums(seed, metering, minimum):
    charges = dict(zip(("mincharge", "minchargeunits"), minimum, strict=True))
    ours, sam = both(seed, metering, charges, has_seasons=False, has_sell=False)
    assert ours.cost == pytest.approx(sam, abs=CENT)


def test_banked_kwh_but_for_the_true_up_of_several_periods(seed):
    ours, sam = both(seed, "net_metering_kwh", true_up_per_kwh=0.03, has_seasons=seed % 2)
    months = slice(None) if len(ours.biller.meter.prices.bought.periods) == 1 else slice(11)
    assert ours.cost[months] == pytest.approx(sam[months], abs=CENT)


def test_carried_credit_comes_a_month_sooner_but_to_the_same_sum(seed):
    ours, sam = both(seed, "net_billing_carryover")
    assert ours.cost.sum() == pytest.approx(sam.sum(), abs=CENT)
