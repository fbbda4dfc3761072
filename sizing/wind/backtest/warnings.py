"""Warnings about a wind back-test."""

from collections.abc import Iterator

from sizing.core.messages import caution, note
from sizing.core.schema import Notice
from sizing.wind.backtest.forecasts import PAPER_REDUCTION, Plan
from sizing.wind.backtest.plant import Plant
from sizing.wind.backtest.replay import Control, Run, can_hold_reserve
from sizing.wind.backtest.results import WindComparison, WindControlCase, WindRule
from sizing.wind.backtest.schema import WindSizeSearch

# When to give a note, and when a caution. They were chosen by judgement, and change no figure.
_NOTABLE_SHARE, _DECISIVE_SHARE = 0.1, 0.25


def rule_warnings(rules: list[WindRule], step_minutes: int) -> Iterator[Notice]:
    untested, rough = (
        ", ".join(rule.rule for rule in rules if rule.status == status) or "none"
        for status in ("too_coarse", "approximate")
    )
    yield caution(
        "step_too_coarse",
        "",
        message="Rules that steps of {step_minutes:count minute} cannot test: {untested}. Rules that they "
        "test only roughly: {rough}. Real penalties are likely to be more.",
        text="Readings in steps of {step_minutes:count minute} cannot fully test {rules:count rule} of the "
        "grid code. Real penalties are likely to be more.",
        unless=rough == "none",
        rules=sum(rule.status in ("too_coarse", "approximate") for rule in rules),
        step_minutes=step_minutes,
        untested=untested,
        rough=rough,
    )
    yield note("voltage_not_modelled", "Voltage control and its penalties are not modelled.")


def request_warnings(plant: Plant, unbiased: Plan) -> Iterator[Notice]:
    request, battery = plant.request, plant.battery
    defaults = (
        ("rated_kw", plant.rated_kw, "a farm of {:,g} kW", request.rated_kw is None and request.wind is None),
        (
            "battery.capacity_kwh",
            battery.capacity_kwh,
            "a battery of {:,g} kWh",
            request.battery.capacity_kwh is None,
        ),
        (
            "battery.power_kw",
            battery.power_kw or 0,
            "a battery power of {:,g} kW",
            request.battery.power_kw != battery.power_kw,
        ),
        (
            "tariff_per_kwh",
            request.tariff_per_kwh,
            "a tariff of {:g} a kWh",
            "tariff_per_kwh" not in request.model_fields_set,
        ),
    )
    if assumed := {field: value for field, value, _, is_assumed in defaults if is_assumed}:
        yield caution(
            "assumed_plant",
            "",
            message="These are the paper's, not your plant's: {settings}.",
            text="These figures are a published study's, not your plant's: {figures:list}. Enter your own.",
            fields=assumed,
            assumed=assumed,
            settings=", ".join(f"{field} = {value:g}" for field, value in assumed.items()),
            figures=[words.format(value) for field, value, words, _ in defaults if field in assumed],
        )
    if battery.capacity_kwh and not can_hold_reserve(plant, battery):
        yield note(
            "reserve_out_of_reach",
            "The battery is too small to hold the reserve, so it keeps nothing back for it.",
            fields=["battery.capacity_kwh", "battery.power_kw"],
        )
    if request.reduced_error >= unbiased.mean_absolute_error:
        yield note(
            "forecast_already_good",
            "",
            message="The unbiased forecast's mean absolute error is {error_share:.1%}, no more than "
            "reduced_error. The last two forecasts have {kept_share:.0%} of it.",
            text="With its bias removed, the forecast's mean error is {error_share:.1%} of the rating, "
            "which already meets the improvement asked for. The two improved forecasts have "
            "{kept_share:.0%} of that error instead.",
            fields=["reduced_error"],
            error_share=unbiased.mean_absolute_error,
            kept_share=PAPER_REDUCTION,
        )
    if outage_steps := int((plant.record.measured & ~plant.used).sum()):
        yield note(
            "outages_left_out",
            "{intervals:count interval of grid outage was/intervals of grid outage were} left out.",
            intervals=outage_steps,
        )


def outcome_warnings(given: WindComparison, run: Run) -> Iterator[Notice]:
    bare, spells = given.without_battery, given.with_battery.reserve_short_spells
    if run.plant.code.reserve.checked == "on_call" and spells:
        yield note(
            "reserve_not_held",
            "With the battery the plant lacks the reserve in {spells:count spell}.",
            message='Only a call that it cannot meet is fined; set grid_code.reserve.checked to "always" to '
            "fine every spell.",
            text="Only a call that it cannot meet is fined here. If the grid operator fines every such "
            "spell, have the reserve checked at all times.",
            fields=["grid_code.reserve.checked"],
            spells=spells,
        )
    if bare.reserve_penalty_cost > _NOTABLE_SHARE * bare.lost_revenue > 0:
        yield note(
            "reserve_fines_without_battery",
            "A plant without a battery holds no reserve, and the fines for that are {fines_share:.0%} of "
            "its lost revenue.",
            message="Set grid_code.reserve.share to 0 to see what the battery does for the plan alone.",
            text="Run this again with no reserve required to see what the battery does for the plan alone.",
            fields=["grid_code.reserve.share"],
            fines_share=bare.reserve_penalty_cost / bare.lost_revenue,
        )
    net_cycles = abs(run.stored_kwh[-1] - run.terms.opening_kwh) / (run.terms.capacity_kwh or 1)
    if net_cycles > _NOTABLE_SHARE * (given.with_battery.cycles or 0) and net_cycles > 1e-6:
        yield caution(
            "relies_on_starting_charge",
            "The battery ends far from its starting charge for how little it cycled, so a longer record may "
            "have more penalties.",
            fields=["battery.initial_soc"],
        )


def control_warnings(control: Control, cases: list[WindControlCase]) -> Iterator[Notice]:
    by_control = {Control(case.controller, case.curtail): case for case in cases}
    asked = by_control[control]
    own, restoring = asked.with_battery, by_control[Control("restoring", control.curtail)].with_battery
    if restoring.lost_revenue < (1 - _NOTABLE_SHARE) * own.lost_revenue:
        yield caution(
            "controller_limits_battery",
            "These figures judge the controller more than the battery.",
            message='With controller "restoring" the same battery loses {restoring_lost_revenue:,.0f} in '
            "place of {lost_revenue:,.0f}, and is disconnected for "
            "{restoring_disconnected_days:count day} in place of {disconnected_days}.",
            text="With a controller that restores its charge, the same battery loses "
            "{restoring_lost_revenue:money} of revenue in place of {lost_revenue:money}, and the farm "
            "is disconnected for {restoring_disconnected_days:count day} in place of "
            "{disconnected_days}.",
            fields=["controller"],
            restoring_lost_revenue=restoring.lost_revenue,
            lost_revenue=own.lost_revenue,
            restoring_disconnected_days=restoring.disconnected_days,
            disconnected_days=own.disconnected_days,
        )
    gain = asked.without_battery.lost_revenue - own.lost_revenue
    curtailing = by_control[control._replace(curtail=True)].without_battery
    free_gain = asked.without_battery.lost_revenue - curtailing.lost_revenue
    if free_gain > _NOTABLE_SHARE * gain > 0:
        yield caution(
            "curtailment_gives_part",
            "Curtailing the turbines, with no battery, gains {curtailment_gain:,.0f} beside the battery's "
            "{battery_gain:,.0f}.",
            message="If the farm can curtail, set curtail to true to see what the battery adds.",
            text="If the farm can curtail, run this again with curtailment allowed to see what the battery "
            "adds.",
            fields=["curtail"],
            unless=free_gain < _DECISIVE_SHARE * gain,
            curtailment_gain=free_gain,
            battery_gain=gain,
        )


def size_warnings(search: WindSizeSearch | None) -> Iterator[Notice]:
    if search is None:
        return
    yield caution(
        "sized_on_this_record",
        "The sizes are chosen on this record, with no margin. Another year's errors can disconnect the "
        "farm, so back-test them on other years.",
    )
    if "costs" not in search.model_fields_set:
        yield caution(
            "assumed_costs",
            "The sizes are priced at the paper's {per_kw:g} a kW and {per_kwh:g} a kWh.",
            text="Enter your own prices.",
            fields=["size_search.costs.per_kw", "size_search.costs.per_kwh"],
            per_kw=search.costs.per_kw,
            per_kwh=search.costs.per_kwh,
        )
