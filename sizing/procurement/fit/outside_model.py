"""Whether the latest prices are unlike those that a model was fitted on."""

import numpy as np

from sizing.core.messages import caution
from sizing.core.schema import Notice
from sizing.procurement.fit.prices import PriceDays, PriceModel
from sizing.procurement.level import RECENT_DAYS
from sizing.timeseries.clock import YEAR_DAYS

# Set on the same years as the half-life in `level.py`.
_MOST_RATIO = 1.75
# Chosen by judgement: shorter spans and smaller shares warn sooner, and more often for nothing.
_USUAL_DAYS = 3 * YEAR_DAYS
_EXTREME_DAYS, _EXTREME_SHARE, _LEAST_STATES = 60, 0.6, 5


def outside_model_warnings(model: PriceModel, observed: PriceDays) -> list[Notice]:
    """The level absorbs a lasting move, so price states cannot show one: the prices are compared too."""
    typical = observed.typical_per_mwh
    earlier = typical[:-RECENT_DAYS][-_USUAL_DAYS:]
    recent, usual = float(np.median(typical[-RECENT_DAYS:])), float(np.median(earlier))
    # The spread keeps a market whose prices hover near zero from being flagged for a small move.
    spread = float(np.median(np.abs(np.diff(earlier))))
    low, high = sorted((recent, usual))
    states, count = model.classify(observed)[-_EXTREME_DAYS:], model.curve_coefficients.shape[1]
    if high - low > max((_MOST_RATIO - 1) * abs(low), spread):
        return [
            caution(
                "prices_outside_model",
                "A typical price in the last {recent_days} days was {recent_per_mwh:,.0f} per MWh, against "
                "{usual_per_mwh:,.0f} in the {earlier_days} days before. The market may have changed, and a "
                "plan's expected cost may be far out.",
                recent_days=RECENT_DAYS,
                recent_per_mwh=recent,
                usual_per_mwh=usual,
                earlier_days=earlier.size,
            )
        ]
    if count >= _LEAST_STATES and max((states == 0).mean(), (states == count - 1).mean()) > _EXTREME_SHARE:
        return [
            caution(
                "prices_outside_model",
                "Most of the last {recent_days} days fall in an extreme price state. The market may have "
                "changed, and a plan's expected cost may be far out.",
                recent_days=_EXTREME_DAYS,
            )
        ]
    return []
