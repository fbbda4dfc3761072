import math
import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sizing.battery.schema import BatteryWithLosses
from sizing.shortfall import simulate
from sizing.shortfall.job import choose_period
from sizing.shortfall.kernel import LANES
from sizing.shortfall.search import Run
from sizing.shortfall.simulate import Batteries, Simulation
from sizing.timeseries.clock import calendar_place
from tests.sizing.homes import random_days, record_of, site_of
from tests.sizing.shortfall.reference import level_when_repeated


def period_of(days, seed=0, months=None, start="2025-01-01T00:00"):
    return choose_period(record_of(site_of(*random_days(seed, days), start=start)), months)


@given(
    seed=st.integers(0, 1000),
    pv_to_load=st.floats(0.3, 3),
    metric=st.sampled_from(["time", "energy"]),
    power_kw=st.none() | st.floats(0.2, 3),
    charge=st.floats(0.6, 1),
    discharge=st.floats(0.6, 1),
)
def test_side_by_side_batteries_match_one_at_a_time(seed, pv_to_load, metric, power_kw, charge, discharge):
    load, pv = random_days(seed, 6, pv_to_load)
    battery = BatteryWithLosses(power_kw=power_kw, charge_efficiency=charge, discharge_efficiency=discharge)
    simulation = Simulation(choose_period(record_of(site_of(load, pv)), None), battery, metric, "replay")
    capacities = np.array([7.3, 0, 1.1, 40, 15])
    expected = [
        level_when_repeated(
            load.ravel(), pv.ravel(), capacity, metric, charge, discharge, power_kw or math.inf
        )
        for capacity in capacities
    ]
    assert 1 - simulation.missed_share(capacities) == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize("sampling", ["blocks", "independent_days", "replay"])
@pytest.mark.parametrize("metric", ["time", "energy"])
def test_a_bigger_battery_never_serves_less(sampling, metric):
    simulation = Simulation(period_of(40), BatteryWithLosses(power_kw=1.5), metric, sampling)
    missed = Batteries(simulation, np.linspace(0, 60, 70), 1).run(20)
    assert (np.diff(missed, axis=1) <= 1e-6).all()
    assert missed[:, 0].mean() > missed[:, -1].mean() + 0.3


@pytest.mark.parametrize("metric", ["time", "energy"])
def test_the_two_cutters_agree_on_a_linear_battery_over_several_banks_of_lanes(metric, monkeypatch):
    def missed():
        simulation = Simulation(period_of(40), BatteryWithLosses(power_kw=1.5), metric, "blocks")
        return simulation.missed_share(np.linspace(30, 0, 2 * LANES + 5), 20)

    linear = missed()
    monkeypatch.setattr(simulate, "cut_linear_into_swings", simulate.cut_into_swings)
    assert missed() == pytest.approx(linear, abs=1e-6)
    assert linear[-1] > linear[0] + 0.3


def test_independent_days_agree_with_the_exact_markov_chain():
    """With whole kWh and no losses the store at midnight is a finite chain, which can be solved."""
    random, days, capacity = np.random.default_rng(3), 5, 9
    load, pv = (
        random.integers(0, 2, (days, 24)),
        random.integers(0, 4, (days, 24)) * (abs(np.arange(24) - 12) < 5),
    )
    moves, failures = np.zeros((capacity + 1, capacity + 1)), np.zeros(capacity + 1)
    for start in range(capacity + 1):
        for net in (pv[:, None] - load[None, :]).reshape(-1, 24):
            store = start
            for flow in net:
                failures[start] += (store + flow < 0) / (24 * days**2)
                store = min(max(store + flow, 0), capacity)
            moves[start, store] += 1 / days**2
    exact = np.linalg.matrix_power(moves, 4096)[0] @ failures
    period = choose_period(record_of(site_of(load, pv)), None)
    simulation = Simulation(period, BatteryWithLosses(round_trip_efficiency=1), "time", "independent_days")
    run = Run(simulation, np.array([capacity], float), seed=0).until_precise(np.empty(0), lambda _: None)
    assert exact > 0.02
    assert abs(run.missed[0] - exact) < 4 * run.level_error(capacity) < 0.002


def test_pairs_cut_afresh_give_what_kept_pairs_give(monkeypatch):
    def missed():
        return Simulation(period_of(20), BatteryWithLosses(), "time", "independent_days").missed_share(
            np.arange(9.0), 30
        )

    kept = missed()
    monkeypatch.setattr(simulate, "_MOST_STEPS_KEPT", 0)
    assert missed().tolist() == kept.tolist()


def test_blocks_are_weeks_from_within_15_days_and_weigh_every_day_alike():
    chosen = period_of(365).draw("blocks", 3000, np.random.default_rng(0))
    apart = (chosen - np.arange(365) + 182) % 365 - 182
    assert (apart.min(), apart.max()) == (-15, 15)
    assert (np.diff(apart[:, :364].reshape(-1, 52, 7)) == 0).all()
    assert np.bincount(chosen.ravel()) / 3000 == pytest.approx(1, abs=0.08)


def test_blocks_do_not_cross_between_separate_months():
    chosen = period_of(365, months=[1, 7]).draw("blocks", 200, np.random.default_rng(0))
    assert ((chosen < 31) == (chosen[0] < 31)).all()


def test_blocks_of_a_two_year_record_use_both_years_at_the_right_dates():
    period = period_of(730)
    chosen = period.draw("blocks", 100, np.random.default_rng(0))
    assert chosen.shape == (100, 365)
    assert (chosen < 365).mean() == pytest.approx(0.5, abs=0.03)
    places = calendar_place(period.days.numbers)
    assert np.abs((places[chosen] - places[:365] + 183) % 366 - 183).max() <= 16


def test_memory_does_not_grow_with_the_steps_simulated():
    run = Run(
        Simulation(period_of(30), BatteryWithLosses(), "time", "blocks"), np.linspace(0, 30, 32), seed=0
    )
    tracemalloc.start()
    held = []
    for batches in (20, 200):
        for _ in range(batches):
            run._add_batch()
        held.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    assert held[1] < held[0] + 20_000
