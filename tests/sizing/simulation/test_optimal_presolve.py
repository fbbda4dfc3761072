"""Shrinking the programme for peaks must leave its optimum as it is."""

import numpy as np
import pytest

from sizing.battery.model import BatteryModel
from sizing.battery.optimal import monthly_peaks
from sizing.core.context import Context
from sizing.meters import read_dataset
from sizing.simulation.flows import bill_of
from sizing.simulation.home import resolve_home
from sizing.simulation.operation import operate
from sizing.simulation.schema import HomeRequest
from tests.sizing.homes import site_of
from tests.sizing.simulation.jobs import CHEAP_NIGHT

CHARGES = [
    {"per_kw": 12},
    {"per_kw": 90, "per": "year"},
    {"per_kw": 8, "ratchet": {"share": 0.85, "months": 1}},
    {"per_kw": 8, "mean_of_days": 3},
    {"per_kw": 6, "mean_of_days": 2, "ratchet": {"share": 0.9, "months": 2}},
    {"per_kw": 0.1},
    {"per_kw": 15, "windows": [{"start": "15:00", "end": "20:00"}]},
]
GRIDS = [{}, {"allow_battery_export": True}, {"export_limit_kw": 2}, {"allow_grid_charging": False}]
GRIDS += [{"import_limit_kw": 45}]


def random_case(seed):
    """Forty days of half-hours over three months, with a working day's load and sometimes solar."""
    random, hour = np.random.default_rng(seed), np.arange(48 * 40) / 2 % 24
    load_kwh = random.gamma(8, 0.3, hour.size) * np.where((hour > 8) & (hour < 18), 5, 1)
    sun = np.maximum(np.sin((hour - 6) * np.pi / 12), 0) * random.uniform(0, 1, 40).repeat(48)
    prices = CHEAP_NIGHT if seed % 2 else {"import_per_kwh": 0.2, "export_per_kwh": 0.05}
    tariff = prices | {
        "demand_charges": [CHARGES[seed % len(CHARGES)], *random.choice(CHARGES, random.integers(2))],
        "demand_interval_minutes": int(random.choice([30, 60])),
    }
    site = site_of(load_kwh, sun * random.choice([0, 30]), 30, start="2025-01-25T00:00")
    home = resolve_home(HomeRequest(site=site, tariff=tariff, grid=GRIDS[seed % len(GRIDS)]), Context())
    return home, BatteryModel(random.uniform(5, 80), random.uniform(3, 20), 0.95, 0.9, 0.0)


def solved(home, battery, monkeypatch):
    """The bill, the plan's gap, and the programme's rows."""
    rows, solve = [], monthly_peaks.solve_programme
    with monkeypatch.context() as patch:
        patch.setattr(
            monthly_peaks, "solve_programme", lambda p, on: rows.append(p.totals.size) or solve(p, on)
        )
        flows = operate(home, battery, "optimal", battery.capacity_kwh / 2, float)
    return bill_of(flows).cost.sum(), flows.plan.gap, rows[0]


@pytest.mark.parametrize("seed", range(35))
def test_the_smaller_programme_gives_the_same_bill(seed, monkeypatch):
    home, battery = random_case(seed)
    cost, gap, rows = solved(home, battery, monkeypatch)
    monkeypatch.setattr(monthly_peaks, "peak_floors_kwh", lambda _, per_kw, *rest: np.zeros(per_kw.shape))
    monkeypatch.setattr(monthly_peaks, "unlike_next", lambda most, *rest: np.ones(most.shape[1], bool))
    whole_cost, _, whole_rows = solved(home, battery, monkeypatch)
    assert (cost, gap) == pytest.approx((whole_cost, 0), rel=1e-6)
    assert rows < whole_rows


def test_a_flat_price_does_not_stall_the_programme(real_data, monkeypatch):
    """Its optimum is far from unique, so rounding can lose a pivot. It then ran to 150 iterations."""
    iterations, solve = [], monthly_peaks.solve_programme
    monkeypatch.setattr(monthly_peaks, "solve_programme", lambda p, _: solve(p, iterations.append))
    context = Context({"steel": read_dataset((real_data / "businesses/steel.csv").read_bytes())})
    tariff = {"import_per_kwh": 0.12, "demand_per_kw_month": 15}
    home = resolve_home(HomeRequest(site={"dataset_id": "steel"}, tariff=tariff), context)
    flows = operate(home, BatteryModel(300.0, 215.0, 0.95, 0.95, 0.0), "optimal", None, float)
    assert flows.plan.gap == 0
    assert len(iterations) < 40
