"""A market as a plan sees it: each day's duration curves, and how the state moves between days."""

from dataclasses import dataclass, fields
from typing import Self

import numpy as np
from scipy.special import ndtr

from sizing.core.arrays import Floats, Ints
from sizing.core.records import pack, unpack
from sizing.core.schema import Notice

FORMAT_VERSION = 2
ATTACHMENT = "market"
WEEK_DAYS = 7


def compress_price(price: Floats, scale: float) -> Floats:
    """The paper's transform, which reins in spikes. The real cube root admits any negative price."""
    return scale * (np.cbrt(1 + 3 * price / scale) - 1)


def expand_price(compressed: Floats, scale: float) -> Floats:
    return ((compressed + scale) ** 3 - scale**3) / (3 * scale**2)


def resample_curves(ascending: Floats, periods: int) -> Floats:
    """Duration curves along the last axis, at the same shares of a day with another number of periods."""
    count = ascending.shape[-1]
    if count == periods:
        return ascending
    places = np.clip((np.arange(periods) + 0.5) * count / periods - 0.5, 0, count - 1)
    below = places.astype(np.int64)
    low, high = ascending[..., below], ascending[..., np.minimum(below + 1, count - 1)]
    return low + (places - below) * (high - low)


def telling_rank(periods: int) -> int:
    """Where in an ascending curve a day is classified: the 6th largest of 48 prices, or its like."""
    return periods - max(round(periods / 8), 1)


def peak_probability(threshold_samples_mw: Floats, demand_mw: Floats, error_mw: float = 0) -> Floats:
    """G(x) from sorted samples, or its mean under a normal error of the given deviation in x."""
    if error_mw == 0:
        return np.searchsorted(threshold_samples_mw, demand_mw, side="right") / threshold_samples_mw.size
    with np.errstate(over="ignore"):
        return np.array([ndtr((x - threshold_samples_mw) / error_mw).mean() for x in demand_mw])


@dataclass(frozen=True)
class Market:
    """Days count from 0. Curves are kept as the product of covariates and coefficients, which is small."""

    covariates: Floats
    """[day + 1, reservoir, covariate]; the first row is the day before the plan."""
    curve_coefficients: Floats
    """[covariate, price state, period]."""
    periods: Ints
    """Trading periods in each day."""
    reservoir_transitions: Floats
    """[move, from, to]. The reservoir moves every `days_per_move` days; the last matrix repeats."""
    days_per_move: int
    price_transition: Floats
    stickiness: float
    initial_state: tuple[int, int, int]
    peak_charge_per_mwh: float = 0
    peak_samples_mw: Floats | None = None
    """[pricing year, sample], sorted: the lowest demand that will count as a peak."""
    pricing_year: Ints | None = None
    """For each row of `covariates`, the row of `peak_samples_mw`."""
    first_day: int | None = None
    """Days since 1970. This and the fields below belong to a fitted market."""
    price_scale: float | None = None
    price_range: Floats | None = None
    """[low or high, period]: the compressed prices seen at each rank, which bound the curves."""
    boundary_coefficients: Floats | None = None
    """[covariate, boundary]: the compressed prices at the telling rank that part the price states."""
    storage_levels_gwh: Floats | None = None
    warnings: tuple[Notice, ...] = ()
    belief: Floats | None = None
    """The chance of each background on the night before the plan. Format 1 ends before this field."""
    level: float = 1
    """The factor on the fitted curves. This and the fields below belong to a `tracking` fit."""
    usual_coefficients: Floats | None = None
    """[covariate]: of the logarithm of a day's typical price at a level of 1."""
    recent_per_mwh: Floats | None = None
    """[day, rank]: the adjusted prices of the last days before the plan."""
    mean_price_errors: Floats | None = None
    """[day]: the typical error in the logarithm of the mean price up to that day."""

    @property
    def reservoir_states(self) -> int:
        return self.covariates.shape[1]

    @property
    def price_states(self) -> int:
        return self.curve_coefficients.shape[1]

    @property
    def usual_periods(self) -> int:
        return self.curve_coefficients.shape[2]

    def curves(self, day: int) -> Floats:
        """Ascending prices per MWh as [reservoir, price state, period]."""
        return resample_curves(self._usual_curves(day), int(self.periods[day]))

    def _usual_curves(self, day: int) -> Floats:
        curves = np.tensordot(self.covariates[day + 1], self.curve_coefficients, 1)
        if self.price_scale is None or self.price_range is None:
            return curves
        # Sorting each rank across states, then each curve, leaves both in order.
        ordered = np.sort(np.sort(np.clip(curves, *self.price_range), axis=1), axis=2)
        return self.level * expand_price(ordered, self.price_scale)

    def reservoir_transition(self, day: int) -> Floats:
        """From this day to the next."""
        if (day + 1) % self.days_per_move:
            return np.eye(self.reservoir_states)
        return self.reservoir_transitions[min(day // self.days_per_move, len(self.reservoir_transitions) - 1)]

    def reservoir_state(self, storage_gwh: float) -> int:
        assert self.storage_levels_gwh is not None
        return int(np.abs(self.storage_levels_gwh - storage_gwh).argmin())

    def price_state(self, day: int, reservoir: int, adjusted_per_mwh: Floats) -> int:
        """The state that a whole day's adjusted prices resemble. Day −1 is the one before the plan."""
        rank = telling_rank(self.usual_periods)
        price = resample_curves(np.sort(adjusted_per_mwh), self.usual_periods)[rank]
        if self.boundary_coefficients is None or self.price_scale is None:
            return int(np.abs(self._usual_curves(day)[reservoir, :, rank] - price).argmin())
        boundaries = self.covariates[day + 1, reservoir] @ self.boundary_coefficients
        return int((boundaries < compress_price(price / self.level, self.price_scale)).sum())

    def peak_probability(self, day: int, demand_mw: Floats, error_mw: float = 0) -> Floats:
        assert self.peak_samples_mw is not None
        year = 0 if self.pricing_year is None else self.pricing_year[day + 1]
        return peak_probability(self.peak_samples_mw[year], demand_mw, error_mw)

    def to_bytes(self) -> bytes:
        parts = {field.name: getattr(self, field.name) for field in fields(self)}
        arrays = {name: part for name, part in parts.items() if isinstance(part, np.ndarray)}
        plain = {name: part for name, part in parts.items() if name not in arrays}
        return pack(FORMAT_VERSION, plain | {"warnings": [w.model_dump() for w in self.warnings]}, arrays)

    @classmethod
    def from_bytes(cls, blob: bytes) -> Self:
        _, parts, arrays = unpack(blob, FORMAT_VERSION)
        parts["initial_state"] = tuple(parts["initial_state"])
        parts["warnings"] = tuple(map(Notice.model_validate, parts["warnings"]))
        parts.update(arrays)
        return cls(**parts)
