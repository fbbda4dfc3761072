from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import linprog

from sizing.battery.model import BatteryModel
from sizing.battery.price_signal import DemandPrice
from sizing.core.context import Context
from sizing.simulation.home import resolve_home
from sizing.simulation.operation import operate
from sizing.simulation.schema import HomeRequest
from tests.sizing.homes import random_days, site_of
from tests.sizing.simulation.jobs import CHEAP_NIGHT

BATTERY = BatteryModel(4.0, 3.0, 0.9, 0.9, 0.0, wear_per_kwh=0.03)


def home_with_two_charges(seed, days, start):
    """Quarter-hours metered by the hour, with one charge at all times and a dearer one in the evening."""
    charges = [{"per_kw": 1}, {"per_kw": 1, "windows": [{"start": "16:00", "end": "21:00"}]}]
    tariff = CHEAP_NIGHT | {"demand_charges": charges, "demand_interval_minutes": 60}
    site = site_of(*(each.ravel() / 4 for each in random_days(seed, 4 * days, 0.5)), 15, start=start)
    home = resolve_home(HomeRequest(site=site, tariff=tariff), Context())
    hour, months = np.arange(96 * days) // 4 % 24, home.months.starts.size
    rates = np.random.default_rng(seed).uniform([[2], [8]], [[8], [25]], (2, months))
    charges = DemandPrice(rates[0], hour >= 0), DemandPrice(rates[1], (hour >= 16) & (hour < 21))
    return replace(home, prices=replace(home.prices, demand=charges))


def cost_of(flows):
    home = flows.home
    hourly_kwh, month = flows.import_kwh.reshape(-1, 4).sum(axis=1), home.months.of_interval[::4]
    peaks = sum(
        charge.per_kw[index] * covered * hourly_kwh[charge.sets_peak[::4] & (month == index)].max()
        for charge in home.prices.demand
        for index, covered in enumerate(home.months.covered)
    )
    energy = flows.import_kwh @ home.import_per_kwh - flows.export_kwh @ home.export_per_kwh
    return energy + peaks + 0.03 * flows.discharge_kwh.sum()


def least_cost(home):
    """Import, export, charge and discharge in each step, then each charge's peak in each of two months."""
    count, same = home.steps.share.size, np.eye(home.steps.share.size)
    rise = np.hstack([0 * same, 0 * same, 0.9 * np.tri(count), -np.tri(count) / 0.9, np.zeros((count, 4))])
    caps = []
    for index, charge in enumerate(home.prices.demand):
        for first in np.flatnonzero(charge.sets_peak[::4]) * 4:
            caps.append(np.zeros(4 * count + 4))
            caps[-1][first : first + 4] = 1
            caps[-1][4 * count + 2 * index + home.months.of_interval[first]] = -1
    rates = (charge.per_kw * home.months.covered for charge in home.prices.demand)
    return linprog(
        np.concatenate([home.import_per_kwh, -home.export_per_kwh, np.repeat([0, 0.03], count), *rates]),
        A_ub=np.vstack([rise, -rise, -rise[-1], caps]),
        b_ub=np.r_[np.full(2 * count, 2), np.zeros(1 + len(caps))],
        A_eq=np.hstack([same, -same, -same, same, np.zeros((count, 4))]),
        b_eq=home.steps.deficit_kwh,
        bounds=[(0, None)] * 2 * count + [(0, 0.75)] * 2 * count + [(0, None)] * 4,
    ).fun


@pytest.mark.parametrize("seed", range(4))
def test_two_charges_with_wear_and_long_demand_intervals_match_highs(seed):
    home = home_with_two_charges(seed, 2, "2025-01-31T00:00")
    flows = operate(home, BATTERY, "optimal", 2.0, float)
    assert (cost_of(flows), flows.plan.gap) == pytest.approx((least_cost(home), 0), abs=1e-5)


def test_the_controller_halves_the_dearer_peak_and_lowers_the_two_charges_together():
    home = home_with_two_charges(0, 59, "2025-01-01T00:00")
    plain, ours, best = (
        operate(home, BATTERY, each, 2.0, float) for each in ("self_consumption", "predictive", "optimal")
    )
    held_kw, plain_kw = (home.billed_kw(each.import_kwh)[:, 1] for each in (ours, plain))
    assert held_kw[1] < plain_kw[1] / 2
    assert home.demand.per_kw[:, 1] @ held_kw < 0.7 * home.demand.per_kw[:, 1] @ plain_kw
    assert cost_of(best) < cost_of(ours) < cost_of(plain)


@pytest.mark.parametrize("dispatch", ["predictive", "optimal"])
def test_a_run_can_be_cancelled_part_way(dispatch):
    def progress(share):
        if 0.2 < share < 0.7:
            raise InterruptedError

    with pytest.raises(InterruptedError):
        operate(home_with_two_charges(0, 59, "2025-01-01T00:00"), BATTERY, dispatch, 2.0, progress)
