"""Terms that change during the battery's life."""

import pytest

from sizing.core.schema import echo_inputs
from sizing.tariffs.schema import Tariff
from sizing.tariffs.terms import terms_over_time
from tests.sizing.homes import codes
from tests.sizing.simulation.jobs import LOSSLESS, appraise, clockwork_home, simulate

NETTING_ENDS = {
    "import_per_kwh": 0.3,
    "metering": "net_metering_yearly",
    "true_up_per_kwh": 0.05,
    "start_date": "2025-07-02",
    "changes": [{"from_date": "2027-01-01", "metering": "net_billing", "export_per_kwh": 0.05}],
}


def test_a_battery_earns_only_once_netting_ends():
    finance = {"years": 4, "discount_rate": 0.1, "price_growth": 0, "capacity_fade_per_year": 0}
    result = appraise(
        clockwork_home(),
        NETTING_ENDS,
        battery=LOSSLESS,
        capacities_kwh=[4],
        costs={"per_kwh": 100},
        finance=finance,
    )
    option, saving = result.options[1], 365 * 4 * 0.25
    assert (option.yearly_saving, option.yearly_saving_after_changes) == (0, [saving])
    assert option.net_present_value == pytest.approx(
        saving * (0.5 / 1.1**2 + 1.1**-3 + 1.1**-4) - 400, abs=0.2
    )
    assert "tariff_changes" in codes(result)
    assert "unused_input" not in codes(result)
    assert sum(month.without_battery.total for month in result.bills) == pytest.approx(-365 * 4 * 0.05)


def test_a_change_that_has_passed_is_in_force_and_a_simulation_names_one_to_come():
    site, battery = clockwork_home(2), {"capacity_kwh": 4, "initial_soc": 0} | LOSSLESS
    assert simulate(site, battery, NETTING_ENDS | {"start_date": "2027-01-01"}).saving == pytest.approx(2)
    before = simulate(site, battery, NETTING_ENDS)
    assert (before.saving, "unused_input" in codes(before)) == (0, True)


def test_a_change_keeps_what_it_does_not_name_also_when_echoed():
    night = {"end": "06:00", "per_kwh": 0.1}
    change = {"from_date": "2199-01-01", "import_per_kwh": 0.4}
    tariff = Tariff(import_windows=[night], standing_per_day=1, changes=[change])
    for given in (tariff, Tariff(**echo_inputs(tariff))):
        later = terms_over_time(given)[1].terms
        assert (later.import_per_kwh, len(later.import_windows), later.standing_per_day) == (0.4, 1, 1)
