"""How a design meets the target for power cuts: its reserve, the share that it lasts, and what that costs."""

import math

from sizing.appraisal.designs import Design
from sizing.appraisal.periods import Period
from sizing.appraisal.targets.schema import OutageReserve
from sizing.appraisal.valuation import Valuation
from sizing.appraisal.years import Run
from sizing.simulation.outages.hours import stored_at_interval_starts
from sizing.simulation.outages.target import ShareByMonth, worst_month
from sizing.simulation.summary import rounded


def outage_reserve(valuation: Valuation, design: Design, period: Period) -> OutageReserve | None:
    years, outage, run = valuation.years, valuation.question.outage, period.chosen
    if outage.hours is None:
        return None

    def lasted(run: Run) -> tuple[float, float, dict[int, float]]:
        """The reserve, the share of cuts, and that share by month."""
        flows = years.flows(run)
        return flows.battery.reserve_soc, *years.charge_needed(run).shares(stored_at_interval_starts(flows))

    reserve_soc, share, by_month = lasted(years.at_age(run, outage.age_years))
    share_at_end = None
    if design.battery:
        last_year = math.ceil(valuation.value(design).parts["battery"].life_years) - 1
        share_at_end = rounded(lasted(years.at_age(run, last_year))[1], 4)
    months = [
        ShareByMonth(month=month, share_of_outages=rounded(each, 4)) for month, each in by_month.items()
    ]
    without_reserve = run._replace(reserve_soc=0.0) if reserve_soc else run
    return OutageReserve(
        meets_target=valuation.shortfall(design) <= 1e-9,
        reserve_soc=rounded(reserve_soc, 4),
        share_of_outages=rounded(share, 4),
        share_if_kept_full=rounded(years.share_if_full(run), 4),
        share_at_end_of_life=share_at_end,
        worst_month=worst_month(outage, months),
        cost_per_year=rounded(years[run].cost - years[without_reserve].cost, 2),
    )
