"""`sizer size` with neither levels nor prices, and what it loads to answer."""

import re
import subprocess
import sys
from importlib.metadata import version

import pytest
from typer.testing import CliRunner

from service.cli import app
from tests.e2e.page.meter_files import home_csv


def printed(*arguments, exit_code=0):
    outcome = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
    assert outcome.exit_code == exit_code, outcome.output
    return " ".join(outcome.output.split())


@pytest.fixture
def home(tmp_path):
    def write(channels=("load", "pv")):
        (path := tmp_path / "home.csv").write_text(home_csv(channels))
        return path

    return write


def test_ordinary_sizes_are_shown_with_how_to_add_prices(home):
    text = printed("size", home(), "--round-trip-efficiency", 1, "--battery-model", "simple")
    # The home draws 9 kWh a night, and has the surplus to fill any of these.
    assert re.search(r" none 3,285 .* 5 1,460 .* 10 0 ", text)
    assert "--import-price" in text
    assert "out of reach" not in text


def test_monthly_bills_set_the_year_that_completes_a_short_file(tmp_path):
    (path := tmp_path / "home.csv").write_text(home_csv(["load", "pv"], days=31))
    assert re.search(r"Caution: [^:]*\((--[a-z-]+, )*--monthly-kwh", printed("size", path))
    imports = [
        re.search(r" none ([\d,]+) ", printed("size", path, "--monthly-kwh", "500" + f",{later}" * 11))[1]
        for later in (500, 1000)
    ]
    assert int(imports[1].replace(",", "")) > 1.7 * int(imports[0].replace(",", ""))


def test_with_prices_levels_out_of_reach_show_only_if_asked_for(home):
    arguments = "size", home(), "--pv-scale", 0.2, "--import-price", 0.3
    assert "out of reach" not in printed(*arguments)
    assert "out of reach" in printed(*arguments, "--level", 0.9)


def test_a_home_with_no_pv_is_pointed_to_cheap_hours(home):
    assert "--window" in printed("size", home(["load"]))


@pytest.mark.parametrize(
    ("options", "flag"),
    [
        ("--level 95", "--level"),
        ("--month 13", "--month"),
        ("--power-kw -1", "--power-kw"),
        ("--pv-scale -1", "--pv-scale"),
        ("--round-trip-efficiency 90", "--round-trip-efficiency"),
        ("--timezone Mars/Olympus", "--timezone"),
        ("--date-order x", "--date-order"),
        ("--years 0", "--years"),
        ("--battery-price -5", "--battery-price"),
        ("--window 25:00-26:00=0.1", "--window"),
        ("--quote 0=100", "--quote"),
        ("--monthly-kwh 300,280", "--monthly-kwh"),
        ("--monthly-kwh 300;280", "--monthly-kwh"),
        ("--monthly-kwh " + "300," * 11 + "nan", "--monthly-kwh"),
    ],
)
def test_an_error_names_the_flag(home, options, flag):
    assert f"error: {flag}: " in printed("size", home(), *options.split(), exit_code=1)


def test_the_version_is_the_packages():
    assert printed("--version") == f"storage-sizer {version('storage-sizer')}"


def test_only_what_the_answer_needs_is_imported(home):
    command = [sys.executable, "-X", "importtime", "-m", "service", "size", home()]
    log = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    imported = set(re.findall(r"\| +(\S+)$", log, re.MULTILINE))
    assert "sizing.appraisal.valuation" in imported
    assert not imported & {
        "pvlib",
        "scipy.optimize",
        "httpx",
        "fastapi",
        "celery",
        "sizing.wind",
        "sizing.pv",
    }
