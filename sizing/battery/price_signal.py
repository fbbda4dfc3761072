"""The prices that a controller acts on: what the next kWh, or the next kW of a peak, adds to the bill."""

from dataclasses import dataclass

from sizing.core.arrays import Bools, Floats


@dataclass(frozen=True)
class DemandPrice:
    """One charge on each calendar month's highest mean import."""

    per_kw: Floats
    """For each month that the record touches, before any pro rata for part of a month."""
    sets_peak: Bools
    """For each interval of the record, whether it counts towards this peak."""


@dataclass(frozen=True, eq=False)
class PriceSignal:
    """Prices are for each interval of the record.

    Controllers look ahead in them, so each may depend only on load and PV from at least 48 hours earlier.
    """

    import_per_kwh: Floats
    export_per_kwh: Floats
    demand_interval_minutes: int | None
    """What the meter takes the mean import over. The record's own step if absent or longer."""
    demand: tuple[DemandPrice, ...] = ()
    is_exact: bool = True
    """Whether these prices give the bill itself, less fixed charges. Not so under tiers or netting."""
