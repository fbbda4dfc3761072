import numpy as np
import pytest

from sizing.battery.model import BatteryModel
from sizing.core.context import Context
from sizing.core.errors import InputError
from sizing.economics.schema import EconomicsRequest
from sizing.simulation.home import resolve_home
from sizing.simulation.operation import operate
from sizing.simulation.outages.hours import Outages
from tests.sizing.homes import series
from tests.sizing.simulation.jobs import LOSSLESS, appraise, clockwork_home, random_case, steady_load


def walk(deficits, lengths, first, level, model, longest):
    """One outage, step by step."""
    hours, power = 0.0, model.power_kw or np.inf
    while hours < longest:
        deficit, length = deficits[first % len(deficits)], lengths[first % len(deficits)]
        if deficit > power * length:
            break
        if deficit > level * model.discharge_efficiency:
            hours += length * level * model.discharge_efficiency / deficit
            break
        gain = min(-deficit, power * length) * model.charge_efficiency
        level = (
            min(level + gain, model.capacity_kwh)
            if deficit < 0
            else level - deficit / model.discharge_efficiency
        )
        hours, first = hours + length, first + 1
    return min(hours, longest)


@pytest.mark.parametrize("seed", range(20))
def test_every_start_lasts_as_long_as_a_plain_walk(seed):
    case, share = random_case(seed), 1 if seed % 3 == 0 else 0.7
    request = EconomicsRequest(**case, outage={"load_share": share, "longest_hours": 20 + 10 * seed})
    home, battery = resolve_home(request, Context()), request.battery
    model = BatteryModel(battery.capacity_kwh, battery.power_kw, 0.9, 0.8, battery.reserve_soc)
    flows = operate(home, model, "time_of_use", None, lambda _: None)
    steps, kept = home.steps, home.steps.share > 0
    levels = np.append(flows.plan.initial_level_kwh + model.reserve_kwh, flows.stored_kwh[:-1])[kept]
    deficits = (share * steps.load_kwh - steps.pv_kwh)[kept]
    expected = [
        walk(deficits, steps.share[kept], first, levels[first], model, request.outage.longest_hours)
        for first in np.unique(steps.interval[kept], return_index=True)[1]
    ]
    assert Outages(home, request.outage).hours_from_each_start(flows) == pytest.approx(expected, abs=1e-5)


def test_the_reserve_alone_carries_a_home_with_no_pv():
    battery = {"reserve_soc": 0.5, "discharge_efficiency": 0.9}
    none, some = appraise(
        steady_load(48), battery=battery, capacities_kwh=[10], outage={"load_share": 0.5}
    ).options
    assert none.outage.mean_hours == 0
    *figures, worst = dict(some.outage).values()
    assert (figures, worst.median_hours) == ([9, 9, 9, 9, 1, 0, 0], 9)


def test_pv_carries_the_home_for_as_long_as_is_followed_unless_it_stops():
    def outage(**settings):
        return (
            appraise(clockwork_home(), battery=LOSSLESS, capacities_kwh=[8], outage=settings)
            .options[1]
            .outage
        )

    assert outage().least_hours == 168
    assert outage(longest_hours=12).share_lasting_24_hours is None
    assert outage(pv_runs=False).least_hours == 8


def test_import_and_export_cannot_be_split_into_critical_load():
    with pytest.raises(InputError, match=r"outage\.load_share"):
        appraise(
            {"import_kwh": series([1, 0] * 12), "export_kwh": series([0, 1] * 12)}, outage={"load_share": 0.5}
        )
