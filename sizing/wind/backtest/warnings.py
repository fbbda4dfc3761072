"""Warnings about a wind back-test."""

from collections.abc import Iterator

from sizing.core.schema import Notice
from sizing.wind.backtest.forecasts import PAPER_REDUCTION, Plan
from sizing.wind.backtest.plant import Plant
from sizing.wind.backtest.replay import Control, Run, can_hold_reserve
from sizing.wind.backtest.results import WindComparison, WindControlCase, WindRule
from sizing.wind.backtest.schema import WindSizeSearch

_NOTABLE_SHARE = 0.1


def rule_warnings(rules: list[WindRule], step_minutes: int) -> Iterator[Notice]:
    untested, rough = (
        ", ".join(rule.rule for rule in rules if rule.status == status) or "none"
        for status in ("too_coarse", "approximate")
    )
    yield Notice(
        code="step_too_coarse",
        message=f"Rules that steps of {step_minutes} minutes cannot test: {untested}. Rules that they test "
        f"only roughly: {rough}. Real penalties are likely to be more.",
    )
    yield Notice(code="voltage_not_modelled", message="Voltage control and its penalties are not modelled.")


def request_warnings(plant: Plant, unbiased: Plan) -> Iterator[Notice]:
    request, battery = plant.request, plant.battery
    assumed = {
        f"rated_kw = {plant.rated_kw:g}": request.rated_kw is None and request.wind is None,
        f"battery.capacity_kwh = {battery.capacity_kwh:g}": request.battery.capacity_kwh is None,
        f"battery.power_kw = {battery.power_kw or 0:g}": request.battery.power_kw != battery.power_kw,
        f"tariff_per_kwh = {request.tariff_per_kwh:g}": "tariff_per_kwh" not in request.model_fields_set,
    }
    if values := ", ".join(value for value, is_assumed in assumed.items() if is_assumed):
        yield Notice(code="assumed_plant", message=f"These are the paper's, not your plant's: {values}.")
    if battery.capacity_kwh and not can_hold_reserve(plant, battery):
        yield Notice(
            code="reserve_out_of_reach",
            message="The battery is too small to hold the reserve, so it keeps nothing back for it.",
        )
    if request.reduced_error >= unbiased.mean_absolute_error:
        yield Notice(
            code="forecast_already_good",
            message=f"The unbiased forecast's mean absolute error is {unbiased.mean_absolute_error:.1%}, no "
            f"more than reduced_error. The last two forecasts have {PAPER_REDUCTION:.0%} of it.",
        )
    if outage_steps := int((plant.record.measured & ~plant.used).sum()):
        yield Notice(
            code="outages_left_out", message=f"{outage_steps} intervals of grid outage were left out."
        )


def outcome_warnings(given: WindComparison, run: Run) -> Iterator[Notice]:
    bare, spells = given.without_battery, given.with_battery.reserve_short_spells
    if run.plant.code.reserve.checked == "on_call" and spells:
        yield Notice(
            code="reserve_not_held",
            message=f"With the battery the plant lacks the reserve in {spells} spells. Only a call that it "
            'cannot meet is fined; set grid_code.reserve.checked to "always" to fine every spell.',
        )
    if bare.reserve_penalty_cost > _NOTABLE_SHARE * bare.lost_revenue > 0:
        yield Notice(
            code="reserve_fines_without_battery",
            message="A plant without a battery holds no reserve, and the fines for that are "
            f"{bare.reserve_penalty_cost / bare.lost_revenue:.0%} of its lost revenue. Set "
            "grid_code.reserve.share to 0 to see what the battery does for the plan alone.",
        )
    net_cycles = abs(run.stored_kwh[-1] - run.terms.opening_kwh) / (run.terms.capacity_kwh or 1)
    if net_cycles > _NOTABLE_SHARE * (given.with_battery.cycles or 0) and net_cycles > 1e-6:
        yield Notice(
            code="relies_on_starting_charge",
            message="The battery ends far from its starting charge for how little it cycled, so a longer "
            "record may have more penalties.",
        )


def control_warnings(control: Control, cases: list[WindControlCase]) -> Iterator[Notice]:
    by_control = {Control(case.controller, case.curtail): case for case in cases}
    asked = by_control[control]
    own, restoring = asked.with_battery, by_control[Control("restoring", control.curtail)].with_battery
    if restoring.lost_revenue < (1 - _NOTABLE_SHARE) * own.lost_revenue:
        yield Notice(
            code="controller_limits_battery",
            message='These figures judge the controller more than the battery. With controller "restoring" '
            f"the same battery loses {restoring.lost_revenue:,.0f} in place of {own.lost_revenue:,.0f}, and "
            f"is disconnected for {restoring.disconnected_days} days in place of {own.disconnected_days}.",
        )
    gain = asked.without_battery.lost_revenue - own.lost_revenue
    curtailing = by_control[control._replace(curtail=True)].without_battery
    free_gain = asked.without_battery.lost_revenue - curtailing.lost_revenue
    if free_gain > _NOTABLE_SHARE * gain > 0:
        yield Notice(
            code="curtailment_gives_part",
            message=f"Curtailing the turbines, with no battery, gains {free_gain:,.0f} beside the battery's "
            f"{gain:,.0f}. If the farm can curtail, set curtail to true to see what the battery adds.",
        )


def size_warnings(search: WindSizeSearch | None) -> Iterator[Notice]:
    if search is None:
        return
    yield Notice(
        code="sized_on_this_record",
        message="The sizes are chosen on this record, with no margin. Another year's errors can disconnect "
        "the farm, so back-test them on other years.",
    )
    if "costs" not in search.model_fields_set:
        prices = f"{search.costs.per_kw:g} a kW and {search.costs.per_kwh:g} a kWh"
        yield Notice(code="assumed_costs", message=f"The sizes are priced at the paper's {prices}.")
