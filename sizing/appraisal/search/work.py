"""How much work an appraisal is: its runs, its seconds, and its progress."""

import numpy as np

from sizing.appraisal.money.earnings import fade_levels
from sizing.appraisal.ranges import runs_for_ranges
from sizing.appraisal.search.power import MOST_PAIRS_TRIED
from sizing.appraisal.search.shortlist import SIZES_SPREAD, Shortlist, spread
from sizing.appraisal.search.sizes import has_default_capacities
from sizing.core.context import Progress
from sizing.simulation.cost import Seconds
from sizing.simulation.outages.years import count_years
from sizing.tariffs.dynamic.price_years import MOST_YEARS_COMPARED

# What a climb and its warm restarts usually try.
_PV_TRIED, _BATTERIES_TRIED_BESIDE_EACH, _POWERS_TRIED = 6, 3, 6
# A battery that trades often pays at the largest default size, and the search is then widened and repeated.
_WITH_WIDENING = 1.5
# Where no battery pays under self-consumption, the verdict tries a controller on each tariff's terms. That is
# not known beforehand, so it is counted at a share that leaves the estimate within 3 times of it if it comes.
_RUNS_TO_TRY_A_CONTROLLER, _SHARE_COUNTED = 24, 0.33
# With a target: the sizes tried to find the least that meets it, the reserves tried for each design, and the
# generators tried. Counted on the generated sample.
_SIZES_BISECTED, _RESERVES_TRIED, _GENERATORS_TRIED = 9, 6, 10
# If no size that was listed meets a target, the verdict searches for one that does. About half of such a
# search.
_RUNS_FOR_A_REMEDY = 200
# For each start of a cut in each year: to lay the years out, and to try one battery.
_SECONDS_TO_LAY_A_START, _SECONDS_TO_TRY_A_START = 4e-8, 2e-8
# Up to here progress follows the runs expected, and beyond it slows so as never to pass the end.
_STEADY_PROGRESS = 0.8


def _expected_designs(shortlist: Shortlist) -> tuple[int, int, int]:
    """About how many sizes of PV and how many batteries are valued, and how many designs reported."""
    question, pv_axis, battery_axis = (
        shortlist.valuation.question,
        shortlist.axes["pv"],
        shortlist.axes["battery"],
    )
    tariffs, quotes = len(question.tariffs), len(question.quotes or [])
    pv, batteries = (
        len(axis.sizes) if axis.is_listed else min(len(axis.sizes), tried)
        for axis, tried in ((pv_axis, _PV_TRIED), (battery_axis, _BATTERIES_TRIED_BESIDE_EACH))
    )
    valued = tariffs * ((pv + 1) * batteries + quotes)
    sized, listed_powers = valued - tariffs * quotes, len(question.powers_kw or [0])
    reported = valued + sized * (listed_powers - 1)
    valued = reported
    if question.searches_power and battery_axis.sizes:
        valued += sized * (_POWERS_TRIED - 1) if battery_axis.is_listed else tariffs * MOST_PAIRS_TRIED
    if pv_axis.is_listed and battery_axis.is_listed:
        return tariffs * (pv + 1), valued, reported
    around = len(spread(battery_axis, float("inf")))
    return tariffs * (pv + 1) + min(pv, SIZES_SPREAD), valued + around, tariffs * (2 + quotes) + around


def expected_runs(shortlist: Shortlist) -> tuple[int, int]:
    """Those with no new battery, and those with one."""
    question, homes = shortlist.valuation.question, shortlist.valuation.homes
    sizes, valued, reported = _expected_designs(shortlist)
    levels = len(fade_levels(question.finance.capacity_fade_per_year, question.finance.years))
    terms = max(len(homes.terms(at)) for at in range(len(question.tariffs)))
    ranges = runs_for_ranges(question.year_spread)
    if has_default_capacities(question) and any(
        era.can_sell_dearer for each in homes.summaries for era in each
    ):
        valued = round(valued * _WITH_WIDENING)
    bare_runs, battery_runs = sizes * ((levels + 1) * terms + ranges // 2), valued * levels * terms
    if question.outage.hours:  # the search is repeated with no target, to say what that costs
        bare_runs, battery_runs = 2 * bare_runs, 2 * battery_runs + valued * terms * _RESERVES_TRIED
    elif not question.grid.connected:
        axis = shortlist.axes["generator"]
        generators = 1 + (len(axis.sizes) if axis.is_listed else _GENERATORS_TRIED)
        pv_levels = len(fade_levels(question.finance.pv_fade_per_year, question.finance.pv_years))
        bare_runs, battery_runs = generators * bare_runs, generators * (battery_runs * pv_levels + valued)
    for_a_remedy = _RUNS_FOR_A_REMEDY * (question.has_target and not has_default_capacities(question))
    return bare_runs, battery_runs + reported * ranges + for_a_remedy


def _seconds_for_power_cuts(shortlist: Shortlist) -> float:
    question, intervals = shortlist.valuation.question, shortlist.valuation.homes.recorded.grid.count
    if question.outage.hours is None:
        return 0.0
    sizes, valued, reported = _expected_designs(shortlist)
    bisected = sizes + MOST_PAIRS_TRIED // 2 * question.searches_power
    trials = (
        bisected * _SIZES_BISECTED * (not shortlist.axes["battery"].is_listed) + 2 * valued + 3 * reported
    )
    a_start = 2 * sizes * _SECONDS_TO_LAY_A_START + trials * _SECONDS_TO_TRY_A_START
    return intervals * count_years(intervals, question.year_spread) * a_start


def estimate_seconds(shortlist: Shortlist) -> float:
    homes = shortlist.valuation.homes
    eras = [each.seconds for of_tariff in homes.summaries for each in of_tariff]
    mean = Seconds(*np.mean(eras, axis=0).tolist())
    bare_runs, battery_runs = expected_runs(shortlist)
    without = mean.run if homes.existing_battery.capacity_kwh else mean.bare_run
    # Each home is run once with no new battery, and about half of them with one too.
    runs = bare_runs * (without + mean.repricing + mean.outlook / 2) + battery_runs * mean.run
    if shortlist.valuation.question.dispatch in ("self_consumption", "timer"):
        tried = sum(era.has_prices_to_follow for of_tariff in homes.summaries for era in of_tariff)
        runs += _SHARE_COUNTED * min(_RUNS_TO_TRY_A_CONTROLLER * tried, battery_runs) * mean.controlled_run
    runs += _price_years(shortlist) * (mean.laying + without + mean.outlook + mean.run)
    return len(eras) * mean.laying + runs + _seconds_for_power_cuts(shortlist) + mean.report


def _price_years(shortlist: Shortlist) -> int:
    """In how many the shown option is run again."""
    spots = (era.spot for of_tariff in shortlist.valuation.homes.summaries for era in of_tariff)
    return min(max((len(each.whole_years) for each in spots if each), default=0), MOST_YEARS_COMPARED)


def count_runs(expected: int, progress: Progress) -> Progress:
    """Turns each run's own progress into the job's."""
    done = 0

    def on_run(share: float) -> None:
        nonlocal done
        done += share == 0
        ahead = (done + share) / expected - _STEADY_PROGRESS
        progress(_STEADY_PROGRESS + (ahead if ahead < 0 else ahead / (1 + ahead / (1 - _STEADY_PROGRESS))))

    return on_run
