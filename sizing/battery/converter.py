"""The converter's loss curve: from a request, from a datasheet, or that of measured home systems."""

from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np


class Converter(NamedTuple):
    """At an AC power of P kW it loses constant + linear·P + quadratic·P², in kW."""

    constant_kw: float = 0.0
    linear: float = 0.0
    quadratic_per_kw: float = 0.0

    def loss_share(self, power_kw: float) -> float:
        return self.constant_kw / power_kw + self.linear + self.quadratic_per_kw * power_kw


TYPICAL_CONSTANT_W = 32.0
"""This, the standby, the cells' efficiency and the curve below are the means of four home systems that HTW
Berlin measured: S2 to S5 in bslib's database, rated 3.2 to 9.8 kW."""
TYPICAL_STANDBY_W = 12.0
TYPICAL_CELL_EFFICIENCY = 0.978
TYPICAL_SELF_DISCHARGE_PER_MONTH = 0.01
"""Chosen by judgement, as usual for lithium cells. It costs a home battery about a kWh a year."""
_TYPICAL_LINEAR, _TYPICAL_QUADRATIC = 0.018, 0.019
"""The shares of the rated power that the two terms lose at that power."""
_TYPICAL_ONE_WAY_LOSS = 0.05
"""What those systems' cells and converter together lose at half power, without the constant loss."""


def typical_converter(power_kw: float | None, one_way_efficiency: float) -> tuple[Converter, float]:
    """Give the measured systems' converter at this rating, and the share of the flow that it loses at half
    power.

    That share leaves out the constant loss. With no rating it is lost at every power. A system that is more
    efficient than those measured loses less in proportion.
    """
    scale = min((1 - one_way_efficiency) / _TYPICAL_ONE_WAY_LOSS, 1.0)
    linear, quadratic = _TYPICAL_LINEAR * scale, _TYPICAL_QUADRATIC * scale
    at_half_power = linear + quadratic / 2
    by_power = (linear, quadratic / power_kw) if power_kw else (at_half_power, 0.0)
    return Converter(TYPICAL_CONSTANT_W / 1000, *by_power), at_half_power


def fit_converter(powers_kw: Sequence[float], efficiencies: Sequence[float]) -> Converter:
    """Fit the least-squares curve with no negative term to efficiencies of AC output over DC input."""
    power = np.array(powers_kw)
    shares, basis = 1 / np.array(efficiencies) - 1, np.column_stack([1 / power, power**0, power])
    best, least_error = np.zeros(3), float(shares @ shares)
    for count in range(1, min(power.size, 3) + 1):
        for used in map(list, combinations(range(3), count)):
            terms = np.zeros(3)
            terms[used] = np.linalg.lstsq(basis[:, used], shares, rcond=None)[0]
            error = float(np.square(basis @ terms - shares).sum())
            if terms.min() >= 0 and error < least_error - 1e-14:
                best, least_error = terms, error
    return Converter(*best.tolist())
