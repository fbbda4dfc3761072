import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sizing.wind.firming.draws import Draws
from sizing.wind.firming.problem import pose
from sizing.wind.firming.schema import WindFirmingRequest
from tests.sizing.wind import reference

TERMS = st.fixed_dictionaries(
    {
        "events": st.booleans(),
        "hours": st.sampled_from([1 / 6, 1.0, 3.0]),
        "eta": st.tuples(st.floats(0.5, 1), st.floats(0.5, 1)),
        "prices": st.sampled_from([(1, 1), (0, 2), (3, 0.5)]),
        "aux": st.sampled_from([0, 7.5]),
        "soc": st.sampled_from([0, 0.5, 1]),
    }
)
SEEDS, BANDS = st.integers(0, 1000), st.sampled_from([0, 50, 150])
POWERS, ENERGIES = np.geomspace(5, 900, 11), np.geomspace(9000, 3, 11)


def draws_of(errors_kw, band, events, hours, eta, prices, aux, soc):
    unit = "event" if events else "kwh"
    request = WindFirmingRequest(
        rated_kw=1000,
        errors={"sigma": 0.1, "alpha": 1},
        band=band / 1000,
        penalty_measure="events" if events else "energy",
        penalties={f"over_per_{unit}": prices[0], f"under_per_{unit}": prices[1]},
        battery={
            "charge_efficiency": eta[0],
            "discharge_efficiency": eta[1],
            "auxiliary_kw": aux,
            "initial_soc": soc,
        },
    )
    return Draws(np.atleast_2d(errors_kw) / 1000, pose(request, hours))


@given(SEEDS, BANDS, TERMS)
def test_both_kernels_match_a_plain_simulation(seed, band, terms):
    errors = np.array([reference.ar1(seed, 120), reference.ar1(seed + 1, 120)])
    draws = draws_of(errors, band, **terms)
    powers, energies = np.tile(POWERS, (2, 1)), np.tile(ENERGIES, (2, 1))
    for trial in (draws.run(POWERS, ENERGIES), draws.at_powers(powers)(energies, powers > 0)):
        for row in range(2):
            paid, drawn = reference.simulate(errors[row], POWERS, ENERGIES, band, **terms)
            assert draws.penalty[row] - trial.saved[row] == pytest.approx(paid, abs=1e-6)
            assert trial.drawn_kwh[row] == pytest.approx(drawn, abs=1e-6)


@given(SEEDS, BANDS, TERMS)
def test_more_energy_never_saves_less(seed, band, terms):
    draws = draws_of(reference.ar1(seed, 400), band, **terms)
    saved = draws.run(np.array([120.0]), np.geomspace(1, 50_000, 200)).saved[0]
    assert np.diff(saved).min() > -1e-7


@given(SEEDS, BANDS, TERMS)
def test_the_store_balances_and_stays_within_its_capacity(seed, band, terms):
    terms |= {"events": False, "prices": (1, 0)}
    draws = draws_of(reference.ar1(seed, 400), band, **terms)
    trial = draws.run(POWERS, ENERGIES)
    taken_kwh = trial.saved[0] - draws.saved_by_load
    closing_kwh = terms["soc"] * ENERGIES + terms["eta"][0] * taken_kwh - trial.drawn_kwh[0]
    assert trial.closing_kwh[0] == pytest.approx(closing_kwh, abs=1e-6)
    assert np.all((closing_kwh > -1e-6) & (closing_kwh < ENERGIES + 1e-6))


@given(SEEDS, BANDS, TERMS)
def test_the_long_run_is_where_repeating_the_series_leads(seed, band, terms):
    draws = draws_of(reference.ar1(seed, 60), band, **terms)
    powers, energies = np.full(4, 200.0), np.array([50.0, 500, 2000, 5000])
    trial, moved = draws.run(powers, energies), True
    while moved:
        last, trial = trial, draws.run(powers, energies, start_kwh=trial.closing_kwh)
        moved = np.abs(last.closing_kwh - trial.closing_kwh).max() > 1e-7
    assert draws.run_repeated(powers, energies).saved == pytest.approx(trial.saved, abs=1e-4)


def test_an_error_on_the_band_is_no_event():
    errors_kw = np.array([0.1 + 0.05, -0.1 - 0.05, 0.1501]) * 1000
    assert draws_of(errors_kw, 150, True, 1, (1, 1), (1, 1), 0, 0.5).penalty == [1]
