from types import SimpleNamespace

import numpy as np
import pytest

from sizing.appraisal.ranges import runs_for_ranges, saving_ranges
from sizing.site.record import CompletionSpread
from sizing.site.year_spread import YearSpread
from tests.sizing.homes import random_days

LOAD, PV = random_days(0, 20, pv_to_load=1)
CAPACITIES = np.array([0, 2, 6, 20.0])


def record(saving_spread=0.0):
    return SimpleNamespace(completion_spread=CompletionSpread(saving=saving_spread))


def savings(load_factor, pv_factor):
    """The energy that plain lossless batteries deliver. Factors may be columns of many years."""
    level = delivered = 0 * CAPACITIES * load_factor
    for used, made in zip(LOAD.ravel(), PV.ravel(), strict=True):
        after = np.clip(level + made * pv_factor - used * load_factor, 0, CAPACITIES)
        delivered, level = delivered + np.maximum(level - after, 0), after
    return delivered


CENTRAL = savings(1, 1)


def plain_draws(pv_spread):
    random, shape = np.random.default_rng(0), (20_000, 1)
    factors = np.exp(0.13 * random.standard_t(4, shape)), np.exp(pv_spread * random.normal(size=shape))
    return savings(*factors) * np.exp(0.065 * random.normal(size=shape))


def chances_of(ranges, values, present_savings, years):
    return ranges.over_life(values[:, None], present_savings[:, None], years).chance_of_paying


def test_three_runs_give_the_range_of_twenty_thousand():
    low, high = saving_ranges(savings, CENTRAL, YearSpread(), record()).yearly_range()
    assert np.array([low, high]) == pytest.approx(np.quantile(plain_draws(0.06), [0.05, 0.95], 0), rel=0.025)


@pytest.mark.parametrize("cost_over_savings", [0.85, 0.95, 1, 1.05])
def test_the_chance_of_paying_is_that_of_plain_draws(cost_over_savings):
    costs = 8 * CENTRAL * cost_over_savings
    ranges = saving_ranges(savings, CENTRAL, YearSpread(), record())
    chances = chances_of(ranges, 8 * CENTRAL - costs, 8 * CENTRAL, np.full(4, 10))
    assert chances == pytest.approx((8 * plain_draws(0.06 * np.sqrt(0.55)) > costs).mean(axis=0), abs=0.05)


@pytest.mark.parametrize(
    ("spread", "has_pv", "runs"), [({}, True, 3), ({}, False, 2), ({"load": 0}, True, 1)]
)
def test_it_runs_as_few_years_as_it_says(spread, has_pv, runs):
    calls = []
    saving_ranges(lambda *f: calls.append(f) or CENTRAL, CENTRAL, YearSpread(**spread), record(), has_pv)
    assert len(calls) == runs == runs_for_ranges(YearSpread(**spread), has_pv)


def test_with_no_spread_the_saving_and_the_verdict_are_certain():
    ranges = saving_ranges(None, CENTRAL, YearSpread(load=0, pv=0), record())
    assert np.array(ranges.yearly_range()).tolist() == [CENTRAL.tolist()] * 2
    assert chances_of(ranges, np.array([0, 1, -1, 1]), CENTRAL, np.ones(4)).tolist() == [0, 1, 0, 1]


def test_a_completed_record_widens_the_range_and_blurs_the_verdict():
    whole, short = (saving_ranges(savings, CENTRAL, YearSpread(), record(each)) for each in (0, 0.2))
    assert (np.ptp(short.yearly_range(), axis=0) > 1.4 * np.ptp(whole.yearly_range(), axis=0))[1:].all()
    sure, unsure = (chances_of(r, 0.2 * CENTRAL, CENTRAL, np.full(4, 10))[1:] for r in (whole, short))
    assert (sure > unsure + 0.05).all()


def test_a_loss_has_a_range_too():
    def losses(*factors):
        return savings(*factors) - 200

    low, high = saving_ranges(losses, CENTRAL - 200, YearSpread(), record()).yearly_range()
    assert (low < CENTRAL - 200).all()
    assert (high > CENTRAL - 200).all()
    assert (high < 0).all()
