"""Warnings about how a battery was modelled."""

from collections.abc import Iterator

from sizing.battery.dispatch import Dispatch
from sizing.battery.model import battery_model
from sizing.battery.schema import HomeBattery
from sizing.core.context import Progress
from sizing.core.schema import Notice
from sizing.simulation.billing import bill_of
from sizing.simulation.flows import Flows, without_battery
from sizing.simulation.operation import operate


def battery_warnings(
    requested: HomeBattery, flows: Flows, dispatch: Dispatch, progress: Progress
) -> Iterator[Notice]:
    """For the run of one battery of the requested kind. It may take as long as two more runs."""
    if flows.battery.capacity_kwh == 0:
        return
    has_converter = bool(requested.converter_loss or requested.converter_efficiency)
    if requested.model == "simple" and not (has_converter and requested.standby_w is not None):
        yield Notice(code="simple_battery_model", message=_flattery(requested, flows, dispatch, progress))
    if has_converter and not {"charge_efficiency", "discharge_efficiency"} & requested.model_fields_set:
        message = (
            "Beside the converter's loss, the cells were taken to be 95% efficient each way. Lithium cells "
            "measure about 98%: give their efficiencies, or `model: typical`."
        )
        yield Notice(code="cell_efficiency_assumed", message=message)
    if dispatch == "optimal" and not flows.battery.is_linear:
        message = (
            "The exact solver needs losses in proportion to the flow. This plan is the cheaper of its plan "
            "and one made on a grid of charge levels, each run with the true losses."
        )
        yield Notice(code="losses_not_linear", message=message)
    if dispatch == "self_consumption" and requested.wear_per_kwh:
        message = "The job ignores battery.wear_per_kwh, since self-consumption weighs no prices."
        yield Notice(code="unused_input", message=message)


def _flattery(requested: HomeBattery, flows: Flows, dispatch: Dispatch, progress: Progress) -> str:
    home, simple, level_kwh = flows.home, flows.battery, flows.plan.initial_level_kwh
    own = {"charge_efficiency": simple.charge_efficiency, "discharge_efficiency": simple.discharge_efficiency}
    typical = battery_model(
        requested.model_copy(update=own | {"model": "typical"}), simple.capacity_kwh, simple.power_kw
    )
    unaided = without_battery(home)
    saving = float(bill_of(unaided).cost.sum() - bill_of(flows).cost.sum())
    if dispatch == "optimal":  # losses cost a controller about as much, and it is quicker
        dispatch = "predictive"
        flows = operate(home, simple, dispatch, level_kwh, progress)
    real = operate(home, typical, dispatch, level_kwh, progress)
    less = float(bill_of(real).cost.sum() - bill_of(flows).cost.sum())
    share = f" ({less / saving:.0%})" if saving > less > 0 else ""
    amount = f"about {less:,.{0 if less >= 10 else 2}f}{share} less" if less >= 0.005 else "about the same"
    return (
        "The `simple` model flatters: it leaves out what a real battery loses at low power and at rest. "
        f"With a measured home system's losses, {simple.capacity_kwh:g} kWh saves {amount} over the record. "
        "Give `battery.model: typical`."
    )
