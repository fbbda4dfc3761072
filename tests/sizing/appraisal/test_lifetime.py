"""A purchase over its whole life. Beside 2 kWp, each lossless kWh up to six saves 91.25 a year."""

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import brentq

from sizing.library import InputError, Workspace
from tests.sizing.appraisal.cases import (
    CHEAP_NIGHT,
    FLAT,
    HOURS,
    PLAIN_FINANCE,
    annuity,
    body,
    codes,
    run,
    series,
    varied,
)
from tests.sizing.appraisal.hand_worked import LOSSLESS, said, warning, with_solar

LOAN = {"share": 0.8, "rate": 0.09, "years": 10}
TIERS = [
    {"up_to_kwh": 2.3, "per_kwh": 900},
    {"up_to_kwh": 4.2, "per_kwh": 400},
    {"up_to_kwh": 5, "per_kwh": 50},
]


def four_kwh(finance=None, **costs):
    return with_solar(
        capacities_kwh=[4], costs={"per_kwh": 500} | costs, finance=PLAIN_FINANCE | (finance or {})
    )


def quoted(**fields):
    return with_solar(quotes=[{"capacity_kwh": 4, "price": 2000} | fields], costs={"subsidy": 300})[
        "options"
    ][1]


def test_the_range_and_the_chance_cover_an_even_spread_of_lives():
    result = four_kwh(per_kwh=365 * annuity(12) / 4)
    option = result["best"]
    assert option["net_present_value"] == pytest.approx(365 * annuity(15, 13), abs=0.01)
    assert option["chance_of_paying"] == pytest.approx(0.8, abs=0.01)  # 12 to 20 years, of 10 to 20
    assert option["net_present_value_low"] == pytest.approx(-365 * (1.05**-11 / 2 + 1.05**-12), rel=0.03)
    for name, years in (("short_life", 10), ("long_life", 20)):
        value = pytest.approx(365 * (annuity(years) - annuity(12)), abs=0.01)
        assert option[name] == {"lifetime_years": years, "net_present_value": value}
    assert said(result, "short_life")["params"]["loss"] == pytest.approx(365 * annuity(12, 11), abs=0.02)


def test_with_no_spread_of_lives_or_years_a_value_is_sure():
    option = with_solar(
        owned_pv_kw=0,
        tariffs=[CHEAP_NIGHT],
        dispatch="predictive",
        capacities_kwh=[4],
        finance={"life_spread": 0},
    )["best"]
    assert option["net_present_value_low"] == option["net_present_value"] == option["net_present_value_high"]
    assert option["short_life"] == option["long_life"]


@pytest.mark.parametrize("seed", range(3))
def test_the_value_at_each_end_of_life_is_that_of_asking_for_that_life(seed):
    request = body(
        *varied(seed),
        added_pv_kw=[5],
        capacities_kwh=[4 + 4 * seed],
        finance={"cycle_life": 3000 + 1500 * seed},
    )
    option = run(request)["options"][-1]
    for name, factor in (("short_life", 2 / 3), ("long_life", 4 / 3)):
        finance = {"years": round(15 * factor), "cycle_life": request["finance"]["cycle_life"] * factor}
        asked = run(request | {"finance": finance})["options"][-1]
        assert option[name]["lifetime_years"] == pytest.approx(asked["battery"]["lifetime_years"], rel=0.01)
        earned = asked["battery"]["net_present_value"] + asked["battery"]["capital_cost"]
        assert option[name]["net_present_value"] == pytest.approx(
            asked["net_present_value"], abs=0.01 * earned
        )


def test_the_stated_range_and_chance_hold_over_drawn_habits_and_lives():
    """Each draw is a whole job of its own, with no spread."""
    load, sun = varied(1)
    request = body(
        load, 5 * sun, site_pv_kw=5, owned_pv_kw=5, added_pv_kw=[], capacities_kwh=[6], costs={"per_kwh": 520}
    )

    # Import and export hide nothing, so the range leans neither way.
    def metered(load):
        return {
            "import_kwh": series((load - 5 * sun).clip(0)),
            "export_kwh": series((5 * sun - load).clip(0)),
        }

    stated = run(request | {"site": metered(load), "year_spread": {"load": 0.13, "pv": 0}})["options"][1]
    random, values = np.random.default_rng(0), []
    for life in np.repeat(np.arange(10.5, 20), 8):
        site = metered(load * np.exp(0.13 * random.standard_t(4)))
        saving = run(request | {"site": site})["options"][1]["yearly_saving"] * np.exp(
            0.065 * random.normal()
        )
        values.append(saving * (annuity(int(life)) + 1.05 ** -(life + 0.5) / 2) - 6 * 520)
    inside = (stated["net_present_value_low"] <= np.array(values)) & (
        np.array(values) <= stated["net_present_value_high"]
    )
    assert 0.83 <= inside.mean() <= 0.97
    assert 0.2 < stated["chance_of_paying"] == pytest.approx(np.mean(np.array(values) > 0), abs=0.1)


@pytest.mark.parametrize(
    ("own", "years"),
    [
        ({"cycle_life": 365 * 7}, 7),
        ({"throughput_kwh": 4 * 365 * 8.5}, 8.5),
        ({"throughput_kwh": 1e6, "years": 12}, 12),
    ],
)
def test_a_quote_ends_at_the_first_of_its_limits(own, years):
    assert quoted(**own)["battery"]["lifetime_years"] == years


def test_throughput_counts_what_the_new_battery_delivers_beside_an_old_one():
    quote = {"capacity_kwh": 2, "price": 100, "throughput_kwh": 2 * 365 * 6}
    owned = {"capacity_kwh": 3, "round_trip_efficiency": 1}
    assert with_solar(quotes=[quote], existing_battery=owned)["best"]["battery"]["lifetime_years"] == 6


@pytest.mark.parametrize(("own", "subsidy"), [({}, 300), ({"subsidy": 0}, 0), ({"subsidy": 800}, 800)])
def test_a_quotes_own_subsidy_replaces_the_usual(own, subsidy):
    part = quoted(**own)["battery"]
    assert part["capital_cost"] == 2000 - subsidy
    assert part["break_even_price"] == pytest.approx(365 * annuity(15) + subsidy, abs=0.01)


@pytest.mark.parametrize("model", ["simple", "typical"])
@pytest.mark.parametrize(
    "losses",
    [
        {"standby_w": 40},
        {"self_discharge_per_month": 0.5},
        {"converter_loss": {"constant_w": 50, "linear_w": 30}, "power_kw": 2},
        {
            "converter_efficiency": [
                {"power_kw": 0.3, "efficiency": 0.85},
                {"power_kw": 2, "efficiency": 0.96},
            ]
        },
    ],
)
def test_a_quotes_own_losses_are_as_if_the_battery_had_them(model, losses):
    quote = {"capacity_kwh": 4, "price": 2000}
    own, shared, without = (
        with_solar(quotes=[quote | of_quote], battery={"model": model} | of_battery)["options"][1][
            "yearly_saving"
        ]
        for of_quote, of_battery in ((losses, {}), ({}, losses), ({}, {}))
    )
    assert own == shared != without


@pytest.mark.parametrize(
    ("kwh", "subsidy"), [(2, 1800), (4, 2070 + 680), (4.5, 2070 + 760 + 15), (9, 2070 + 760 + 40)]
)
def test_each_tier_is_paid_on_its_own_kwh(kwh, subsidy):
    option = with_solar(capacities_kwh=[kwh], costs={"per_kwh": 1200, "subsidy_tiers": TIERS})["options"][1]
    assert option["cash_flow_lines"]["subsidy"][0] == pytest.approx(subsidy)


def test_the_search_finds_the_size_at_which_a_rebate_tapers():
    assert with_solar(costs={"per_kwh": 1200, "subsidy_tiers": TIERS})["best"]["capacity_kwh"] == 4.2


def test_the_lines_of_the_cash_flow_are_those_worked_out_by_hand():
    replacements = [
        {"part": "battery", "year": 8, "price": 300, "per_kw": 100},
        {"part": "battery", "year": 15, "price": 1e6},
        {"part": "pv", "year": 3, "price": 1e6},
    ]
    costs = {
        "subsidy": 500,
        "upkeep_per_year": 20,
        "tax_credit": {"share": 0.3, "years": 4},
        "replacements": replacements,
    }
    result = four_kwh({"loan": LOAN}, **costs)
    option, payment = result["best"], 1200 * 0.155820  # from a table of capital recovery factors
    expected = {
        "capital": [-2000] + [0] * 15,
        "subsidy": [500] + [0] * 15,
        "tax_credit": [0] + [150] * 4 + [0] * 11,
        "loan": [1200] + [-payment] * 10 + [0] * 5,
        "saving": [0] + [365] * 15,
        "upkeep": [0] + [-20] * 15,
        "replacement": [0] * 8 + [-500] + [0] * 7,
    }
    assert option["cash_flow_lines"] == {
        name: pytest.approx(line, abs=0.01) for name, line in expected.items()
    }
    cash = np.sum(list(expected.values()), axis=0)
    assert option["cash_flow"] == pytest.approx(cash, abs=0.01)
    assert option["net_present_value"] == pytest.approx(cash @ 1.05 ** -np.arange(16), abs=0.02)
    outright = cash - expected["loan"]
    rate = brentq(lambda rate: outright @ (1 + rate) ** -np.arange(16), 0, 1)
    assert (option["internal_rate_of_return"], option["payback_years"]) == (
        pytest.approx(rate, abs=1e-5),
        3.03,
    )
    assert said(result, "loan_payments")["text"].startswith(
        "The loan costs 15.58 a month for 10 years, beside a saving of 28.75"
    )
    assert said(result, "tax_credit")["params"]["amount"] == 600


def test_a_loan_and_a_credit_outlive_the_battery():
    option = four_kwh({"years": 5, "loan": LOAN}, tax_credit={"share": 0.5, "years": 12})["options"][1]
    assert (len(option["cash_flow"]), option["cash_flow"][-1]) == (13, 83.33)
    assert option["payback_years"] == pytest.approx(2000 / (365 + 1000 / 12), abs=0.01)


def test_a_credit_and_a_subsidy_never_pass_the_price():
    option = four_kwh(subsidy=1500, tax_credit={"share": 0.5})["best"]
    assert sum(option["cash_flow_lines"]["tax_credit"]) == 500


def test_a_credit_may_be_for_one_part():
    costs = {"pv_per_kw": 1000, "per_kwh": 300, "tax_credit": {"share": 0.5, "parts": ["pv"]}}
    option = run(body(added_pv_kw=[2], capacities_kwh=[4], costs=costs))["options"][-1]
    assert sum(option["cash_flow_lines"]["tax_credit"]) == 1000


@pytest.mark.parametrize(
    ("finance", "costs"),
    [
        ({"loan": LOAN}, {}),
        ({}, {"tax_credit": {"share": 0.5, "years": 10}, "subsidy_share": 0.2}),
        ({"loan": LOAN | {"rate": 0}}, {"tax_credit": {"share": 0.6}, "subsidy": 900, "subsidy_limit": 700}),
    ],
)
def test_at_its_break_even_price_a_financed_battery_is_worth_nothing(finance, costs):
    price = four_kwh(finance, **costs)["options"][1]["battery"]["break_even_price"]
    assert four_kwh(finance, **costs | {"per_kwh": price / 4})["options"][1][
        "net_present_value"
    ] == pytest.approx(0, abs=0.02)


@pytest.mark.parametrize(
    ("finance", "costs", "code"),
    [
        ({"loan": LOAN | {"rate": 0.3}}, {}, "loan"),
        ({}, {"replacements": [{"part": "battery", "year": 5, "price": 2500}]}, "replacement"),
    ],
)
def test_a_loan_or_a_replacement_that_takes_the_gain_is_named(finance, costs, code):
    assert code in codes(four_kwh(finance, **costs), "reasons")
    assert four_kwh()["pays"]


def test_the_rate_of_return_survives_a_cost_in_the_last_year_but_one():
    option = four_kwh(replacements=[{"part": "battery", "year": 14, "price": 900}])["best"]
    rate = option["internal_rate_of_return"]
    assert np.array(option["cash_flow"]) @ (1 + rate) ** -np.arange(16) == pytest.approx(0, abs=0.1)


def test_upkeep_by_the_kw_grows_with_prices_and_shrinks_the_best_array():
    request = body(*varied(2), capacities_kwh=[], finance={})
    free, dear = (
        run(request | {"costs": {"pv_per_kw": 1000, "pv_upkeep_per_kw_year": each}})["best"]
        for each in (0, 60)
    )
    assert dear["added_pv_kw"] < 0.6 * free["added_pv_kw"]
    assert dear["cash_flow_lines"]["upkeep"][25] == pytest.approx(
        -60 * dear["added_pv_kw"] * 1.02**24, abs=0.01
    )


@pytest.mark.parametrize(
    ("fields", "upkeep", "is_warned"),
    [
        ({"costs": {}}, 30, False),
        ({"costs": {"pv_upkeep_per_year": 7}}, 7, False),
        ({"costs": {"pv_per_kw": 1000}}, 0, True),
        ({"costs": {"pv_per_kw": 1000, "pv_upkeep_per_kw_year": 0}}, 0, False),
        ({"costs": {}, "quotes": [{"added_pv_kw": 2, "price": 100}]}, 0, True),
    ],
)
def test_panels_at_the_default_price_have_a_default_upkeep_and_others_a_warning(fields, upkeep, is_warned):
    result = run(body(added_pv_kw=[2], capacities_kwh=[]) | fields)
    assert result["best"]["cash_flow_lines"].get("upkeep", [0, 0])[1] == -upkeep
    assert ("no_pv_upkeep" in codes(result)) == is_warned


@pytest.mark.parametrize(("per_kw", "severity"), [(1000, "note"), (2200, "caution")])
def test_no_upkeep_is_a_caution_where_a_usual_one_would_overturn_the_answer(per_kw, severity):
    found = warning(
        run(body(added_pv_kw=[2], capacities_kwh=[], costs={"pv_per_kw": per_kw})), "no_pv_upkeep"
    )
    assert (found["severity"], found["params"]["loss"]) == (severity, pytest.approx(30 * annuity(15)))


def test_co2_follows_the_grids_intensity_hour_by_hour():
    request = body(battery=LOSSLESS, added_pv_kw=[2], capacities_kwh=[4])
    assert run(request)["best"]["yearly_co2_avoided_kg"] is None
    assert [each["yearly_co2_avoided_kg"] for each in run(request | {"co2_kg_per_kwh": 0.4})["options"]] == [
        0,
        0,
        1314,
        1314,
    ]
    clean_noons = np.where((HOURS % 24 >= 9) & (HOURS % 24 < 15), 0.1, 0.6)
    for given in (series(clean_noons), series(clean_noons[:48]) | {"start": "2019-06-01T00:00:00+01:00"}):
        result = run(request | {"co2_kg_per_kwh": given})
        assert result["best"]["yearly_co2_avoided_kg"] == pytest.approx(365 * (5 * 0.1 + 4 * 0.6), abs=0.1)
    assert "intensity_borrowed" in codes(result)


@pytest.mark.parametrize(("kind", "field"), [("investment", "quotes"), ("economics", "products")])
def test_a_catalogue_of_two_hundred_is_ranked(kind, field):
    sizes = np.linspace(1, 10, 200).round(2)
    offers = [{"capacity_kwh": kwh, "price": 500 + 100 * kwh} for kwh in sizes.tolist()]
    site = {
        name: series(values[:144])
        for name, values in (("load_kwh", 0.5 + 0 * HOURS), ("pv_kwh", 1.5 * (abs(HOURS % 24 - 11.5) < 3)))
    }
    request = {
        "site": site,
        "battery": LOSSLESS,
        "dispatch": "self_consumption",
        "finance": {"capacity_fade_per_year": 0},
        field: offers,
    }
    own = (
        {"tariff": FLAT} if kind == "economics" else {"tariffs": [FLAT], "owns_site_pv": True, "budget": 1200}
    )
    result = Workspace().run(kind, request | own)
    assert (len(result["options"]), result["best"]["capacity_kwh"]) == (201, pytest.approx(6, abs=0.03))
    assert len(result["warnings"]) < 8


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"costs": {"subsidy_tiers": TIERS[::-1]}}, "costs.subsidy_tiers: .*in order"),
        ({"costs": {"tax_credit": {"share": 30}}}, "costs.tax_credit.share"),
        ({"finance": {"loan": {"rate": 7, "years": 5}}}, "finance.loan.rate: .*0.95"),
        ({"quotes": [{"capacity_kwh": 4, "price": 10, "subsidy": 11}]}, "quotes.0.subsidy"),
        ({"co2_kg_per_kwh": series(400 + 0 * HOURS)}, "co2_kg_per_kwh: .*0.001"),
        ({"co2_kg_per_kwh": 400}, "co2_kg_per_kwh"),
        (
            {
                "battery": {"c_rate": None},
                "costs": {"replacements": [{"part": "battery", "year": 5, "per_kw": 9}]},
            },
            "costs.replacements.0.per_kw",
        ),
        (
            {
                "battery": {"c_rate": None},
                "quotes": [{"capacity_kwh": 4, "price": 1, "converter_loss": {"linear_w": 9}}],
            },
            "quotes.0.power_kw",
        ),
    ],
)
def test_bad_money_names_its_field(fields, words):
    with pytest.raises(InputError, match=words):
        run(body() | fields)


@pytest.mark.parametrize("kwh", [2, 5, 13.5])
def test_the_range_from_coarse_readings_holds_the_five_minute_saving(real_data, kwh):
    home = pd.read_csv(real_data / "households/seattle.csv")[["load_kwh", "pv_kwh"]].clip(0).fillna(0)

    def option(steps):
        sums = home.groupby(np.arange(len(home)) // steps).sum()
        site = {name: series(sums[name]) | {"interval_minutes": 5 * steps} for name in sums}
        request = {"site": site, "tariff": FLAT, "capacities_kwh": [kwh], "battery": {"c_rate": 0.5}}
        result = Workspace().run("economics", request | {"year_spread": {"load": 0, "pv": 0}})
        assert ("saving_understated" in codes(result)) == (steps > 1)
        return result["options"][1]

    fine = option(1)["yearly_saving"]
    for coarse in map(option, (6, 12)):
        assert coarse["yearly_saving_low"] == coarse["yearly_saving"] < fine < coarse["yearly_saving_high"]
