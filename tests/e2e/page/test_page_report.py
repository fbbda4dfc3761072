"""The calculator's folded controls, and the report that must account for each of them."""

import csv
import io
import json
import math
import re

import pytest
from playwright.sync_api import expect

from tests.e2e.page import browsing
from tests.e2e.page.browsing import PRICES, with_plain_terms
from tests.e2e.page.meter_files import home_csv
from tests.e2e.page.plan_files import URDB_RATE

browser, visit = browsing.browser, browsing.visit
NUMBERS = {"yearly_load_kwh": 6000, "peak_kw": 5}
# Each name, and what is typed in it. No two are alike, so that each can be looked for in the report.
EVERY_NUMBER = dict(
    pair.split("=")
    for pair in """
    yearly_load_kwh=9,871 peak_kw=3.17 latitude_deg=41.23 yearly_yield=1,313 existing_kwh=2.19
    existing_kw=1.23 roof_kw=4.57 inverter_kw=3.71 car_kwh=1,777 car_kw=6.13 car_days=4 heat_pump_kwh=1,919
    import_per_kwh=0.371 export_per_kwh=0.043 window_per_kwh=0.117 above_kwh=263 tier_per_kwh=0.419
    standing_per_day=0.773 demand_per_kw_month=2.93 quote_pv_kw=2.41 quote_kwh=7.31 quote_kw=3.47
    quote_price=8,123 quote_battery_price=4,567 budget=19,001 subsidy=311 subsidy_per_kwh=23.5
    pv_subsidy=433 tax_credit_share=12.5 tax_credit_years=6 loan_rate=5.75 loan_years=8 loan_share=62.5
    rebate_up_to_kwh=5.53 rebate_per_kwh=47.5 years=13 life_spread=27.5 cycle_life=5,432
    capacity_fade_per_year=1.75 upkeep_per_year=37.5 pv_years=22 pv_upkeep_per_year=28.5
    pv_upkeep_per_kw_year=9.25 new_inverter_price=987 new_inverter_year=11 discount_rate=3.25
    price_growth=1.35 export_price_growth=0.65 power_kw=2.87 round_trip_efficiency=88.5 export_limit_kw=4.93
    reserve_soc=17.5
    outage_hours=2.25 outage_share=81.5 outage_load_share=43.5
    """.split()  # noqa: SIM905
)


def with_numbers(visitor, place="Berlin"):
    visitor("[value=numbers]").check()
    visitor("[name=place]").select_option(place)
    return visitor


def with_a_quote(visitor, **quote):
    visitor.upload({"home.csv": home_csv()})
    visitor("#form [value=quotes]").check()
    with_plain_terms(visitor, import_per_kwh=0.3, export_per_kwh=0.1, **quote)
    return visitor


def test_someone_with_three_numbers_sees_none_of_the_further_controls(visit):
    visitor = with_numbers(visit(width=360))
    assert [each.get_attribute("name") for each in visitor("#form .field [name]:visible").all()] == [
        *("yearly_load_kwh", "load_pattern", "peak_kw", "place", "yearly_yield"),
        *PRICES,
    ]
    assert visitor("#form summary:visible").count() == 2


def test_the_report_has_every_number_that_was_typed_and_calls_none_of_them_assumed(visit):
    visitor = with_numbers(visit(width=360), "elsewhere")
    for name in ("has_battery", "add_solar", "add_car", "add_heat_pump"):
        visitor.tick(name)
    visitor("#form [value=quotes]").check()
    visitor.unfold()
    for noun in ("window", "tier", "rebate"):
        visitor.add(noun)
    for name, value in {"hemisphere": "south", "facing": "270", "heat_pump_in_estimate": "yes"}.items():
        visitor(f"[name={name}]").select_option(value)
    visitor.fill(**EVERY_NUMBER, start="01:00", end="05:00")
    shown = visitor.page.evaluate(
        "[...document.querySelectorAll('#form [inputmode]')].filter((e) => e.offsetParent).map((e) => e.name)"
    )
    assert set(shown) == EVERY_NUMBER.keys()
    visitor.calculate()
    rows = visitor.assumptions()
    figures = set(map(float, re.findall(r"\d+(?:\.\d+)?", " ".join(rows.values()).replace(",", ""))))
    assert [
        name for name, typed in EVERY_NUMBER.items() if float(typed.replace(",", "")) not in figures
    ] == []
    # The page has no control for these.
    assert [term for term, said in rows.items() if said.endswith(("assumed", "example"))] == [
        "Its direction",
        "Their tilt",
        "Panel ageing",
    ]
    assert (rows["New panels"], rows["Place"]) == ("They face west", "At 41.23° south")
    assert "part of the use above" in rows["Heat pump"]
    assert "added to the home’s use" in rows["Car"]
    assert (visitor.overflow_px(), visitor.accessibility_faults()) == (0, [])

    visitor.fill(years="")
    visitor.calculate()
    rows = visitor.assumptions()
    assert (rows["Battery life"].endswith("assumed"), rows["Cycle life"].endswith("assumed")) == (True, False)


def test_a_heat_pump_that_is_there_already_adds_nothing_to_the_use(visit):
    visitor = with_numbers(visit())
    visitor.tick("add_heat_pump")
    visitor("#form [value=quotes]").check()
    visitor.fill(yearly_load_kwh=6000, peak_kw=0, heat_pump_kwh=2000, import_per_kwh=0.3)
    visitor.fill(quote_kwh=5, quote_price=1000)
    for choice, yearly_kwh in (("", 8000), ("yes", 6000)):
        visitor("[name=heat_pump_in_estimate]").select_option(choice)
        visitor.calculate()
        assert visitor.result()["today"]["yearly_cost"] == pytest.approx(0.3 * yearly_kwh, abs=1)


def test_a_rebate_in_tiers_a_tax_credit_upkeep_and_a_loan_come_out_as_by_hand(visit):
    visitor = with_a_quote(visit(), quote_kwh=9, quote_price=5000, upkeep_per_year=57, tax_credit_share=10)
    for limit_kwh, rate in ((20, 50), (4, 200)):
        visitor.add("rebate")
        visitor.fill(rebate_up_to_kwh=limit_kwh, rebate_per_kwh=rate)
    visitor.fill(loan_rate=0, cycle_life=99999)
    assert visitor.request() is None
    expect(visitor("[name=loan_years][aria-invalid]")).to_be_focused()
    visitor.fill(loan_years=5)
    visitor.calculate()
    cost = 5000 - 4 * 200 - 5 * 50
    gain = {years: years * (657 - 57) + 500 - cost for years in (10, 15, 20)}
    assert visitor.figure("Lifetime gain") == f"{gain[15]:,}"
    by_life = f"It gains {gain[10]:,} if the battery lasts 10 years, and gains {gain[20]:,} if 20"
    assert by_life in visitor.text(".figures")
    assert visitor.figure("Loan") == f"{cost / 60:.0f} a month"
    visitor("figure:has-text('year by year') .plot").press("Home")
    visitor("figure:has-text('year by year') .plot").press("ArrowRight")
    assert visitor.text("figure:has-text('year by year') .readout") == (
        f"Year 1 brings 1,100, which leaves you {cost - 1100:,} behind."
    )
    assert re.search(r"\d+ set$", visitor.text("#more summary"))


def test_the_timer_is_shown_with_what_it_earns(visit):
    visitor = visit(width=360)
    visitor.upload({"home.csv": home_csv(["load"])})
    visitor("#form [value=quotes]").check()
    visitor.add("window")
    with_plain_terms(visitor, import_per_kwh=0.3, quote_kwh=9, quote_price=3000)
    visitor.fill(start="00:00", end="06:00", window_per_kwh=0.1)
    visitor.calculate()
    timer = visitor.result()["detail"]["setup_timer"]
    assert timer["saving"] == pytest.approx(657, abs=5)
    visitor("#timer summary").press("Enter")
    assert f"saves {timer['saving']:.0f} a year" in visitor.text("#timer summary")
    assert [row.split("\t") for row in visitor("#timer tbody tr").all_inner_texts()] == [
        [f"{each['start']} to {each['end']}", f"Charge from the grid up to {each['soc']:.0%}", "All year"]
        for each in timer["windows"]
    ]
    assert (visitor.overflow_px(), visitor.accessibility_faults()) == (0, [])


def test_a_business_sees_its_peak_and_the_power_chosen(visit):
    visitor = visit()
    visitor.upload({"works.csv": home_csv(["load"], 28).replace("12:00,0.50", "12:00,8.50")})
    visitor.unfold()
    visitor.fill(import_per_kwh=0.2, demand_per_kw_month=30, per_kwh=100, fixed=0, per_kw=100)
    visitor.calculate()
    best = visitor.result()["best"]
    peaks = best["peaks"]
    assert peaks["after_kw"] < peaks["before_kw"] / 2
    assert visitor.figure("Peak demand") == f"{peaks['before_kw']:.3g} → {round(peaks['after_kw'], 1):g} kW"
    assert f"with a battery of {round(best['power_kw'], 2):g} kW" in visitor.text(".figures")
    assert re.fullmatch(r"[\d.]+\skWh, [\d.]+\skW \(best\)", visitor("#table .best th").text_content())
    assert visitor.assumptions()["Power"] == "Whichever pays best"
    sizes = visitor("figure:has-text('Saving by size') polyline").get_attribute("points").split()
    assert len({point.split(",")[0] for point in sizes}) == len(sizes)


def test_quotes_on_a_phone_lead_with_the_best_and_mark_those_beyond_a_limit(visit):
    visitor = visit(width=320)
    visitor.tick("add_solar")
    with_a_quote(visitor, budget=4000, roof_kw=3, quote_name="Dear", quote_kwh=9, quote_price=4500)
    visitor.add("quote")
    visitor.fill(quote_name="Wide", quote_pv_kw=4, quote_price=3900)
    visitor.add("quote")
    visitor.fill(quote_name="Ridge Road Renewables", quote_price=2000)
    assert visitor.request() is None
    visitor.fill(quote_kwh=6.1)
    visitor("#more summary").click()
    visitor.calculate()
    headings = visitor("#comparisons thead th").all_inner_texts()
    assert headings[1] == "Ridge Road Renewables (best)"
    assert {"Dear (over the budget)", "Wide (over the roof limit)"} < set(headings)
    box, frame = (visitor(f"#comparisons {each}").bounding_box() for each in ("th >> nth=1", ".scrolls"))
    assert box["x"] + box["width"] <= frame["x"] + frame["width"] + 0.5
    expect(visitor("[name=budget][data-caution]")).to_be_visible()

    # 6.1 kWh a day earn 0.20 each for 15 years: 6,679.5, which must not become 6,680.
    assert visitor.result()["best"]["battery"]["break_even_price"] == pytest.approx(6679.5)
    assert "6,679 for the battery" in visitor("#table .best td").all_text_contents()


def test_plans_keep_their_names_in_the_verdict_the_notes_and_the_downloads(visit):
    visitor = with_a_quote(visit(), quote_kwh=9, quote_price=3000)
    visitor.fill(export_per_kwh=0)
    visitor.add("plan")
    visitor.use_plan_file(json.dumps({name: value for name, value in URDB_RATE.items() if name != "dgrules"}))
    visitor("[name=plan_name]").first.fill("Mine")
    visitor.fill(plan_name="=Thrifty <i>", export_per_kwh=0.1)
    assert "on plan “=Thrifty <i>”" in visitor.calculate()
    said = visitor.text("#result")
    assert "Plan “=Thrifty <i>”: The rate names no rule" in said
    assert not re.search(r"[Pp]lan \d(?!:| \(today’s\):)", said)
    names = ["Plan 1 (today’s): Mine", "Plan 2: =Thrifty <i>"]
    rows = csv.DictReader(io.StringIO(visitor.download("Every choice")))
    assert {(int(row["tariff_index"]), row["plan"]) for row in rows} == set(enumerate(names))
    assert json.loads(visitor.download("Everything"))["plan_names"] == names


def test_part_months_are_marked_in_the_bills(visit):
    visitor = visit()
    header, *lines = home_csv(days=375).splitlines()
    visitor.upload({"home.csv": "\n".join([header, *lines[10 * 24 :]])})
    visitor("#form [value=quotes]").check()
    visitor.fill(import_per_kwh=0.3, export_per_kwh=0.1, quote_kwh=9, quote_price=3000)
    visitor.calculate()
    months = visitor("#bills option").all_text_contents()
    assert [each for each in months if "days" in each] == [
        "January 2025 (21 of 31 days)",
        "January 2026 (10 of 31 days)",
    ]
    assert visitor("figure:has-text('Your bills by month') .pale").count() == 2 * 2
    assert "part months" in visitor.text("figure:has-text('Your bills by month') figcaption")


def test_the_winters_time_in_a_power_cut_stands_beside_the_typical_one(visit):
    visitor = with_numbers(visit(), "Hobart")
    visitor("#form [value=quotes]").check()
    visitor.unfold()
    visitor.fill(**NUMBERS, import_per_kwh=0.3, export_per_kwh=0.1, quote_kwh=10, quote_price=1000)
    visitor.fill(reserve_soc=80)
    visitor.calculate()
    outage = visitor.result()["detail"]["outage"]
    typical, winter = (math.floor(each["median_hours"]) for each in (outage, outage["worst_season"]))
    assert 10 <= winter < typical < 168
    assert f"{typical} hours\ntypically, and {winter} hours in winter, " in visitor.text(".figures")


def test_a_time_to_last_in_a_power_cut_sets_the_reserve_and_rules_out_what_is_too_small(visit):
    visitor = with_a_quote(visit(width=360), quote_name="Small", quote_kwh=1, quote_price=100)
    visitor.add("quote")
    visitor.fill(quote_name="Large", quote_kwh=6, quote_price=12000, outage_hours=8, outage_load_share=50)
    visitor.calculate()
    best = visitor.result()["best"]
    reserve = best["outage_reserve"]
    # It is down to its reserve some eight hours before sunrise, and those take 2 kWh at 0.25 kW.
    assert 1 < 6 * reserve["reserve_soc"] < 3
    assert reserve["cost_per_year"] == pytest.approx(6 * reserve["reserve_soc"] * 365 * 0.2, rel=0.02)
    assert visitor.figure("Reserve for power cuts") == f"{round(100 * reserve['reserve_soc'], 1):g}%"
    assert f"it costs {reserve['cost_per_year']:.0f} a year" in visitor.text(".figures")
    # It loses money, but it is the advice, and not something to buy "anyway".
    assert (best["net_present_value"] < 0, visitor("#answer h3").count()) == (True, 0)
    assert visitor("#comparisons thead th").all_inner_texts()[1:] == [
        "Large (best)",
        "Small (would not last the power cut)",
    ]
    assert visitor.assumptions()["In this share of cuts"] == "95% assumed"
    assert (visitor.overflow_px(), visitor.accessibility_faults()) == (0, [])

    visitor.fill(budget=500)
    visitor.calculate()
    assert visitor.result()["verdict"][0]["code"] == "target_out_of_reach"
    assert "Reserve for power cuts" not in visitor.text("#answer")
    assert "(best)" not in visitor("#result").text_content()
