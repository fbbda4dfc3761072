"""Split a design's life where its bill, or the bill for carrying on as today, comes under other terms."""

import math
from datetime import date
from typing import NamedTuple

from sizing.appraisal.designs import Design
from sizing.appraisal.valuation import CENT, Valuation
from sizing.appraisal.years import Run, first_run

# Terms under which a design saves less than this share of its best year are not its main terms. Chosen by
# judgement.
_NEGLIGIBLE_SAVING_SHARE = 0.1


class Period(NamedTuple):
    from_date: date | None
    """None for today's terms."""
    years: float
    today: Run
    chosen: Run
    """With everything new."""


def periods_of(design: Design, valuation: Valuation) -> list[Period]:
    """In order of time, for as long as all its assets last."""
    value, terms = valuation.value(design), valuation.homes.terms
    life_years = min((value.parts[part].life_years for part in design.assets), default=value.whole.life_years)
    leaves_at = value.leaves_plan_years or math.inf

    def in_force(tariff_index: int, age: float) -> int:
        return sum(each.from_year <= age for each in terms(tariff_index)) - 1

    changes = [*terms(0), *(each for each in terms(design.tariff_index) if each.from_year <= leaves_at)]
    dates = {each.from_year: each.from_date for each in changes if 0 < each.from_year < life_years}
    starts, periods = [0.0, *sorted(dates)], []
    for start, end in zip(starts, [*starts[1:], life_years], strict=True):
        now = design if start < leaves_at else design.on(0)
        chosen = first_run(now, in_force(now.tariff_index, start))
        periods.append(Period(dates.get(start), end - start, Run(0, in_force(0, start)), chosen))
    return periods


def main_period(design: Design, valuation: Valuation) -> Period:
    """The longest, but for any in which it saves next to nothing: those do not show why it is bought."""
    periods = periods_of(design, valuation)
    if len(periods) > 1:
        savings = [valuation.years[each.today].cost - valuation.years[each.chosen].cost for each in periods]
        least = _NEGLIGIBLE_SAVING_SHARE * max(savings)
        periods = [
            each for each, saving in zip(periods, savings, strict=True) if saving >= least or least < CENT
        ]
    return max(periods, key=lambda period: period.years)
