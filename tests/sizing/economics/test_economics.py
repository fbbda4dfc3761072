import numpy as np
import pytest
from scipy.optimize import brentq

from sizing.battery.model import BatteryModel
from sizing.core.context import Context
from sizing.core.errors import InputError
from sizing.economics.job import ECONOMICS
from sizing.economics.schema import EconomicsRequest
from sizing.simulation.home import resolve_home
from sizing.simulation.operation import operate
from tests.sizing.homes import codes, random_days, site_of
from tests.sizing.simulation.jobs import (
    CHEAP_NIGHT,
    FLAT,
    LOSSLESS,
    appraise,
    clockwork_home,
    random_case,
    run,
    simulate,
    steady_load,
)

PLAIN = {
    "years": 10,
    "discount_rate": 0.05,
    "price_growth": 0,
    "capacity_fade_per_year": 0,
    "cycle_life": 1e6,
}
CLOCKWORK = clockwork_home()
A_KWH_SAVES = 365 * (0.3 - 0.05)


def clockwork(finance=PLAIN, battery=LOSSLESS, **more):
    return appraise(CLOCKWORK, battery=battery, finance=finance, **more)


def one(finance=PLAIN, **costs):
    return clockwork(finance, capacities_kwh=[4], costs={"per_kwh": 400} | costs).options[1]


def test_an_annuity_matches_the_tables():
    """Ten years at 5% are worth 7.7217 payments, and a price of 5.0188 payments returns 15%."""
    option = one(per_kwh=5.0188 * A_KWH_SAVES)
    assert option.yearly_saving == 365
    assert option.net_present_value == pytest.approx(365 * (7.7217 - 5.0188), abs=0.02)
    assert option.internal_rate_of_return == pytest.approx(0.15, abs=1e-5)
    assert (option.payback_years, option.discounted_payback_years) == (5.02, 5.92)
    assert option.break_even_price == pytest.approx(365 * 7.7217, abs=0.02)


def test_ageing_growth_and_upkeep_match_a_simulation_of_each_year():
    site = site_of(*random_days(1, 365, 1.2))
    finance = PLAIN | {
        "years": 15,
        "price_growth": 0.03,
        "export_price_growth": -0.02,
        "capacity_fade_per_year": 0.03,
    }
    costs, battery = {"per_kwh": 300, "fixed": 500, "upkeep_per_year": 20}, {"power_kw": 3}
    option = appraise(site, battery=battery, capacities_kwh=[9], costs=costs, finance=finance).options[1]
    cash = []
    for age in range(15):
        year = simulate(site, battery | {"capacity_kwh": 9 * 0.97**age, "initial_soc": 0.2})
        avoided = year.without_battery.import_cost - year.import_cost
        cash.append(avoided * 1.03**age - (avoided - year.saving) * 0.98**age - 20)

    def worth(rate):
        return sum(each / (1 + rate) ** year for year, each in enumerate(cash, start=1))

    assert option.net_present_value + 3200 == pytest.approx(worth(0.05), rel=0.003)
    assert option.internal_rate_of_return == pytest.approx(
        brentq(lambda rate: worth(rate) - 3200, 0, 1), abs=1e-3
    )
    assert option.payback_years == pytest.approx(np.interp(3200, np.cumsum(cash), range(1, 16)), abs=0.03)


def test_life_ends_when_the_cycles_run_out():
    option = one(PLAIN | {"cycle_life": 365 * 2.5, "discount_rate": 0})
    assert (option.lifetime_years, option.net_present_value, option.payback_years) == (
        2.5,
        912.5 - 1600,
        None,
    )
    assert one(PLAIN | {"cycle_life": 365 * 4.5}).payback_years == round(1600 / 365, 2)


def test_the_best_size_is_the_evenings_need():
    result = clockwork(costs={"per_kwh": 400}, battery=LOSSLESS | {"c_rate": 0.5})
    assert (result.pays, result.best.capacity_kwh, result.best.power_kw, result.nearest_to_paying) == (
        True,
        8,
        4,
        None,
    )
    assert (result.options[0].capacity_kwh, result.options[0].yearly_cost) == (0, 657)
    assert result.recommendation == (
        "A battery of 8 kWh pays best: it costs 3,200, takes the yearly bill from 657 to a credit of 73 "
        "and pays for itself in 4.4 years."
    )
    assert codes(result) == {"simple_battery_model", "saving_understated"}


@pytest.mark.parametrize(
    "subsidy",
    [
        {},
        {"subsidy": 200, "subsidy_per_kwh": 30, "subsidy_share": 0.2},
        {"subsidy_share": 0.5, "subsidy_limit": 300},
    ],
)
def test_when_none_pays_one_does_just_under_the_price_given(subsidy):
    result = clockwork(costs={"per_kwh": 2000, "fixed": 900} | subsidy)
    nearest = result.nearest_to_paying
    assert (result.pays, result.best, nearest.capacity_kwh) == (False, result.options[0], 8)
    assert result.recommendation.startswith("No battery pays")
    assert f"under {int(nearest.break_even_price):,}" in result.recommendation
    for change, pays in ((-1, True), (1, False)):
        assert (
            clockwork(
                products=[{"capacity_kwh": 8, "price": nearest.break_even_price + change}], costs=subsidy
            ).pays
            == pays
        )


@pytest.mark.parametrize("dispatch", ["self_consumption", "time_of_use", "optimal"])
def test_the_initial_charge_is_never_a_saving(dispatch):
    result = appraise(steady_load(48), dispatch=dispatch, costs={"per_kwh": 0})
    assert {(option.yearly_saving, option.break_even_price) for option in result.options} == {(0, None)}
    assert "even if it were free" in result.recommendation


def test_a_subsidy_never_passes_the_price():
    option = one(subsidy=5000)
    assert (option.subsidy, option.capital_cost, option.payback_years, option.internal_rate_of_return) == (
        1600,
        0,
        0,
        None,
    )


def test_usable_and_nameplate_capacity_stay_apart():
    products = [
        {"name": "<b>A</b>", "nameplate_kwh": 10, "depth_of_discharge": 0.6, "price": 1000, "years": 5},
        {"capacity_kwh": 6, "nameplate_kwh": 7, "price": 9000, "power_kw": 1, "round_trip_efficiency": 0.81},
    ]
    battery = LOSSLESS | {"depth_of_discharge": 0.8}
    result = clockwork(
        battery=battery, capacities_kwh=[4, 0, 4], products=products, costs={"per_nameplate_kwh": 500}
    )
    assert [(o.capacity_kwh, o.nameplate_kwh, o.price) for o in result.options[1:]] == [
        (4, 5, 2500),
        (6, 10, 1000),
        (6, 7, 9000),
    ]
    assert [o.yearly_saving for o in result.options[2:]] == pytest.approx(
        [6 * A_KWH_SAVES, 365 * 4 * (0.81 * 0.3 - 0.05)], abs=0.01
    )
    assert result.best.lifetime_years == 5
    assert result.recommendation.startswith("The quote “<b>A</b>” (a battery of 6 kWh) pays best")


@pytest.mark.parametrize(
    ("fields", "field"),
    [
        ({"products": [{"nameplate_kwh": 10, "price": 1}]}, "products.0.depth_of_discharge"),
        ({"costs": {"per_nameplate_kwh": 1}}, "costs.per_nameplate_kwh"),
        ({"capacities_kwh": [0]}, "capacities_kwh"),
        ({"capacities_kwh": [1e-9]}, "capacities_kwh"),
        ({"battery": {"capacity_kwh": 1e9}}, "battery.capacity_kwh"),
    ],
)
def test_what_cannot_be_priced_is_refused_before_it_is_queued(fields, field):
    with pytest.raises(InputError) as refused:
        ECONOMICS.check(EconomicsRequest(site=steady_load(24), **fields), Context())
    assert refused.value.field == field


@pytest.mark.parametrize(("days", "is_short"), [(6, True), (365, False), (500, False)])
def test_any_length_of_record_is_scaled_to_one_year(days, is_short):
    result = appraise(
        clockwork_home(days), FLAT | {"standing_per_day": 1}, battery=LOSSLESS, capacities_kwh=[4]
    )
    assert [option.yearly_cost for option in result.options] == [657 + 365, 657]
    assert ("scaled_to_a_year" in codes(result)) == ("only 6 days" in result.recommendation) == is_short


def test_a_month_is_completed_to_a_year_and_its_range_is_wider():
    month, year = (appraise(clockwork_home(days), capacities_kwh=[4]) for days in (30, 365))
    assert (month.days_used, month.coverage.modelled_months[-1]) == (30, 12)
    assert "completed_year" in codes(month)
    assert "only 30 days" in month.recommendation
    short, whole = (each.options[1] for each in (month, year))
    assert short.yearly_saving_low / short.yearly_saving < whole.yearly_saving_low / whole.yearly_saving


def test_half_a_day_gets_no_verdict():
    with pytest.raises(InputError, match=r"site: .*only 12 hours.* a whole day"):
        appraise(steady_load(12))


def test_a_verdict_that_could_go_either_way_says_so():
    terms = {"capacities_kwh": [4], "costs": {"per_kwh": 100}}
    sure = appraise(clockwork_home(365), **terms)
    close = appraise(
        clockwork_home(365), **terms | {"costs": {"per_kwh": 0.99 * sure.best.break_even_per_kwh}}
    )
    assert sure.best.chance_of_paying > 0.95
    assert ["either way" in each.recommendation for each in (sure, close)] == [False, True]


def test_a_season_that_the_record_has_twice_counts_once():
    load = np.ones((365 + 31, 24))
    load[:31] = load[365:] = 10
    assert appraise(site_of(load, 0 * load)).options[0].yearly_import_kwh == 24 * (310 + 334)


def test_defaults_show_in_the_inputs_and_give_the_same_answer_again():
    result = run(ECONOMICS, {"site": CLOCKWORK})
    inputs = result.inputs
    assert (inputs["costs"]["per_kwh"], inputs["costs"]["fixed"], inputs["tariff"]["import_per_kwh"]) == (
        600,
        1500,
        0.3,
    )
    assert [name for name, value in inputs["finance"].items() if value is None] == ["loan"]
    assert {"default_costs", "default_tariff"} <= codes(result)
    assert result.recommendation.startswith("Going by assumed prices")
    again = run(ECONOMICS, inputs | {"site": CLOCKWORK})
    assert again.options == result.options
    assert not {"default_costs", "default_tariff", "default_finance"} & codes(again)


@pytest.mark.parametrize(("per_kwh", "is_close"), [(100, False), (900, True), (3000, False)])
def test_default_finance_is_warned_of_only_when_it_could_turn_the_verdict(per_kwh, is_close):
    result = clockwork({}, capacities_kwh=[8], costs={"per_kwh": per_kwh})
    assert ("default_finance" in codes(result)) == is_close


@pytest.mark.parametrize("scale", [0.1, 1, 400])
def test_the_default_range_brackets_the_best_size_at_any_scale(scale):
    load, pv = random_days(2, 60)
    result = appraise(site_of(load * scale, pv * scale), costs={"per_kwh": 300})
    assert 8 <= len(result.options) <= 25
    assert 1 < result.options.index(result.best) < len(result.options) - 1


def test_a_best_size_at_the_edge_or_at_unreal_power_is_warned_of():
    assert {"best_is_largest", "unlimited_power"} <= codes(
        clockwork(capacities_kwh=[1, 2], costs={"per_kwh": 1})
    )


@pytest.mark.parametrize(("dispatch", "tariff"), [("self_consumption", FLAT), ("optimal", CHEAP_NIGHT)])
def test_a_bigger_battery_never_saves_less(dispatch, tariff):
    options = appraise(
        site_of(*random_days(3, 90)), tariff, dispatch=dispatch, battery={"power_kw": 2}
    ).options
    assert (np.diff([option.yearly_saving for option in options]) >= 0).all()
    if dispatch == "self_consumption":
        assert (np.diff([(o.self_sufficiency, o.outage.mean_hours) for o in options], axis=0) >= 0).all()


@pytest.mark.parametrize("seed", range(15))
def test_each_battery_starts_the_record_as_it_ends_it(seed):
    home = resolve_home(EconomicsRequest(**random_case(seed)), Context())
    for size, power in ((0.5, None), (3, 0.4), (10, 2), (400, None), (400, 0.4)):
        plan = operate(
            home, BatteryModel(size, power, 0.9, 0.8, 0.1), "self_consumption", None, lambda _: None
        ).plan
        assert plan.level_kwh[-1] == pytest.approx(plan.initial_level_kwh, abs=1e-9)


def test_a_few_days_short_of_a_year_are_warned_of_without_clouding_the_sentence():
    result = appraise(clockwork_home(362), capacities_kwh=[4], costs={"per_kwh": 400})
    assert "scaled_to_a_year" in codes(result)
    assert result.recommendation.startswith("A battery of 4 kWh")


def test_a_demand_charge_counts_towards_the_yearly_saving():
    tariff = {"import_per_kwh": 0, "export_per_kwh": 0, "demand_per_kw_month": 10}
    result = appraise(clockwork_home(365), tariff, battery=LOSSLESS, capacities_kwh=[4], dispatch="optimal")
    assert result.options[1].yearly_saving == pytest.approx(10 * 12, abs=0.01)
