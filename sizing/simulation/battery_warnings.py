"""Warnings about how a battery was modelled."""

from collections.abc import Iterator

from sizing.battery.model import battery_model
from sizing.battery.schema import HomeBattery
from sizing.core.context import Progress
from sizing.core.messages import caution, note
from sizing.core.schema import Notice
from sizing.simulation.coarse_readings import coarse_reading_warnings
from sizing.simulation.flows import Flows, bill_of, without_battery
from sizing.simulation.operation import operate
from sizing.simulation.timer.running import timer_warnings
from sizing.simulation.timer.schema import Strategy, Timer

_TELLING_SHARE_OF_SAVING = 0.2
"""The `simple` model gets a caution if typical losses would take more than this share of the saving. Chosen
by judgement: on ordinary homes they take under a tenth (docs/accuracy/simulation.md)."""


def battery_warnings(
    requested: HomeBattery, flows: Flows, dispatch: Strategy, progress: Progress
) -> Iterator[Notice]:
    """Warn about the run of one battery of the requested kind. This may take as long as two more runs."""
    if flows.battery.capacity_kwh == 0:
        return
    has_converter = bool(requested.converter_loss or requested.converter_efficiency)
    is_billed = flows.home.connection.connected
    if is_billed:
        yield from coarse_reading_warnings(flows.home.record)
    if is_billed and requested.model == "simple" and not (has_converter and requested.standby_w is not None):
        yield _flattery(requested, flows, dispatch, progress)
    if has_converter and not {"charge_efficiency", "discharge_efficiency"} & requested.model_fields_set:
        yield note(
            "cell_efficiency_assumed",
            "Beside the converter's loss, the cells were taken to be 95% efficient each way. "
            "Lithium cells measure about 98%:",
            message="give their efficiencies, or `model: typical`.",
            text="enter their efficiency if you know it.",
            fields=["battery.charge_efficiency", "battery.discharge_efficiency", "battery.model"],
        )
    if dispatch == "optimal" and not flows.battery.is_linear:
        yield note(
            "losses_not_linear",
            "",
            message="The exact solver needs losses in proportion to the flow. This plan is the cheaper of "
            "its plan and one made on a grid of charge levels, each run with the true losses.",
            text="With this battery's losses the very cheapest schedule cannot be found exactly. "
            "This is the better of two close ones, each run with the true losses.",
        )
    if isinstance(dispatch, Timer):
        yield from timer_warnings(dispatch, flows.home)
    if dispatch == "self_consumption" and requested.wear_per_kwh:
        yield note(
            "unused_input",
            "",
            message="The job ignores battery.wear_per_kwh, since self-consumption weighs no prices.",
            text="The cost of wear is not used, since a battery that only stores what is spare weighs no "
            "prices.",
            fields=["battery.wear_per_kwh", "dispatch"],
        )


def _flattery(requested: HomeBattery, flows: Flows, dispatch: Strategy, progress: Progress) -> Notice:
    """Run the battery again with typical losses, and say how much less it saves."""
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
    return caution(
        "simple_battery_model",
        "",
        message="The `simple` model flatters: it leaves out what a real battery loses at low power and at "
        "rest. With a measured home system's losses, {capacity_kwh:g} kWh saves {amount} over the record. "
        "Give `battery.model: typical`.",
        text="These figures leave out what a real battery loses at low power and at rest. With a measured "
        "home system's losses, {capacity_kwh:size} kWh saves {amount} over the period of the readings.",
        fields=["battery.model"],
        unless=not less > _TELLING_SHARE_OF_SAVING * saving > 0,
        capacity_kwh=simple.capacity_kwh,
        amount=amount,
        saving=saving,
        saving_lost=less,
    )
