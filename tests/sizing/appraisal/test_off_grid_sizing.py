"""Sizing with no grid, held against the `microgrids` package, plain simulations and a full grid of sizes."""

import functools
from dataclasses import replace
from itertools import product

import microgrids
import numpy as np
import pytest

from sizing.appraisal.appraise import prepare
from sizing.appraisal.designs import TODAY
from sizing.core.context import Context
from sizing.core.errors import InputError
from sizing.investment.schema import InvestmentRequest
from sizing.library import Workspace
from tests.sizing import invariants
from tests.sizing.appraisal.cases import PLAIN_FINANCE, body, codes, run, series, varied

LOAD, SUN = varied(5)
RUNNING = {"min_load_share": 0, "fuel_per_hour": 0.3, "fuel_per_kwh": 0.25, "fuel_price": 1.5, "power_kw": 4}
DIESEL = {"fuel_price": 1.5, "price": 800, "per_kw": 400, "upkeep_per_hour": 0.1}
COSTS = {"pv_per_kw": 1500, "per_kwh": 700}
NO_GRID = {"connected": False}


def asking(**fields):
    return body(LOAD, SUN, **{"tariffs": [{}], "grid": NO_GRID, "generator": DIESEL, "costs": COSTS} | fields)


def with_all_parts(result):
    return next(each for each in result["options"] if each["generator"] and each["pv"] and each["battery"])


def said(result, code):
    return next(each for each in result["verdict"] if each["code"] == code)


def simulated(pv_kw, battery, generator, load=LOAD):
    site = {"load_kwh": series(load), "pv_kwh": series(pv_kw * SUN)}
    request = {"site": site, "grid": NO_GRID, "battery": battery, "generator": generator}
    ends_at = Workspace().run("simulation", request)["final_stored_kwh"] / (battery["capacity_kwh"] or 1)
    return Workspace().run("simulation", request | {"battery": battery | {"initial_soc": min(ends_at, 1)}})


@functools.cache
def searched():
    return run(asking())


@pytest.mark.parametrize(("pv_kw", "kwh", "life_hours"), [(5, 10, 9000), (3, 4, 15000), (7, 12, 2500)])
def test_the_lifetime_cost_and_the_cost_of_a_kwh_match_the_microgrids_package(pv_kw, kwh, life_hours):
    result = run(
        asking(
            added_pv_kw=[pv_kw],
            capacities_kwh=[kwh],
            battery={
                "model": "simple",
                "charge_efficiency": 0.95,
                "discharge_efficiency": 1 / 1.05,
                "c_rate": 1,
            },
            generator=RUNNING
            | {"per_kw": 400, "upkeep_per_hour": 0.08, "life_hours": life_hours, "years": 50},
            costs={
                "pv_per_kw": 1000,
                "per_kwh": 300,
                "pv_upkeep_per_kw_year": 20,
                "upkeep_per_year": 5 * kwh,
            },
            finance=PLAIN_FINANCE | {"years": 11, "pv_years": 20, "project_years": 25},
        )
    )
    system = microgrids.Microgrid(
        microgrids.Project(25, 0.05, 1.0),
        LOAD,
        microgrids.DispatchableGenerator(4, 0.075, 0.25, 1.5, 400, 0.02, life_hours),
        microgrids.Battery(kwh, 300, 5, 11, 1e9, 1, 1, 0.05),
        {"pv": microgrids.Photovoltaic(pv_kw, SUN, 1000, 20, 20, 1)},
    )
    first_year = microgrids.TrajRecorder()
    microgrids.sim_operation(system, first_year)
    system.storage.SoC_ini = first_year.Esto[-1] / kwh  # ours too starts the year as it ends it
    _, theirs = system.simulate()
    ours = with_all_parts(result)["off_grid"]
    lines, costs = ours["lifetime_cost_lines"], theirs.system
    assert [lines[name] for name in ("capital", "fuel", "upkeep", "residual")] == pytest.approx(
        [costs.investment, costs.fuel, costs.om, costs.salvage], rel=0.005
    )
    # It pays for a part on the day that the last wears out, and we pay at that year's end.
    assert costs.replacement / 1.05 < lines["replacement"] <= costs.replacement
    assert ours["cost_per_kwh"] / ours["lifetime_cost"] == pytest.approx(theirs.lcoe / theirs.npc, rel=0.001)
    assert sum(ours["lifetime_cost_lines"].values()) == pytest.approx(ours["lifetime_cost"], abs=0.05)
    invariants.investment(result)


def test_ageing_is_as_if_every_year_were_simulated():
    finance = {"years": 8, "project_years": 12, "capacity_fade_per_year": 0.04, "pv_fade_per_year": 0.01}
    request = asking(
        added_pv_kw=[6], capacities_kwh=[12], generator=RUNNING | {"price": 2000}, finance=finance
    )
    option = with_all_parts(run(request | {"battery": {"model": "typical", "power_kw": 5}}))
    fuel_costs = [
        simulated(
            6 * 0.99**age,
            {"model": "typical", "capacity_kwh": 12 * 0.96 ** (age % 8), "power_kw": 5},
            RUNNING,
        )["cost"]
        * 1.02**age
        for age in range(12)
    ]
    assert option["cash_flow_lines"]["saving"][1:] == pytest.approx(np.negative(fuel_costs), rel=0.04)
    assert option["off_grid"]["lifetime_cost_lines"]["fuel"] == pytest.approx(
        fuel_costs @ 1.05 ** -np.arange(1.0, 13), rel=0.02
    )
    assert option["cash_flow_lines"]["replacement"][8] == -12 * 700
    assert option["battery"]["lifetime_years"] == 8


def test_the_search_is_within_three_percent_of_a_full_grid():
    shortlist = prepare(InvestmentRequest(**asking()), Context())
    offers, valuation = shortlist.valuation.offers, shortlist.valuation
    sizes = product(
        [0, 0.8, 1, 1.25, 1.5, 2, 3], [3, 4, 5, 6, 7, 8.5, 10], [6, 8, 10, 11, 12, 13, 15, 18, 24]
    )
    designs = [
        replace(offers.sized(kw, kwh, kwh / 2), generator=offers.generator(power)) for power, kw, kwh in sizes
    ]
    best = shortlist.best_of(designs)
    assert best != TODAY
    assert searched()["best"]["off_grid"]["lifetime_cost"] <= -1.03 * valuation.worth(best)
    assert searched()["best"]["off_grid"]["unserved_share_high"] <= 0.01


def test_the_sentences_are_those_of_a_plain_simulation_of_the_best():
    result, best = searched(), searched()["best"]
    battery = {"capacity_kwh": best["capacity_kwh"], "power_kw": best["power_kw"]}
    year = simulated(best["added_pv_kw"], battery, {"power_kw": best["generator_kw"], "fuel_price": 1.5})
    use = said(result, "generator_use")["params"]
    assert (use["hours"], use["starts"], use["fuel_cost"]) == pytest.approx(
        (year["generator"]["hours"], year["generator"]["starts"], year["cost"]), rel=0.01
    )
    assert best["self_sufficiency"] == pytest.approx(year["self_sufficiency"], abs=0.002)
    unserved = said(result, "load_unserved")["params"]
    assert unserved["unserved_share"] == pytest.approx(year["unserved_kwh"] / year["load_kwh"], abs=5e-4)
    assert float(unserved["later"].rstrip("%")) >= 100 * unserved["unserved_share_high"]
    assert f"{best['off_grid']['lifetime_cost']:,.0f} in all over 15 years" in result["verdict"][0]["text"]
    assert (result["pays"], result["meets_target"], result["detail"]["bills"]) == (False, True, [])
    assert best["net_present_value"] == -best["off_grid"]["lifetime_cost"]


@pytest.mark.parametrize("spread", [{}, {"load": 0.01, "pv": 0.15}])
def test_nine_years_in_ten_are_within_the_limit(spread):
    request = asking(generator=None, year_spread=spread, added_pv_kw=[12], max_unserved_share=0.02)
    best = run(request)["best"]
    valuation = prepare(InvestmentRequest(**request), Context()).valuation
    run_of_best = valuation.poor_year(valuation.offers.sized(12, best["capacity_kwh"], best["power_kw"]))
    random, spread = np.random.default_rng(0), valuation.question.year_spread
    factors = np.exp([spread.load * random.standard_t(4, 300), spread.pv * random.standard_normal(300)]).T
    shares = [
        valuation.years[run_of_best._replace(load_factor=load, pv_factor=pv)].unserved_share
        for load, pv in factors
    ]
    assert 0.88 <= np.mean(np.array(shares) <= 0.02) < 0.99


def test_a_tighter_limit_never_costs_less_and_a_generator_never_more():
    loose, tight, without = (
        run(asking(**each))["best"]["off_grid"]
        for each in ({"max_unserved_share": 0.1}, {"max_unserved_share": 0}, {"generator": None})
    )
    usual = searched()["best"]["off_grid"]["lifetime_cost"]
    assert loose["lifetime_cost"] < usual < min(tight["lifetime_cost"], without["lifetime_cost"])
    assert tight["unserved_share_high"] == 0


def test_a_site_on_diesel_is_told_what_panels_and_a_battery_save():
    result = run(asking(generator=DIESEL | {"power_kw": 6, "owned": True}))
    today, best = result["options"][0], result["best"]
    assert today["yearly_cost"] == pytest.approx(
        simulated(0, {"capacity_kwh": 0}, {"power_kw": 6, "fuel_price": 1.5})["cost"], abs=0.01
    )
    saved = today["off_grid"]["lifetime_cost"] - best["off_grid"]["lifetime_cost"]
    assert said(result, "cheaper_than_today")["params"]["net_present_value"] == pytest.approx(saved, abs=0.02)
    assert (result["pays"], best["generator_kw"], result["reasons"]) == (True, 0, [])


def test_a_part_that_is_left_out_is_so_for_the_cost_stated():
    result = run(asking(generator=DIESEL | {"price": 60000}))
    (reason,) = result["reasons"]
    assert (reason["part"], reason["code"]) == ("generator", "costs_more")
    with_one = max(each["net_present_value"] for each in result["options"] if each["generator"])
    assert reason["params"]["loss"] == pytest.approx(result["best"]["net_present_value"] - with_one, abs=0.02)


def test_each_quote_gets_the_generator_that_it_needs():
    quotes = [
        {"added_pv_kw": 3, "capacity_kwh": 5, "price": 5000},
        {"added_pv_kw": 25, "capacity_kwh": 60, "price": 40000},
    ]
    small, large = (each for each in run(asking(quotes=quotes))["options"] if each["is_quote"])
    assert small["generator_kw"] > 0 == large["generator_kw"]
    assert small["within_limits"]
    assert large["within_limits"]


@pytest.mark.parametrize(
    ("fields", "remedy"),
    [
        ({"generator": None, "max_pv_kw": 3}, "more room for panels"),
        ({"budget": 500}, "a larger budget"),
        ({"generator": None, "battery": {"power_kw": 0.5}}, "other sizes"),
    ],
)
def test_a_limit_out_of_reach_gets_a_reason_and_no_huge_battery(fields, remedy):
    result = run(asking(**fields))
    assert (result["meets_target"], result["best"]["capital_cost"]) == (False, 0)
    assert said(result, "what_it_takes")["params"]["needs"] == [remedy]
    invariants.investment(result)


def test_a_month_of_darkness_needs_a_generator():
    dark = SUN * (np.arange(8760) > 60 * 24)
    result = run(body(LOAD, dark, tariffs=[{}], grid=NO_GRID))
    assert [each["code"] for each in result["verdict"]] == ["target_out_of_reach", "needs_generator"]


def test_an_import_limit_of_nothing_says_that_lost_load_is_free():
    result = run(body(LOAD, SUN, grid={"import_limit_kw": 0}, added_pv_kw=[5], capacities_kwh=[10]))
    assert result["recommendation"].startswith("Going by lost load that costs nothing")
    assert (
        "grid.connected"
        in next(each for each in result["warnings"] if each["code"] == "unserved_load")["fields"]
    )


def test_defaults_are_named_and_the_inputs_ask_the_same_again():
    request = {"site": {"dataset_id": "sample"}, "site_pv_kw": 6.5, "owned_pv_kw": 0, "grid": NO_GRID}
    result = run(
        request
        | {"generator": {"fuel_price": 1.5, "power_kw": 3}, "added_pv_kw": [6], "capacities_kwh": [12]}
    )
    assert {"default_generator_costs", "peaks_hidden"} <= codes(result)
    assert not codes(result) & {"default_tariff", "unusual_prices", "unserved_load"}
    assert run(result["inputs"])["best"] == result["best"]


@pytest.mark.parametrize(
    ("fields", "field"),
    [
        ({"generator": {"power_kw": 3}}, "generator.fuel_price"),
        ({"generator": {"fuel_price": 1, "owned": True}}, "generator.power_kw"),
        ({"tariffs": [{"import_per_kwh": 0.2}]}, "tariffs"),
        ({"dispatch": "predictive"}, "dispatch"),
        ({"outage": {"hours": 4}}, "outage.hours"),
        ({"grid": {}}, "generator"),
        ({"grid": {}, "generator": None, "max_unserved_share": 0.1}, "max_unserved_share"),
    ],
)
def test_what_has_no_meaning_is_refused(fields, field):
    with pytest.raises(InputError) as raised:
        run(asking(**fields))
    assert raised.value.field == field


def test_solar_with_no_battery_is_doubted():
    assert "solar_without_battery" in codes(run(asking(capacities_kwh=[], added_pv_kw=[4])))
    assert "solar_without_battery" not in codes(searched())


def test_a_cabin_is_sized_for_its_inverter_too_and_gets_no_toy_generator():
    cabin = body(LOAD / 100, SUN, tariffs=[{}], grid=NO_GRID, battery={"model": "typical"})
    result = run(cabin)
    assert result["meets_target"]
    assert "inverter_use" in codes(result)
    generators_kw = {each["generator_kw"] for each in run(cabin | {"generator": DIESEL})["options"]}
    assert min(generators_kw - {0}) >= 0.5


def test_an_owned_generator_that_is_too_small_points_to_a_larger():
    small = asking(generator=DIESEL | {"power_kw": 0.5, "owned": True})
    assert "larger_generator_not_tried" in codes(run(small))
