"""Store and load a solved policy: its terms, its market, and one attachment for each day.

The coming days are kept at every stock level. Later days keep a few, placed where the value of stock bends.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from sizing.core.arrays import Ints
from sizing.core.records import pack, unpack
from sizing.procurement import market as market_record
from sizing.procurement.market import Market
from sizing.procurement.production import Production
from sizing.procurement.recursion import Future
from sizing.procurement.schema import ProcurementPlant

FORMAT_VERSION = 1
# Chosen by judgement, to keep a policy within 64 MB. benchmarks/procurement/coarse_policy.py gives the error.
MOST_FULL_VALUES = 8_000_000
MOST_COARSE_VALUES = 8_000_000
COARSE_LEVELS = 128
_SMALL_POLICY_VALUES = 1_000_000
_TERMS = "policy"


@dataclass(frozen=True)
class Resolution:
    full_days: int
    coarse_levels: int

    @classmethod
    def choose(cls, wanted_full_days: int, days: int, levels: int, states: int) -> "Resolution":
        """`states` counts reservoir × background."""
        coarse_levels = min(COARSE_LEVELS, MOST_COARSE_VALUES // (days * states))
        if levels <= coarse_levels or days * levels * states <= _SMALL_POLICY_VALUES:
            return cls(days, coarse_levels)
        return cls(min(wanted_full_days, days, max(MOST_FULL_VALUES // (levels * states), 1)), coarse_levels)


def terms_attachments(production: Production, market: Market, resolution: Resolution) -> dict[str, bytes]:
    fields = {
        "plant": production.plant.model_dump(),
        "period_tonnes": production.period_tonnes,
        "discount_per_day": production.discount_per_day,
        "full_days": resolution.full_days,
    }
    arrays = {"shipped_tonnes": production.shipped_tonnes, "periods": production.periods}
    return {_TERMS: pack(FORMAT_VERSION, fields, arrays), market_record.ATTACHMENT: market.to_bytes()}


def day_attachment(production: Production, day: int, future: Future, keep: Resolution) -> tuple[str, bytes]:
    if day >= keep.full_days and future.stock_tonnes.size > keep.coarse_levels:
        kept = _telling_levels(future, production.risk_zone_tonnes[day + 1], keep.coarse_levels)
        future = Future(future.stock_tonnes[kept], future.cost.take(kept, axis=2))
    # Decisions turn on differences, so those are what single precision is spent on. They are summed
    # from the full store down, so that the large ones in the risk zone blur nothing above it.
    steps = np.ascontiguousarray(np.diff(future.cost), dtype="<f4")
    arrays: dict[str, np.ndarray] = {
        "stock_tonnes": future.stock_tonnes,
        "full_store_cost": future.cost[..., -1:],
        "step_bytes": np.moveaxis(steps[..., None].view(np.uint8), -1, 0),  # like bytes compress together
    }
    return _day_name(day), pack(FORMAT_VERSION, {}, arrays)


def _day_name(day: int) -> str:
    return f"day-{day + 1}"


def _telling_levels(future: Future, risk_tonnes: float, count: int) -> Ints:
    """Levels evenly spaced along the curve of marginal value against stock, and at the risk zone's edge."""
    size = future.stock_tonnes.size
    marginal = np.diff(future.cost.mean(axis=(0, 1))) / np.diff(future.stock_tonnes)
    sizes = np.partition(np.abs(marginal), size // 4)
    typical = sizes[size // 4] + 1e-3 * sizes.mean() or 1.0
    bends = np.abs(np.diff(np.arcsinh(marginal / typical)))
    # The square root keeps one sharp bend from claiming most of the levels.
    weights = np.sqrt(bends)
    along = np.cumsum(weights / (weights.sum() or 1.0) + 0.5 / size)
    spread = 1 + np.searchsorted(along, np.linspace(0, along[-1], count - 9, endpoint=False))
    sharpest = 1 + np.argpartition(bends, -4)[-4:]
    edge = np.searchsorted(future.stock_tonnes, risk_tonnes) + np.arange(-1, 2)
    return np.unique(np.clip(np.concatenate([[0, size - 1], spread, sharpest, edge]), 0, size - 1))


class Policy:
    """Reads the attachments of a `procurement` job, such as `Policy(context.attachments.__getitem__)`."""

    def __init__(self, attachment: Callable[[str], bytes]) -> None:
        self._attachment = attachment
        _, fields, arrays = unpack(attachment(_TERMS), FORMAT_VERSION)
        self.market = Market.from_bytes(attachment(market_record.ATTACHMENT))
        self.full_days: int = fields["full_days"]
        self.production = Production(
            ProcurementPlant.model_construct(**fields["plant"]),
            arrays["shipped_tonnes"],
            arrays["periods"],
            fields["period_tonnes"],
            fields["discount_per_day"],
        )

    def future(self, day: int) -> Future:
        arrays = unpack(self._attachment(_day_name(day)), FORMAT_VERSION).arrays
        steps = np.stack(list(arrays["step_bytes"]), axis=-1).view("<f4")[..., 0]
        downwards = np.concatenate([arrays["full_store_cost"], -steps[..., ::-1]], axis=2)
        return Future(arrays["stock_tonnes"], np.cumsum(downwards, axis=2)[..., ::-1])
