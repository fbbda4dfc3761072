"""The short cuts that save repeated work give what the long way gives."""

from dataclasses import replace

import numpy as np
import pytest

from sizing.battery.controllers.rules import self_consumption_rule, steady_level_kwh
from sizing.battery.model import battery_model
from sizing.core.context import Context
from sizing.simulation.home import resolve_home
from sizing.simulation.operation import operate
from sizing.simulation.schema import SimulationRequest
from sizing.site.connection import GridConnection
from tests.sizing.homes import random_days, site_of
from tests.sizing.simulation.jobs import random_case


@pytest.mark.parametrize("capacity_kwh", [2, 20, 2000])
@pytest.mark.parametrize("pv_share", [0.5, 1, 2])
def test_a_run_from_the_steady_level_ends_there(capacity_kwh, pv_share):
    request = SimulationRequest(site=site_of(*random_days(2, 60, pv_share)), battery={"capacity_kwh": 1})
    home, battery = resolve_home(request, Context()), battery_model(request.battery, capacity_kwh, 3)
    level_kwh = steady_level_kwh(home, battery)
    assert self_consumption_rule(home, battery)(level_kwh).level_kwh[-1] == pytest.approx(level_kwh, abs=1e-9)


@pytest.mark.parametrize("seed", range(12))
def test_tables_made_for_one_home_do_not_change_the_run_of_another(seed):
    request = SimulationRequest(**random_case(seed))
    home, battery = resolve_home(request, Context()), battery_model(request.battery, 5, 2)

    def flow_kwh(conditions):
        return operate(conditions, battery, "predictive", None, lambda _: None).plan.flow_kwh

    flow_kwh(home)
    for other in (home.scaled(0.7, 1.4), replace(home, connection=GridConnection(export_limit_kw=0.1))):
        np.testing.assert_array_equal(flow_kwh(other), flow_kwh(replace(other, prices=replace(other.prices))))
