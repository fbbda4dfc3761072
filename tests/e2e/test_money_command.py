"""The money table of `sizer size`."""

import json
import re

import pytest
from typer.main import get_command
from typer.testing import CliRunner

from service.cli import app
from service.cli.flags import _FLAG_OF_FIELD
from tests.e2e.page.meter_files import BEHIND_BATTERY, home_csv

PRICES = "--import-price 0.3 --export-price 0.1 --battery-price 450 --fixed-price 500"


@pytest.fixture
def size(sizer_service, tmp_path):
    def run(options, channels=("load", "pv"), exit_code=0):
        (path := tmp_path / "home.csv").write_text(home_csv(channels))
        files = [] if "--sample" in options or "--yearly-kwh" in options else [str(path)]
        arguments = ["size", *files, "--level", "0.5", "--url", sizer_service.url, *options.split()]
        outcome = CliRunner().invoke(app, arguments, catch_exceptions=False)
        assert outcome.exit_code == exit_code, outcome.output
        return " ".join((outcome.stderr if exit_code else outcome.stdout).split())

    return run


def test_the_table_has_the_figures_worked_out_by_hand(size):
    printed = size(f"{PRICES} --round-trip-efficiency 1 --battery-model simple")
    # Up to 9 kWh a day are kept at 0.30 rather than sold at 0.10, by a battery that costs 500 + 450 a kWh.
    rows = re.findall(r" ([\d.]+) ([\d,]+) (\d+) \S+ \S+ \S+% \d+%", printed)
    assert len(rows) > 5
    for kwh, cost, saving in rows:
        assert (cost, saving) == (f"{500 + 450 * float(kwh):,.0f}", f"{73 * min(float(kwh), 9):.0f}")
    # A tenth kWh saves nothing at first, but makes up for ageing later.
    assert re.search(r" 10 5,000 657 \S+ \S+ \S+ 100% best ", printed)
    assert "A battery of 10 kWh pays best" in printed
    assert "Time served" in printed
    assert not {"(example)", "(assumed)", "unusual."} & set(printed.replace(";", "").split())


def test_json_keeps_the_sizes_where_they_were(size):
    plain, priced = (json.loads(size(f"--json {options}")) for options in ("", f"{PRICES} --years 10"))
    economics = priced.pop("economics")
    for result in (plain, priced):
        del result["inputs"]["site"]["dataset_id"]
    assert priced == plain
    assert economics["options"][-1]["lifetime_years"] == 10


@pytest.mark.parametrize(
    "options", [PRICES, "--import-price 0.3 --quote 5=2000 --quote 9=3000 --existing-kwh 2"]
)
def test_the_json_for_a_battery_alone_advises_what_the_table_does(size, options):
    economics = json.loads(size(f"--json {options}"))["economics"]
    best = economics["best"]
    assert economics["pays"]
    row = rf" {best['capacity_kwh']:g} {best['capital_cost']:,.0f} {best['yearly_saving']:,.0f} \S+ "
    assert re.search(rf"{row}{best['net_present_value']:,.0f} \S+ \S+ best ", size(options))


def test_a_budget_gives_the_investment_result_whose_recommendation_is_printed(size):
    options = f"{PRICES} --budget 400"
    result = json.loads(size(f"--json {options}"))
    assert result.keys() == {"investment"}
    assert "over_budget" in [reason["code"] for reason in result["investment"]["reasons"]]
    assert f"{result['investment']['recommendation']} (--budget)" in size(options)


def test_cautions_come_before_notes_with_the_flags_that_settle_them(size):
    warnings = json.loads(size("--json --import-price 0.3 --budget 9000"))["investment"]["warnings"]
    printed = size("--import-price 0.3 --budget 9000")
    assert {each["severity"] for each in warnings} == {"caution", "note"}
    assert all(f"{each['severity'].title()}: {each['text']}" in printed for each in warnings)
    assert printed.rindex("Caution: ") < printed.index("Note: ")
    [prices] = [each["text"] for each in warnings if each["code"] == "default_costs"]
    assert f"{prices} (--battery-price, --fixed-price" in printed


def test_every_flag_in_the_table_of_fields_exists():
    flags = {flag for option in get_command(app).commands["size"].params for flag in option.opts}
    assert set(re.findall(r"--[a-z\d-]+", " ".join(_FLAG_OF_FIELD.values()))) <= flags


def test_prices_that_are_not_the_users_are_labelled(size):
    printed = size("--sample --import-price 0.4")
    assert "import 0.4 a kWh; export 0.05 (example); battery 450 a usable kWh (example)" in printed
    assert "With example prices, not yours: Going by a generated sample, a battery" in printed
    assert '"example_prices"' in size("--sample --json")
    printed = size("--import-price 0.3")
    assert "export 0 (assumed); battery 600 a usable kWh (assumed)" in printed


def test_quotes_and_cheap_hours_for_a_home_with_no_pv(size):
    printed = size("--import-price 0.3 --window 0:00-6:00=0.1 --quote 5=9000 --quote 9=20000", ["load"])
    assert "no sizes by service level" in printed
    assert "No battery pays. Batteries are too dear: the nearest, quote 1 (a battery of 5 kWh)" in printed
    assert " 9 20,000 " in printed


def test_a_real_battery_saves_less_than_a_lossless_one(size):
    real, simple = (
        json.loads(size(f"--json --import-price 0.3 --export-price 0.1 --quote 9=100 {more}"))
        for more in ("", "--battery-model simple")
    )
    assert (
        0.7 < real["economics"]["best"]["yearly_saving"] / simple["economics"]["best"]["yearly_saving"] < 0.98
    )


def test_a_battery_on_top_of_one_that_is_there(size):
    prices = "--import-price 0.3 --export-price 0.1 --quote 3=1850 --quote 9=1850"
    printed = size(f"{prices} --round-trip-efficiency 1 --battery-model simple --existing-kwh 6")
    # Little more than 3 of the night's 9 kWh are left to serve.
    assert " 3 1,850 219 " in printed
    assert " 9 1,850 657 " not in printed
    assert "on top of 6 kWh already there" in printed


def test_a_reserve_is_kept_in_the_existing_battery_too(size):
    printed = size(
        f"{PRICES} --round-trip-efficiency 1 --battery-model simple --existing-kwh 6 --reserve-soc 0.5 --json"
    )
    # Half of its 6 kWh serves the night's 9, less the twentieth that it loses on the way out.
    assert json.loads(printed)["economics"]["options"][0]["yearly_import_kwh"] == pytest.approx(
        365 * (9 - 3 * 0.95), rel=0.002
    )


def test_a_battery_in_the_readings_is_not_counted_twice(size):
    def bought_kwh(more):
        printed = size(f"{PRICES} --json --existing-kwh 3 --battery-model simple {more}", BEHIND_BATTERY)
        return json.loads(printed)["economics"]["options"][0]["yearly_import_kwh"]

    assert bought_kwh("--existing-in-readings") == pytest.approx(365 * 6, rel=0.02)
    assert bought_kwh("") < 365 * 3.5


def test_a_car_and_a_heat_pump_are_added_to_the_load(size):
    plain, loaded = (
        json.loads(size(f"--json --import-price 0.3 {more}", ["load"]))["economics"]["options"][0]
        for more in ("", "--car-kwh 2000 --heat-pump-kwh 3000 --latitude 50")
    )
    assert loaded["yearly_import_kwh"] - plain["yearly_import_kwh"] == pytest.approx(5000, rel=0.01)


def test_an_estimate_may_already_hold_the_car(size):
    asked = "--json --import-price 0.3 --yearly-kwh 6000 --latitude 50 --car-kwh 2000 --car-days-per-week 2"
    added, held = (json.loads(size(asked + more))["economics"] for more in ("", " --car-in-estimate"))
    assert [each["options"][0]["yearly_import_kwh"] for each in (added, held)] == pytest.approx([8000, 6000])
    assert held["inputs"]["site"]["added_loads"][0]["days_per_week"] == 2
    assert "needs --yearly-kwh" in size("--heat-pump-kwh 2000 --heat-pump-in-estimate", exit_code=1)


def test_a_home_with_no_pv_hears_what_panels_would_do(size):
    printed = size(f"{PRICES} --pv-price 900 --roof-kw 4 --latitude 38 --pv-yield 1400", ["load"])
    assert "4 kWp of panels pays best" in printed
    assert "yearly bill from 1,314 to" in printed


def test_plan_files_are_read_and_compared(size, tmp_path):
    for name, rate in (("dear", 0.4), ("cheap", 0.3)):
        hours = [[0] * 24] * 12
        plan = {"name": name, "energyratestructure": [[{"rate": rate, "sell": 0.1}]]}
        plan |= {"energyweekdayschedule": hours, "energyweekendschedule": hours}
        (tmp_path / name).write_text(json.dumps(plan))
    printed = size(f"--plan {tmp_path}/dear --plan {tmp_path}/cheap --quote 5=90000", ["load"])
    assert "Plan 2, cheap:" in printed
    assert (
        "unusual prices, a change to plan 2 pays best: it takes the yearly bill from 1,752 to 1,314"
        in printed
    )
    (tmp_path / "bad").write_text(json.dumps(plan | {"energyweekdayschedule": [[7] * 24] * 12}))
    assert "--plan: at energyweekdayschedule" in size(f"--plan {tmp_path}/bad", exit_code=1)


def test_a_price_in_cents_is_doubted(size):
    assert "30 cents is 0.30" in size("--import-price 30 --export-price 10 --battery-price 500")


@pytest.mark.parametrize(
    ("options", "remedy"),
    [
        ("--window night", "START-END=PRICE"),
        ("--quote 13.5=9,000", "KWH=PRICE"),
        ("--quote 5=4000 --battery-price 400", "leave out --battery-price"),
        ("--existing-in-readings", "needs --existing-kwh"),
        ("--import-price 0.3 --reserve-soc 20", "write 95% as 0.95"),
        ("--metering nett", "net_metering_kwh"),
        ("--discount-rate 5", "--discount-rate: "),
        ("--import-price nan", "--import-price"),
    ],
)
def test_a_bad_price_option_names_its_remedy(size, options, remedy):
    assert remedy in size(options, exit_code=1)


def test_the_money_over_a_life_reaches_the_job_and_the_report(size):
    options = (
        f"{PRICES} --subsidy-tier 4=200 --subsidy-tier 8=100 --tax-credit 0.3 --tax-credit-years 5 "
        "--loan-rate 0.06 --loan-years 8 --loan-share 0.5 --upkeep 12 --replacement battery:6=150 "
        "--cycle-life 9000 --life-spread 0.2 --co2-kg-per-kwh 0.5"
    )
    best = json.loads(size(f"{options} --json"))["economics"]["best"]
    lines = best["cash_flow_lines"]
    assert (lines["upkeep"][1], lines["replacement"][6], best["short_life"]["lifetime_years"]) == (
        -12,
        -150,
        12,
    )
    assert lines["subsidy"][0] == 800 + 100 * min(best["capacity_kwh"] - 4, 4)
    assert (lines["tax_credit"][5], lines["loan"][0]) == pytest.approx(
        (0.06 * best["price"], best["capital_cost"] / 2)
    )
    report = size(options)
    for words in (
        "50% borrowed at 6% for 8 years",
        "a month for 8 years",
        "if the battery lasts 18 years",
        "CO₂",
    ):
        assert words in report


def test_a_file_of_quotes_is_ranked_and_written_as_a_table(size, tmp_path):
    quotes, table = tmp_path / "quotes.csv", tmp_path / "options.csv"
    quotes.write_text("name;capacity_kwh;price;years\n[b]Dear;8;9000;\nCheap;8;2000;12\n;;;\n")
    report = size(f"--import-price 0.3 --export-price 0.1 --quotes-file {quotes} --options-csv {table}")
    assert "The quote “Cheap” (a battery of 8 kWh) pays best" in report
    assert [line.split(",")[2] for line in table.read_text().splitlines()] == ["name", "", "[b]Dear", "Cheap"]


@pytest.mark.parametrize(
    ("options", "text", "words"),
    [
        ("--loan-rate 0.05", "", "--loan-years"),
        ("--replacement roof:3=5", "", "PART:YEAR=PRICE"),
        ("--subsidy-tier 14", "", "14=250"),
        ("--quotes-file {}", "capacity_kwh,price\n8,9,000", "line 2 has more cells"),
        ("--quotes-file {}", "capacity_kwh;price\n13,5;9000", "line 2 has '13,5' for capacity_kwh"),
        ("--quotes-file {}", '{"a": 1}', "a list of quotes"),
        ("--quotes-file {}", "capacity_kwh,price,colour\n8,900,3", "at quote 1, colour"),
    ],
)
def test_a_slip_in_that_money_is_named(size, tmp_path, options, text, words):
    (path := tmp_path / "quotes.csv").write_text(text)
    assert words in size(options.replace("{}", str(path)), exit_code=1)


def test_a_yearly_demand_price_is_billed_once(size):
    without, charged = (
        json.loads(size(f"--import-price 0.1 --export-price 0 --quote 1=900 {charge} --json"))["economics"][
            "options"
        ][0]
        for charge in ("", "--yearly-demand-price 100")
    )
    assert charged["yearly_cost"] - without["yearly_cost"] == pytest.approx(
        100 * charged["peaks"]["before_kw"]
    )


def test_a_price_for_power_chooses_the_power_against_a_demand_charge(size):
    options = (
        "--import-price 0.12 --export-price 0.05 --battery-price 200 --power-price 300 --demand-price 40"
    )
    result = json.loads(size(f"{options} --json"))["economics"]
    best = result["best"]
    assert best["price"] == pytest.approx(200 * best["capacity_kwh"] + 300 * best["power_kw"])
    assert len({each["power_kw"] for each in result["value_by_size"]}) > 3
    assert f"{best['capacity_kwh']:g} kWh and {best['power_kw']:g} kW pays best" in size(options)


def test_the_outage_command_prints_the_jobs_own_answer(sizer_service):
    arguments = ["outage", "--sample", "--hours", "12", "--load-share", "0.5", "--url", sizer_service.url]
    result = json.loads(CliRunner().invoke(app, [*arguments, "--json"]).stdout)
    assert (result["inputs"]["hours"], result["inputs"]["load_share"]) == (12, 0.5)
    assert result["recommendation"] in " ".join(CliRunner().invoke(app, arguments).stdout.split())
    assert "--share: " in CliRunner().invoke(app, [*arguments, "--share", "95"]).stderr


def test_a_site_with_no_grid_gets_a_table_of_lifetime_costs(size):
    options = "--off-grid --fuel-price 1.5 --battery-price 450 --generator-kw 3 --generator-price 2000"
    best = json.loads(size(f"{options} --json"))["investment"]["best"]
    printed = size(options)
    assert re.search(rf" {best['off_grid']['lifetime_cost']:,.0f} \S+ \S+% best ", printed)
    assert "is the cheapest supply that leaves at most 1% of the load unserved" in printed
    assert "error: --fuel-price" in size("--off-grid --generator-kw 3", exit_code=1)


def test_a_target_for_power_cuts_adds_the_reserve_to_the_table(size):
    options = f"{PRICES} --outage-hours 12 --outage-load-share 0.9 --reserve-soc 0.3"
    reserve = json.loads(size(f"{options} --json"))["economics"]["best"]["outage_reserve"]
    assert f"Keep {reserve['reserve_soc']:.0%} of the battery in reserve" in size(options)
