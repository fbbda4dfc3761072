"""Warnings about a wind firming size."""

from collections.abc import Iterator

from sizing.core.schema import Notice
from sizing.wind.firming.design import chosen
from sizing.wind.firming.generated_sizing import ModelSizing, misses
from sizing.wind.firming.measured_sizing import FEWEST_RESAMPLES
from sizing.wind.firming.most_avoidable import LONG_SERIES_HOURS
from sizing.wind.firming.problem import Problem, price_fields
from sizing.wind.firming.results import FittedWindModel, WindSizing, WindSweepResult
from sizing.wind.firming.schema import WindFirmingRequest
from sizing.wind.generator import ErrorModel

_FEWEST_SPELLS = 50
_POOR_FIT_R_SQUARED = 0.9


def request_warnings(request: WindFirmingRequest, problem: Problem) -> Iterator[Notice]:
    prices = dict(zip(price_fields(request), (problem.over_price, problem.under_price), strict=True))
    assumed = [
        f"penalties.{name} = {price:g}"
        for name, price in prices.items()
        if getattr(request.penalties, name) is None
    ]
    assumed += [
        f"costs.{name} = {cost:g}"
        for name, cost in request.costs
        if name not in request.costs.model_fields_set
    ]
    if assumed:
        yield Notice(
            code="assumed_prices",
            message=f"Money figures rest on prices from a 2018 study: {', '.join(assumed)}. Give your own.",
        )
    if problem.published:
        yield Notice(
            code="published_method",
            message="roi follows the paper, which compounds the capital and also discounts the savings. "
            "net_present_value counts interest once.",
        )


def sizing_warnings(sizing: WindSizing, problem: Problem) -> Iterator[Notice]:
    design = chosen(sizing)
    if sizing.reason:
        yield Notice(code="target_out_of_reach", message=sizing.reason)
    if design.avoided is None or design.long_run_avoided is None:
        yield Notice(code="no_penalties", message="No priced error lies beyond the band, so none is avoided.")
        return
    if sizing.reachable and not design.energy_kwh and problem.battery.auxiliary_kw:
        yield Notice(
            code="auxiliary_load_suffices",
            message="The auxiliary load alone meets the target, by using up over-production. Raise the "
            "forecast by as much instead of buying a battery.",
        )
    if design.avoided - design.long_run_avoided > max(0.02 * design.avoided, 0.005):
        yield Notice(
            code="relies_on_starting_charge",
            message=f"This size avoids {design.avoided:.1%} from its starting charge, but "
            f"{design.long_run_avoided:.1%} in the long run, and the return is overstated likewise. The "
            "errors are one-sided, or too short for so large a store. Correct any bias, or lengthen them.",
        )
    if design.net_present_value is not None and design.net_present_value < 0:
        yield Notice(
            code="does_not_pay",
            message="The penalties avoided over the battery's life do not repay its cost.",
        )


def model_warnings(outcome: ModelSizing, problem: Problem, model: ErrorModel) -> Iterator[Notice]:
    sizing = outcome.sizing
    if not sizing.converged:
        yield Notice(
            code="not_converged",
            message=f"The sizes still varied too much after {sizing.iterations} draws; see their intervals. "
            "Raise monte_carlo.max_draws or errors.hours.",
        )
    if outcome.enlargement > 1:
        yield Notice(
            code="size_enlarged",
            message="The mean of the draws' best sizes missed the target on fresh draws, so both ratings "
            f"were multiplied by {outcome.enlargement:.3g}, within any limits.",
        )
    if sizing.reachable and misses(sizing, problem.target):
        yield Notice(
            code="target_missed",
            message=f"On fresh draws this size avoids {sizing.avoided:.2%}, short of {problem.target:.2%}.",
        )
    if sizing.reachable and outcome.draws_out_of_reach:
        yield Notice(
            code="draws_out_of_reach",
            message=f"On {outcome.draws_out_of_reach} of {sizing.iterations} draws no battery within the "
            "limits meets the target.",
        )
    if model.steps * model.step_hours < _FEWEST_SPELLS * max(2 * model.alpha_hours, model.step_hours):
        yield Notice(
            code="short_draws",
            message="Each draw holds few independent spells of error, so the size depends on its length. "
            "Raise errors.hours.",
        )


def record_warnings(sizing: WindSizing, fitted: FittedWindModel | None, resamples: int) -> Iterator[Notice]:
    if sizing.energy_kwh and sizing.energy_low_kwh is None and resamples:
        yield Notice(
            code="no_intervals",
            message=f"Confidence intervals need {LONG_SERIES_HOURS // 24} days of readings and "
            f"{FEWEST_RESAMPLES} resamples.",
        )
    if sizing.energy_low_kwh is not None and sizing.energy_high_kwh is None:
        yield Notice(
            code="draws_out_of_reach",
            message="On some records redrawn from this one no battery within the limits meets the target, "
            "so the intervals have no upper end.",
        )
    if fitted is not None and not fitted.converged:
        yield Notice(
            code="not_converged",
            message=f"The fitted model's sizes still varied too much after {fitted.iterations} draws. The "
            "size on the record is not affected.",
        )


def sweep_warnings(sweep: WindSweepResult) -> Iterator[Notice]:
    cells, fit = sweep.cells, sweep.fit
    if unsettled := sum(not cell.converged for cell in cells):
        yield Notice(
            code="sweep_not_converged",
            message=f"{unsettled} of {len(cells)} cells of the sweep reached the cap on draws.",
        )
    if unreached := sum(cell.energy_kwh is None for cell in cells):
        yield Notice(
            code="sweep_out_of_reach",
            message=f"The target is out of reach in {unreached} cells, which the fit leaves out.",
        )
    if any(r is not None and r < _POOR_FIT_R_SQUARED for r in (fit.power_r_squared, fit.energy_r_squared)):
        yield Notice(
            code="sweep_fit_poor",
            message="The fitted laws describe these cells poorly (see r²). Read sizes from the cells.",
        )
