"""Whatever passes the check must run to a finite result and a chart."""

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from pydantic import ValidationError

from sizing.core.context import Context
from sizing.core.errors import InputError
from sizing.wind.backtest.job import WIND_BACKTEST
from sizing.wind.firming.job import WIND_FIRMING
from tests.sizing.wind.bodies import series


def any_of(*values):
    return st.sampled_from(values)


def some(required=(), **optional):
    return st.fixed_dictionaries(dict(required), optional=optional)


AMOUNT, SHARE = any_of(0, 1e-12, 1, 300, 1e12), any_of(0, 1e-300, 0.1, 1)
READINGS = st.lists(any_of(0, 1e-300, 1, -1, 0.5, 0.25, np.nan), min_size=2, max_size=60)
MINUTES, START = (
    any_of(1, 7, 60, 1440),
    any_of("1900-01-01T00:03:00", "2024-02-29T23:00:00", "2199-12-31T23:00:00"),
)
BATTERY = some(
    capacity_kwh=AMOUNT,
    power_kw=any_of(1e-12, 100, 1e12),
    charge_efficiency=any_of(0.01, 1),
    discharge_efficiency=any_of(0.01, 1),
    initial_soc=SHARE,
    auxiliary_kw=any_of(0, 1e-12, 300),
    cycle_life=any_of(1, 1e9),
    calendar_life_years=any_of(0.1, 200),
)
GENERATED = some(
    {"sigma": any_of(0.0001, 0.2, 1), "alpha": any_of(0, 1e-300, 5, 1000), "hours": any_of(24, 200, 1400)},
    bias=any_of(-1, 0.1, 1),
)


@st.composite
def farms(draw):
    rated_kw, minutes, start = draw(any_of(0.001, 1000, 1e12)), draw(MINUTES), draw(START)
    actual, forecast = (series(rated_kw * np.array(draw(READINGS)), minutes, start) for _ in range(2))
    return rated_kw, {"actual_kw": actual, "forecast_kw": forecast}


def run_if_accepted(kind, body):
    try:
        request = kind.request(**body)
        seconds = kind.check(request, Context())
    except (ValidationError, InputError):
        return None
    result = kind.run(request, Context())
    assert 0 <= seconds < 60
    assert all(np.isfinite([*line.x, *line.y]).all() for line in kind.chart(result).lines)
    assert kind.result.model_validate_json(result.model_dump_json()) == result
    return result


@settings(max_examples=80)
@given(
    farms(),
    st.none() | GENERATED,
    some(
        band=SHARE,
        penalty_measure=any_of("events", "energy"),
        penalties=some(over_per_kwh=AMOUNT, under_per_kwh=AMOUNT) | some(under_per_event=AMOUNT),
        avoided_target=any_of(0.001, 0.5, 1),
        objective=any_of("roi", "capital"),
        costs=some(per_kw=AMOUNT, per_kwh=AMOUNT),
        discount_rate=SHARE,
        battery=BATTERY,
        method=any_of("discounted", "published"),
    ),
)
def test_firming(farm, generated, fields):
    body = {
        "rated_kw": farm[0],
        "errors": generated or farm[1],
        "monte_carlo": {"max_draws": 3, "fresh_draws": 10},
    }
    result = run_if_accepted(WIND_FIRMING, body | fields)
    if result is not None and result.energy_kwh:
        battery = fields.get("battery", {})
        assert result.power_kw <= battery.get("power_kw", np.inf)
        assert result.energy_kwh <= battery.get("capacity_kwh", 168 * farm[0])
        assert generated or result.avoided >= result.inputs["avoided_target"] - 1e-8


@settings(max_examples=80)
@given(
    farms(),
    some(
        battery=BATTERY,
        tariff_per_kwh=AMOUNT,
        reduced_error=SHARE,
        timezone=any_of("UTC", "Australia/Lord_Howe"),
        first_operating_year=any_of(1, 200),
        grid_code=some(
            plan_minutes=MINUTES,
            averaging_minutes=MINUTES,
            penalty_interval_minutes=MINUTES,
            bands=st.lists(SHARE, min_size=1, max_size=10),
            max_events=any_of(0, 10**9),
            exempt_below_share=SHARE,
            reserve=some(share=SHARE, minutes=MINUTES, checked=any_of("always", "on_call")),
            ramps=some({"slowest_rise_seconds": any_of(86400)}, fastest_rise_seconds=any_of(1, 86400)),
        ),
    ),
)
def test_backtest(farm, fields):
    result = run_if_accepted(WIND_BACKTEST, {"rated_kw": farm[0]} | farm[1] | fields)
    if result is not None:
        assert result.disconnected_days <= result.always_connected.days_over_limit <= result.days
