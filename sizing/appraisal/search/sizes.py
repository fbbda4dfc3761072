"""The sizes to try: those that were listed, or a range that suits the site."""

import math
from dataclasses import replace

import numpy as np

from sizing.appraisal.homes import Homes
from sizing.appraisal.offers import USUAL_C_RATE
from sizing.appraisal.schema import Question
from sizing.appraisal.search.climb import Axis, round_sizes
from sizing.battery.model import battery_model
from sizing.battery.schema import LARGEST_CAPACITY_KWH
from sizing.core.arrays import Floats
from sizing.simulation.home import Home

# With no roof limit, the search stops at panels that make this many times what the site uses.
# Chosen by judgement, as are the other bounds here. An answer at a bound says so.
_MOST_PV_OVER_LOAD = 2.5
_MOST_STEPS = 20
_ROUND_STEPS_KWH = [digit * 10.0**power for power in range(-1, 6) for digit in (1, 2, 5)]
# A site that imports less than this share of its surplus is a generator, whatever its prices.
_GENERATOR_IMPORT_SHARE = 0.1
# Batteries that shave peaks, in hours of the site's highest import.
_PEAK_HOURS = (1 / 16, 1 / 8, 1 / 4, 1 / 2, 1, 2)
SMALLEST_SOLD_KWH = 1.0
# From batteries of a quarter of an hour to those of ten hours.
_HIGHEST_C_RATE = 4
# With no grid. Panels that make 12 times the year's use cover December at 52° north. A battery for more than
# ten heavy days stores from one season to the next, and a generator is then the answer. Chosen by judgement.
_MOST_PV_OVER_LOAD_OFF_GRID, MOST_DAYS_OFF_GRID, _MOST_GENERATOR_OVER_PEAK = 12, 10, 2
_SMALLEST_SHARE_OFF_GRID, _SMALLEST_OFF_GRID, _SMALLEST_GENERATOR_KW = 1 / 200, 0.05, 0.5


def generator_axis(question: Question, homes: Homes) -> Axis:
    offer, today = question.generator, homes.home(0)
    if offer is None or offer.power_kw:
        return Axis([offer.power_kw] if offer and offer.power_kw and not offer.owned else [], True)
    largest_kw = float(f"{_MOST_GENERATOR_OVER_PEAK * _peak_kw(today, today.steps.load_kwh):.2g}")
    return Axis(round_sizes(max(largest_kw, 4 * _SMALLEST_GENERATOR_KW)), False)


def _sizes_off_grid(usual_largest: float, largest: float) -> Axis:
    """A cabin needs far less than the smallest size that is sold for a home on the grid."""
    smallest = _SMALLEST_SHARE_OFF_GRID * min(usual_largest, largest)
    return Axis(round_sizes(largest, smallest, _SMALLEST_OFF_GRID), False)


def inverter_use_kwh(question: Question, home: Home) -> Floats:
    """With no grid, what the new battery's inverter uses in each step by running."""
    return battery_model(question.battery, 1.0, 1.0).converter.constant_kw * home.step_hours


def pv_axis(question: Question, homes: Homes, room_kw: float) -> Axis:
    if listed := _listed(question.added_pv_kw, question):
        return listed
    if question.grid.connected and room_kw < math.inf:
        return Axis(round_sizes(room_kw), False)
    if not room_kw:
        return Axis([], False)
    made_kwh, used_kwh = homes.new_pv_kwh(1.0).sum(), homes.home(0).steps.load_kwh.sum()
    used_kwh += 0 if question.grid.connected else inverter_use_kwh(question, homes.home(0)).sum()
    times_the_use = _MOST_PV_OVER_LOAD if question.grid.connected else _MOST_PV_OVER_LOAD_OFF_GRID
    largest_kw = float(f"{times_the_use * used_kwh / made_kwh:.2g}") if made_kwh else 0
    if question.grid.connected:
        return Axis(round_sizes(largest_kw), False)
    return _sizes_off_grid(largest_kw, room_kw if largest_kw and room_kw < math.inf else largest_kw)


def battery_axis(question: Question, homes: Homes) -> Axis:
    """By default, up to a quarter past a heavy day's import, or its surplus if that can be sold dearer."""
    if listed := _listed(question.capacities_kwh, question):
        return listed
    today, deficit_kwh = homes.home(0), homes.home(0).steps.deficit_kwh
    if not question.grid.connected:
        load_kwh = today.steps.load_kwh + inverter_use_kwh(question, today)
        # A short, high peak can set the capacity, where power grows with it.
        for_power_kwh = 2 * _peak_kw(today, load_kwh) / (question.battery.c_rate or _HIGHEST_C_RATE)
        largest_kwh = max(MOST_DAYS_OFF_GRID * _heavy_day_kwh(today, load_kwh), for_power_kwh)
        largest_kwh = float(f"{min(largest_kwh, LARGEST_CAPACITY_KWH):.2g}")
        return _sizes_off_grid(largest_kwh, largest_kwh)
    eras = [era for of_tariff in homes.summaries for era in of_tariff]
    day_kwh, surplus_kwh = _heavy_day_kwh(today, deficit_kwh), _heavy_day_kwh(today, -deficit_kwh)
    if any(era.can_sell_dearer for era in eras) or day_kwh < _GENERATOR_IMPORT_SHARE * surplus_kwh:
        day_kwh = max(day_kwh, surplus_kwh)
    for_peaks = []
    if any(era.has_demand_charge for era in eras) or question.grid.import_limit_kw:
        for_peaks = [float(f"{_peak_kw(today, deficit_kwh) * hours:.2g}") for hours in _PEAK_HOURS]
    top_kwh = max([1.25 * (day_kwh or 1) / max(1 - question.battery.reserve_soc, 0.25), *for_peaks])
    step = next((each for each in _ROUND_STEPS_KWH if each * _MOST_STEPS >= top_kwh), _ROUND_STEPS_KWH[-1])
    count = min(max(math.ceil(top_kwh / step), 5), _MOST_STEPS)
    if question.searches_power or not question.lists_default_sizes:
        sizes = round_sizes(round(step * count, 2), min(for_peaks, default=math.inf))
        # A controller with no foresight catches some peaks and misses others, so the value has several tops.
        starts = for_peaks and for_peaks + [sizes[2 * len(sizes) // 3]] * bool(surplus_kwh)
        return Axis(sizes, False, starts=starts)
    # The best size is most often among the smallest, so those lie closer together.
    sizes = (step * np.union1d(np.arange(1, count + 1), np.arange(1, 9) / 2)).round(2).tolist()
    return Axis([size for size in for_peaks if SMALLEST_SOLD_KWH <= size < sizes[0]] + sizes, True)


def c_rate_axis() -> Axis:
    """Power is climbed in kW for each kWh, which changes little from one capacity to the next."""
    return Axis([each / 10 for each in round_sizes(10 * _HIGHEST_C_RATE)], False, latest=USUAL_C_RATE)


def has_default_capacities(question: Question) -> bool:
    return question.capacities_kwh is None and question.quotes is None


def widened(axis: Axis, upwards: bool) -> Axis:
    """With capacities up to twice the largest, or down to a quarter of the smallest."""
    smallest, largest = axis.sizes[0], axis.sizes[-1]
    beyond = largest * np.array([1.25, 1.5, 1.75, 2]) if upwards else smallest / np.array([4, 2])
    more = beyond.clip(min(smallest, SMALLEST_SOLD_KWH), LARGEST_CAPACITY_KWH)
    sizes = sorted({*axis.sizes, *(float(f"{size:.3g}") for size in more)})
    return Axis(sizes if axis.is_listed else round_sizes(sizes[-1], sizes[0]), axis.is_listed, axis.latest)


def with_room_above(axis: Axis, least_kwh: float) -> Axis:
    """Default capacities that go half as far again as the least that meets a target. A list takes it in."""
    beyond = [float(f"{min(times * least_kwh, LARGEST_CAPACITY_KWH):.3g}") for times in (1.25, 1.5)]
    if axis.is_listed:
        return replace(
            axis, sizes=sorted({*axis.sizes, least_kwh, *(each for each in beyond if each > axis.sizes[-1])})
        )
    if beyond[-1] <= axis.sizes[-1]:
        return axis
    more = (each for each in round_sizes(beyond[-1], axis.sizes[-1]) if each > axis.sizes[-1])
    return replace(axis, sizes=[*axis.sizes, *more])


def with_subsidy_limits(axis: Axis, question: Question) -> Axis:
    """The best size often lies just where a rebate tapers, so default sizes take in those limits."""
    if not has_default_capacities(question):
        return axis
    limits = (tier.up_to_kwh for tier in question.costs.subsidy_tiers)
    return replace(
        axis, sizes=sorted({*axis.sizes, *(each for each in limits if axis.sizes[0] < each < axis.sizes[-1])})
    )


def _listed(sizes: list[float] | None, question: Question) -> Axis | None:
    """With quotes, only listed sizes are tried beside them."""
    return None if sizes is None and question.quotes is None else Axis(sorted(set(sizes or []) - {0}), True)


def _peak_kw(home: Home, by_step_kwh: Floats) -> float:
    return float(home.by_interval(by_step_kwh.clip(0)).max() / home.record.grid.interval_hours)


def _heavy_day_kwh(home: Home, by_step_kwh: Floats) -> float:
    """The 90th percentile of each day's positive energy, over the days that have any."""
    by_day = np.add.reduceat(home.by_interval(np.maximum(by_step_kwh, 0)), home.record.days.starts)
    return float(np.quantile(by_day[by_day > 0], 0.9)) if by_day.any() else 0.0
