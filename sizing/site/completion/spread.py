"""How far a completed year may lie from the true one, as standard deviations of the logarithm.

Independent errors add in quadrature. The constants were calibrated so that the 90% range holds at least that
often in `benchmarks/sites/short_records.py`.
"""

import numpy as np

from sizing.core.arrays import Floats
from sizing.site.completion.calendar import Borrowing
from sizing.site.record import CompletionSpread
from sizing.site.sun.place import Place

UNCOMPLETED_SPREAD = CompletionSpread(load=0.3, pv=0.6, saving=0.6)
"""For a record too short to complete, which stands for the year as it is. Chosen by judgement."""
# Homes change their habits more often than a normal distribution allows.
_HEAVY_TAILS = 1.35
# In the logarithm of the missing days' PV, for each degree of doubt about the latitude.
_PV_SPREAD_A_DEGREE = 0.015
# From import and export, the PV used on the spot is a guess.
_UNSEEN_PV_SPREAD = 0.1
# How the saving moves with the load and with the PV, and what is left for the shape of the days.
_LOAD_ELASTICITY, _PV_ELASTICITY, _DAY_SHAPE_SPREAD = 0.4, 0.55, 0.13


def completion_spread(
    borrowing: Borrowing,
    place: Place | None,
    load_kwh: Floats,
    missing_load_spread: float,
    pv_kwh: Floats,
    missing_pv_spread: float,
) -> CompletionSpread:
    """Combine the errors of the missing days, each weighted by those days' share of the year's energy."""
    modelled = borrowing.modelled
    unseen = _UNSEEN_PV_SPREAD * (borrowing.year.basis == "import_and_export")
    misplaced = _PV_SPREAD_A_DEGREE * place.latitude_spread_deg if place else 0
    load_share, pv_share = (each[modelled].sum() / max(np.nansum(each), 1e-12) for each in (load_kwh, pv_kwh))
    load = load_share * np.hypot(_HEAVY_TAILS * missing_load_spread, unseen)
    pv = pv_share * np.linalg.norm([missing_pv_spread, misplaced, unseen])
    day_shape = _DAY_SHAPE_SPREAD * modelled.mean()
    saving = np.linalg.norm([_LOAD_ELASTICITY * load, _PV_ELASTICITY * pv, day_shape])
    return CompletionSpread(float(load), float(pv), float(saving))
