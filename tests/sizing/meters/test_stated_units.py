"""The unit that a header states."""

import pytest

from sizing.meters.stated_units import price_unit_above, stated_unit
from sizing.timeseries.dataset import Dataset
from sizing.timeseries.units import CHANNEL_UNITS
from tests.sizing.meters.files import read, table

HEADERS = {
    "kW": "actual_kw|Active Power (kW)|P [kW]|T1 kWatts|kWh/h|2.3 MW turbine (kW)|forecastKW|kilowatts",
    "W": "power_w|PV (W)|Leistung in W|Watts",
    "MW": "demand_mw|Actual Total Load [MW] - BZN|MWh/h",
    "kWh": "actual_kwh|CT kWh|Enterprise (kWh)|Energy (kWh)|kWh per 15 min|kilowatt-hours|kW·h|pv_5kw_kwh",
    "GWh": "storage_gwh",
    "EUR/MWh": "Day-ahead Price [EUR/MWh]|eur_per_mwh|€/MWh|price_eur_mwh|Preis (Euro pro MWh)|Eur/MWh",
    "$/MWh": "LMP ($/MWh)|DollarsPerMegawattHour",
    "DKK/kWh": "Pris DKK pr. kWh",
    "JPY/kWh": "システムプライス(円/kWh)",
    "per MWh": "price_per_mwh|price_mwh|Price (MWh)|pris (kr/MWh)",
    "per kWh": "import_per_kwh|spot_buy_per_kwh",
    "p/kWh": "Agile Import price (p/kWh)|Price in pence per kWh|Unit rate (p) per kWh|rate_p_kwh",
    "c/kWh": "Preis ct/kWh|c/kWh|cents_per_kwh|c€/kWh|EUR-Cent/kWh|¢/kWh|hinta (snt/kWh)|Rp./kWh",
    "øre/kWh": "Spotpris (öre/kWh)|øre/kWh",
    "W/m2": "ghi_wm2|GHI (W/m²)|G [W m-2]|irradiance_w_m2|W/m^2|watts per square metre",
    "MJ/m2": "exposure_mj_m2|Daily global solar exposure (MJ/m*m)",
    "kWh/m2": "exposure_kwh_m2|kWh/m^2/day",
    "m/s": "speed_ms|Wind Speed (m/s)|ws [m s-1]|wind_mps",
    "km/h": "wind (km/h)|wind_kmh",
    "knots": "wind_kt|Speed (knots)",
    "°C": "temperature_c|T (°C)|Temp (deg C)",
    "°F": "temp_f|Air (°F)",
    "K": "Temperature [K]",
    "kvarh": "Reactive (kVArh)",
    "V": "Voltage (V)",
    None: "price|value|phase_c|latency_ms|roof_w|pv_5kw|2.3 MW turbine|kW/kWp|kWh per kWp|output_pu|"
    "Power (% of kW)|gCO2/kWh|carbon (g/kWh)|Price (EUR)|reserve ($/MW)|kWh/day|kWh or MWh|cost_kwh|"
    "Ramp (MW/min)|Zone W|kWp",
}


@pytest.mark.parametrize("unit", HEADERS)
def test_headers(unit):
    headers = HEADERS[unit].split("|")
    assert {header: stated_unit(header) for header in headers} == dict.fromkeys(headers, unit)


def test_every_unit_is_found_under_its_own_name():
    names = set(CHANNEL_UNITS) - {"K", "V"}
    assert {name: stated_unit(f"x ({name})") for name in names} == {name: name for name in names}


def test_a_title_gives_only_a_price_unit():
    assert price_unit_above([["Elspot Prices in DKK/MWh", ""], ["A 4 kW array"]]) == "DKK/MWh"
    assert price_unit_above([["Your rate is 28.5 p/kWh"]]) is None
    assert price_unit_above([["EUR/MWh"], ["ct/kWh"]]) is None


def test_an_upload_stores_the_units_of_its_channels():
    header = "timestamp,load_wh,Day-ahead Price [EUR/MWh],temperature_c,price"
    dataset = read(table(header, "{s:%Y-%m-%d %H:%M},{0},{0},{0},{0}", [300, 200, 400]))
    channels = Dataset.from_bytes(dataset.to_bytes()).summary("d").channels
    assert [each.unit for each in channels.values()] == ["kWh", "EUR/MWh", "°C", None]
