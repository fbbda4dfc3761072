"""Warnings about a wind firming size."""

from collections.abc import Iterator

from sizing.core.messages import caution, note
from sizing.core.schema import Notice
from sizing.wind.firming.design import chosen
from sizing.wind.firming.generated_sizing import ModelSizing, misses
from sizing.wind.firming.measured_sizing import FEWEST_RESAMPLES
from sizing.wind.firming.most_avoidable import LONG_SERIES_HOURS
from sizing.wind.firming.problem import Problem, price_fields
from sizing.wind.firming.results import FittedWindModel, WindSizing, WindSweepResult
from sizing.wind.firming.schema import WindFirmingRequest
from sizing.wind.generator import ErrorModel

# When to warn. All were chosen by judgement, and none changes a size.
_FEWEST_SPELLS = 50
_POOR_FIT_R_SQUARED = 0.9
_DECISIVE_DRAWS_SHARE = 0.1
_PRICED = {
    "penalties.over_per_kwh": "for each kWh above the band",
    "penalties.under_per_kwh": "for each kWh below the band",
    "penalties.over_per_event": "for each interval above the band",
    "penalties.under_per_event": "for each interval below the band",
    "costs.per_kw": "for each kW of battery",
    "costs.per_kwh": "for each kWh of battery",
}


def request_warnings(request: WindFirmingRequest, problem: Problem) -> Iterator[Notice]:
    prices = dict(zip(price_fields(request), (problem.over_price, problem.under_price), strict=True))
    assumed = {
        f"penalties.{name}": price
        for name, price in prices.items()
        if getattr(request.penalties, name) is None
    }
    assumed |= {
        f"costs.{name}": cost for name, cost in request.costs if name not in request.costs.model_fields_set
    }
    if assumed:
        yield caution(
            "assumed_prices",
            "Money figures rest on prices from a 2018 study:",
            message="{settings}. Give your own.",
            text="{figures:list}. Enter your own.",
            fields=assumed,
            assumed=assumed,
            settings=", ".join(f"{field} = {price:g}" for field, price in assumed.items()),
            figures=[f"{price:,g} {_PRICED[field]}" for field, price in assumed.items()],
        )
    if problem.published:
        yield caution(
            "published_method",
            "",
            message="roi follows the paper, which compounds the capital and also discounts the savings. "
            "net_present_value counts interest once.",
            text="The return on investment follows the paper, which compounds the capital and also "
            "discounts the savings. The net present value counts interest once, so judge by that.",
            fields=["method"],
        )


def sizing_warnings(sizing: WindSizing, problem: Problem) -> Iterator[Notice]:
    design = chosen(sizing)
    if sizing.reason:
        yield caution(
            "target_out_of_reach",
            "",
            message="{reason}",
            text="No battery within the limits on its size goes on avoiding {target:.1%} of the penalties. "
            "The most is {best_avoided:.1%}. Lower the target or raise any limit you set. If the errors are "
            "mostly on one side, correct the forecast first.",
            fields=["avoided_target", "battery.capacity_kwh", "battery.power_kw", "controller"],
            reason=sizing.reason,
            target=problem.target,
            best_avoided=sizing.best_avoided,
            most_energy_kwh=problem.most_energy_kwh,
        )
    if design.avoided is None or design.long_run_avoided is None:
        yield note("no_penalties", "No priced error lies beyond the band, so none is avoided.")
        return
    if sizing.reachable and not design.energy_kwh and problem.battery.auxiliary_kw:
        yield caution(
            "auxiliary_load_suffices",
            "The auxiliary load alone meets the target, by using up over-production. Raise the forecast by "
            "as much instead of buying a battery.",
            fields=["battery.auxiliary_kw"],
        )
    if design.avoided - design.long_run_avoided > max(0.02 * design.avoided, 0.005):
        yield caution(
            "relies_on_starting_charge",
            "This size avoids {avoided:.1%} from its starting charge, but {long_run_avoided:.1%} in the "
            "long run, and the return is overstated likewise. The errors are one-sided, or too short for so "
            "large a store. Correct any bias, or lengthen them.",
            fields=["errors", "battery.initial_soc"],
            avoided=design.avoided,
            long_run_avoided=design.long_run_avoided,
        )
    if design.net_present_value is not None and design.net_present_value < 0:
        yield caution(
            "does_not_pay",
            "The penalties avoided over the battery's life do not repay its cost.",
            fields=["costs", "penalties"],
            net_present_value=design.net_present_value,
        )


def model_warnings(outcome: ModelSizing, problem: Problem, model: ErrorModel) -> Iterator[Notice]:
    sizing = outcome.sizing
    if not sizing.converged:
        yield caution(
            "not_converged",
            "The sizes still varied too much after {draws} draws; see their intervals.",
            message="Raise monte_carlo.max_draws or errors.hours.",
            text="Allow more draws, or longer ones.",
            fields=["monte_carlo.max_draws", "errors.hours"],
            draws=sizing.iterations,
        )
    if outcome.enlargement > 1:
        yield note(
            "size_enlarged",
            "The mean of the draws' best sizes missed the target on fresh draws, so both ratings were "
            "multiplied by {factor:.3g}, within any limits.",
            factor=outcome.enlargement,
        )
    if sizing.reachable and misses(sizing, problem.target):
        yield caution(
            "target_missed",
            "On fresh draws this size avoids {avoided:.2%}, short of {target:.2%}.",
            avoided=sizing.avoided,
            target=problem.target,
        )
    if sizing.reachable and outcome.draws_out_of_reach:
        yield caution(
            "draws_out_of_reach",
            "On {draws_out_of_reach} of {draws} draws no battery within the limits meets the target.",
            fields=["avoided_target", "battery.capacity_kwh", "battery.power_kw"],
            unless=outcome.draws_out_of_reach < _DECISIVE_DRAWS_SHARE * sizing.iterations,
            draws=sizing.iterations,
            draws_out_of_reach=outcome.draws_out_of_reach,
        )
    if model.steps * model.step_hours < _FEWEST_SPELLS * max(2 * model.alpha_hours, model.step_hours):
        yield caution(
            "short_draws",
            "Each draw holds few independent spells of error, so the size depends on its length.",
            message="Raise errors.hours.",
            text="Make the draws longer.",
            fields=["errors.hours"],
        )


def record_warnings(sizing: WindSizing, fitted: FittedWindModel | None, resamples: int) -> Iterator[Notice]:
    if sizing.energy_kwh and sizing.energy_low_kwh is None and resamples:
        yield note(
            "no_intervals",
            "Confidence intervals need {least_days} days of readings and {fewest_resamples} resamples.",
            fields=["errors.actual_kw", "errors.resamples"],
            least_days=LONG_SERIES_HOURS // 24,
            fewest_resamples=FEWEST_RESAMPLES,
        )
    if sizing.energy_low_kwh is not None and sizing.energy_high_kwh is None:
        yield caution(
            "draws_out_of_reach",
            "On some records redrawn from this one no battery within the limits meets the target, so the "
            "intervals have no upper end.",
            fields=["avoided_target", "battery.capacity_kwh", "battery.power_kw"],
        )
    if fitted is not None and not fitted.converged:
        yield note(
            "not_converged",
            "The fitted model's sizes still varied too much after {draws} draws. The size on the record is "
            "not affected.",
            fields=["monte_carlo.max_draws"],
            draws=fitted.iterations,
        )


def sweep_warnings(sweep: WindSweepResult) -> Iterator[Notice]:
    cells, fit = sweep.cells, sweep.fit
    if unsettled := sum(not cell.converged for cell in cells):
        yield note(
            "sweep_not_converged",
            "{unsettled} of {cells} cells of the sweep reached the cap on draws.",
            fields=["monte_carlo.max_draws"],
            cells=len(cells),
            unsettled=unsettled,
        )
    if unreached := sum(cell.energy_kwh is None for cell in cells):
        yield note(
            "sweep_out_of_reach",
            "The target is out of reach in {cells:count cell}, which the fit leaves out.",
            fields=["avoided_target"],
            cells=unreached,
        )
    if any(r is not None and r < _POOR_FIT_R_SQUARED for r in (fit.power_r_squared, fit.energy_r_squared)):
        yield note(
            "sweep_fit_poor",
            "The fitted laws describe these cells poorly (see r²). Read sizes from the cells.",
            fields=["sweep"],
        )
