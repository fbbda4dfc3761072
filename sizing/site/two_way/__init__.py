"""Energy that flows both ways through the meter within one interval.

With load L and PV P over an interval, a meter shows import max(L − P, 0) + W and export max(P − L, 0) + W.
W, the two-way energy, comes from the swings of load and PV within the interval. A battery can store it, and
it is at most min(L, P). It is largest where L and P are close, and over a record it is taken as

    W = share × min(L, P)² / max(L, P)

with the share that gives the metered total. An interval keeps its metered W as far as its ratio of P to L
is unchanged, and takes the formula's for the rest. `benchmarks/sites/resolution.py` measures the error.
"""

from dataclasses import dataclass, replace

import numpy as np

from sizing.core.arrays import Floats

_TINY = 1e-12


def closeness_kwh(load_kwh: Floats, pv_kwh: Floats) -> Floats:
    """Give min(L, P)² / max(L, P)."""
    return np.minimum(load_kwh, pv_kwh) ** 2 / np.maximum(np.maximum(load_kwh, pv_kwh), _TINY)


def share_of_closeness(load_kwh: Floats, pv_kwh: Floats, two_way_kwh: Floats) -> float:
    """Fit the formula's share, on the intervals whose two-way energy is known."""
    known = ~np.isnan(two_way_kwh)
    fitted = two_way_kwh[known].sum() / max(closeness_kwh(load_kwh[known], pv_kwh[known]).sum(), _TINY)
    return min(float(fitted), 1.0)


@dataclass(frozen=True)
class TwoWayFlow:
    """The two-way energy that was metered at one load and PV."""

    load_kwh: Floats
    pv_kwh: Floats
    kwh: Floats
    """NaN where the meter did not show it."""
    share: float

    def at(self, load_kwh: Floats, pv_kwh: Floats) -> Floats:
        """Estimate each interval's two-way energy at another load and PV. Zero in a gap."""
        before, after = load_kwh * self.pv_kwh, self.load_kwh * pv_kwh
        kept = (np.minimum(before, after) / np.maximum(np.maximum(before, after), _TINY)) ** 2
        metered_kwh = self.kwh * (load_kwh + pv_kwh) / np.maximum(self.load_kwh + self.pv_kwh, _TINY)
        usual_kwh = self.share * closeness_kwh(load_kwh, pv_kwh)
        kwh = usual_kwh + np.nan_to_num(kept * (metered_kwh - usual_kwh))
        # Rounding must not split an interval that the meter saw flow one way.
        return np.where(kwh > 1e-9 * usual_kwh, np.minimum(kwh, np.minimum(load_kwh, pv_kwh)), 0.0)

    def padded(self, before: int, after: int) -> "TwoWayFlow":
        """Extend it by so many unknown intervals at each end."""
        load_kwh, pv_kwh, kwh = (
            np.pad(each, (before, after), constant_values=np.nan)
            for each in (self.load_kwh, self.pv_kwh, self.kwh)
        )
        return replace(self, load_kwh=load_kwh, pv_kwh=pv_kwh, kwh=kwh)
