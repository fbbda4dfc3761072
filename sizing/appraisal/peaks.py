"""What a design does to the site's peaks, where the tariff charges for them or the connection limits them."""

from sizing.appraisal.periods import Period
from sizing.appraisal.ranges import heavy_year_factor
from sizing.appraisal.results import PeakFigures
from sizing.appraisal.valuation import Valuation
from sizing.simulation.summary import rounded


def peak_figures(valuation: Valuation, period: Period) -> PeakFigures | None:
    """The peaks before are those of the same plan, so that both are taken over the same hours."""
    chosen, years = period.chosen, valuation.years
    if (held := years[chosen].peaks) is None:
        return None
    heavy = chosen._replace(load_factor=heavy_year_factor(valuation.question.year_spread))
    runs = chosen._replace(added_pv_kw=0.0, new_battery=None), chosen, heavy, heavy._replace(new_battery=None)
    before, after, high, missed = ((years[run].peaks or held).highest_kw for run in runs)
    return PeakFigures(
        before_kw=rounded(before, 2),
        after_kw=rounded(after, 2),
        import_target_kw=rounded(held.target_kw, 2) if chosen.new_battery else None,
        heavy_year_kw=rounded(max(after, high), 2),
        if_missed_kw=rounded(max(after, high, missed), 2),
    )
